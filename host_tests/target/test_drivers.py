"""The STM32 drivers alone, on the stock image: what fakes can't show, such as timing."""

import json
from itertools import pairwise

import pytest

from dngate_tools.deploy import boards
from dngate_tools.deploy.linker import link
from dngate_tools.deploy.linker.compiler import MODULE, compile_linked
from dngate_tools.emulator import Board
from dngate_tools.emulator.gateway import formatted

OPEN = f"""
import gc, json, machine, micropython, time
from {MODULE} import FrameRing, open_board
board = open_board(json.load(open("deployment.json")))
can, uarts, store = board.can, board.uarts, board.store
inbox, outbox, chunk = FrameRing(100), FrameRing(100), bytearray(32)
can.attach(inbox, outbox)
def frames():
    while inbox.cursor[1] != inbox.cursor[0]:
        frame = inbox.views()[inbox.cursor[1]]
        print("%03x:%s" % (frame[10] | frame[11] << 8, bytes(frame[:frame[8]]).hex()))
        inbox.cursor[1] = inbox.cursor[1] + 1 & inbox.mask
def reads(uart):
    while count := uart.read(chunk):
        print("%s:%d" % (chunk[:count].hex(), uart.errors))
        uart.errors = 0
"""
START_CAN = "can.start(500000, [(0x42D, 0x7FF), (0x42C, 0x7FF)], False)"

# Each channel sends back what it gets. The loop comes round only every 4 ms, and collects garbage.
ECHO = """
for uart in uarts:
    uart.configure(115200, 0, 1, 0)
time.sleep_ms(15)
for _ in range(40):
    began = time.ticks_ms()
    for uart in uarts:
        while uart.pending() <= 96 and (count := uart.read(chunk)):
            uart.write(chunk, count)
    gc.collect()
    time.sleep_ms(max(0, 4 - time.ticks_diff(time.ticks_ms(), began)))
print([uart.errors for uart in uarts])
"""


@pytest.fixture(scope="module")
def opened(image, board_name):
    """opened(profile) gives a board at its REPL, with the driver open as `board`."""
    spec = boards.load(board_name)
    entries = [(spec.driver, "open_board"), ("dngate.devicenet.frames", "FrameRing")]
    compiled = compile_linked(link(entries), spec.march)

    def open_board(profile="cdn067"):
        board = Board(formatted(image))
        deployment = json.dumps(
            {"profile": profile, "board": spec.resolve(profile), "switches": {}}
        )
        board.install(
            {f"{MODULE}.mpy": compiled, "deployment.json": deployment, "boot.py": spec.boot_py}
        )
        board.power_cycle()
        board.exec(OPEN)
        return board

    return open_board


def test_76_fragments_leave_in_order_and_back_to_back_while_the_loop_collects(opened):
    board = opened()
    board.exec(START_CAN)
    sent = "outbox.put_io(0x3C5, bytes(range(256)) * 3, 528, 528); can.send(); print(can.service())"
    collect = "for _ in range(20): gc.collect()\ntime.sleep_ms(20); print(can.service())"
    assert board.exec(f"{sent}\n{collect}").split() == ["1", "0"]
    frames = board.can.sent
    assert b"".join(frame.data[1:] for frame in frames) == (bytes(range(256)) * 3)[:528]
    # An eight-byte frame and its intermission are at most 135 bits.
    assert max(b.time_us - a.time_us for a, b in pairwise(frames)) <= 270


def test_a_full_bus_is_filtered_and_kept_in_order_during_collections_and_saves(opened):
    board = opened()
    board.exec(START_CAN)
    board.start("for _ in range(10): gc.collect(); store.save(bytes(200))")
    expected = []
    for number in range(100):
        can_id = 0x42C + number % 2
        board.can.inject(can_id, bytes([number]))
        board.can.inject(0x42E, b"no")
        board.can.inject(can_id, remote=True)
        expected.append(f"{can_id:03x}:{number:02x}")
    board.finish()
    assert board.exec("frames(); print(can.lost)").split() == [*expected, "0"]


def test_bus_off_lasts_until_start_and_abort_drops_unacknowledged_frames(opened):
    board = opened()
    board.can.acknowledge = False
    board.exec(START_CAN + "; outbox.put_io(0x3C5, bytes(70), 70, 70); can.send()")
    board.run_us(20_000)
    report = "print(can.service(), can.transmit_errors() >= 128)"
    assert board.exec(report) == "1 True\n"
    assert board.exec("can.abort(); time.sleep_us(1000); print(can.service())") == "0\n"
    board.can.acknowledge = True
    board.can.force_bus_off()
    board.run_us(50_000)
    assert board.exec("print(can.service())") == "2\n"
    board.exec(START_CAN + "; outbox.put(0x42F, b'x', 1); can.send(); time.sleep_ms(1)")
    assert [(frame.id, frame.data) for frame in board.can.sent] == [(0x42F, b"x")]


@pytest.mark.parametrize("unpowered_rx", [1, 0], ids=["recessive", "dominant"])
def test_starts_without_transceiver_power_end_in_bus_off_and_a_later_one_works(
    opened, unpowered_rx
):
    board = opened()
    board.can.powered, board.can.unpowered_rx = False, unpowered_rx
    board.exec(
        "def attempt():\n"
        f" can.abort(); {START_CAN}; outbox.put(0x42F, b'x', 1); can.send()\n"
        " time.sleep_ms(3); gc.collect(); return can.service(), gc.mem_free()"
    )
    outcomes = board.exec("for _ in range(6): print(*attempt())").splitlines()
    assert [outcome.split()[0] for outcome in outcomes] == ["2"] * 6
    assert outcomes[2] == outcomes[-1]  # nothing leaks
    board.can.powered = True
    board.run_us(10_000)
    assert board.can.sent == []
    assert board.exec("print(attempt()[0])") == "0\n"
    board.can.inject(0x42D, b"y")
    board.run_us(1000)
    assert ([frame.data for frame in board.can.sent], board.exec("frames()")) == (
        [b"x"],
        "42d:79\n",
    )


@pytest.mark.parametrize("profile", ["cdn066", "jdc4", "cdn127", "dn1"])
def test_the_sample_points_are_the_ones_on_the_wiring_page(opened, board_name, profile):
    board, percents = opened(profile), []
    for bit_rate in (125_000, 250_000, 500_000):
        board.exec(f"can.start({bit_rate}, [], False)")
        timing = board.chip.bus.read(0x4000_641C)
        before, after = 2 + (timing >> 16 & 15), 1 + (timing >> 20 & 7)
        percents.append(round(100 * before / (before + after), 1))
    has_300_baud = board_name == "pybv11" and profile in ("cdn066", "cdn067", "dn1")
    assert percents == ([85.7, 85.7, 81.0] if has_300_baud else [87.5, 87.5, 85.7])


def test_four_channels_keep_their_lines_full_both_ways(opened, board_name):
    board = opened("jdc4")
    uarts = [board.uart(uart["id"]) for uart in boards.load(board_name).uarts]
    messages = [bytes((number * step) % 251 for number in range(1200)) for step in (1, 2, 3, 5)]
    board.start(ECHO)
    assert board.run_until(lambda: all(uart.baud > 100_000 for uart in uarts))
    board.run_us(500)
    for uart, message in zip(uarts, messages, strict=True):
        uart.inject(message)
    assert board.finish().splitlines()[-1] == "[0, 0, 0, 0]"
    for uart, message in zip(uarts, messages, strict=True):
        assert uart.sent == message
        assert uart.baud == pytest.approx(115_200, rel=0.005)
        times = uart.sent_times_us
        assert times[-1] - times[0] == pytest.approx(1199 * uart.char_us, rel=0.001)


def test_each_damaged_byte_ends_a_read_and_an_overrun_is_reported(opened):
    board = opened()
    uart = board.uart(3)
    board.exec("uarts[0].configure(115200, 1, 1, 0)")
    uart.inject(b"ab")
    uart.inject(b"c", parity_error=True)
    uart.inject(b"d", framing_error=True)
    uart.inject(b"e")
    board.run_us(1000)
    assert board.exec("reads(uarts[0])").split() == ["616263:1", "64:2", "65:0"]

    uart.inject(bytes(600))
    board.run_us(60_000)
    reads = [line.split(":") for line in board.exec("reads(uarts[0])").split()]
    assert sum(len(data) for data, _ in reads) // 2 == 600 - uart.lost
    assert [errors for _, errors in reads] == ["0"] * (len(reads) - 1) + ["4"]
    uart.inject(b"ok")
    board.run_us(1000)
    assert board.exec("reads(uarts[0])").split() == ["6f6b:0"]


def test_parity_errors_are_seen_while_dma_is_sending(opened):
    board = opened()
    board.exec("uart = uarts[0]; uart.configure(9600, 1, 1, 0)")
    board.start("uart.write(bytes(100), 100)\nwhile uart.pending(): pass")
    line = board.uart(3)
    assert board.run_until(lambda: line.sent)
    for _ in range(30):  # they drift through every phase of the transmitter
        line.inject(b"x", parity_error=True)
        board.run_us(1.033 * line.char_us)
    board.finish()
    assert board.exec("reads(uart)").split() == ["78:1"] * 30


def test_a_stopped_channel_can_be_opened_at_the_repl(opened):
    board = opened("jdc4")
    board.exec("board.stop(); uart = machine.UART(3, 115200, rxbuf=64); gc.collect()")
    board.uart(3).inject(b"hello")
    board.run_us(1000)
    assert board.exec("print(uart.read())") == "b'hello'\n"


@pytest.mark.parametrize("baud", [1200, 115_200])
def test_two_wire_releases_the_line_within_a_character_during_a_collection(opened, baud):
    board = opened()
    uart, enable = board.uart(3), board.pin("B12")
    uart.echo = lambda: enable.level
    board.exec(
        f"uart = uarts[0]; uart.configure({baud}, 0, 1, 1); uart.write(b'hello', 5)\n"
        "while uart.pending(): gc.collect()"
    )
    (on_us, _), (off_us, _) = enable.changes
    assert on_us <= uart.sent_times_us[0] - uart.char_us
    assert 0 <= off_us - uart.sent_times_us[-1] < min(uart.char_us, 50)
    uart.inject(b"A")
    board.run_us(10_000)
    assert (uart.sent, board.exec("reads(uart)").split()) == (b"hello", ["41:0"])


def test_300_baud_works_or_is_refused(opened, board_name):
    board = opened()
    supported = board.exec("print(uarts[0].supports(300, 0, 1))") == "True\n"
    assert supported == (board_name == "pybv11")
    if supported:
        board.exec("uarts[0].configure(300, 0, 1, 0)")
        assert board.uart(3).baud == 300


def test_nothing_is_allocated_while_data_moves(opened):
    board = opened()
    board.exec(START_CAN + "; uart = uarts[0]; uart.configure(115200, 1, 1, 1)")
    board.exec("board.start_watchdog(); led, cts = board.output('ms_red'), board.input('de1')")
    board.uart(3).inject(b"abc", parity_error=True)
    board.run_us(1000)
    used = board.exec(
        "def work():\n"
        " before = gc.mem_alloc()\n"
        " for _ in range(50):\n"
        "  outbox.put(0x3C5, chunk, 8); can.send(); can.service(); uart.read(chunk)\n"
        "  uart.write(chunk, 1); uart.pending(); board.rest(); led(cts()); board.switch('mac')\n"
        " return gc.mem_alloc() - before\n"
        "print(work())"
    )
    assert used == "0\n"


def test_a_cut_at_each_step_of_a_save_leaves_the_old_record_or_the_new(opened):
    board = opened()
    old = "b'first'"
    board.exec(f"store.save({old})")
    for cut in range(1, 7):
        new, last_step = f"b'new {cut}'", board.flash.steps + cut

        def cut_power(step, last_step=last_step):
            if board.flash.steps >= last_step:
                board.flash.on_step = None
                board.after_us(step.duration_us / 2, board.power_cycle)

        board.flash.on_step = cut_power
        board.start(f"store.save({new})")
        assert board.run_until(lambda: board.flash.on_step is None)
        board.run_us(1000)
        found = board.exec(OPEN + "print(store.load())").strip()
        assert found in (old, new)
        old = found
    assert old == new


def test_the_crash_record_and_the_reset_cause_survive_a_restart(opened):
    board = opened()
    report = OPEN + "print(board.reset_cause, repr(board.last_crash()))"
    assert board.exec("print(board.reset_cause, repr(board.last_crash()))") == "0 ''\n"
    board.start("board.record_crash('KeyError: 7'); board.reset()")
    board.run_us(100_000)
    assert board.exec(report) == "3 'KeyError: 7'\n"
    board.reset()
    assert board.exec(report) == "1 'KeyError: 7'\n"
    board.exec("board.start_watchdog()")
    board.run_us(6_000_000)
    assert board.exec(report) == "2 'KeyError: 7'\n"


def test_the_watchdog_stays_quiet_after_ctrl_c_and_a_soft_reset(opened):
    board = opened()
    board.exec("board.start_watchdog(); board.stop()")
    resets = len(board.resets)
    with board.slowed(50):
        board.run_us(35_000_000)
    board.console.inject(b"\x04")
    assert board.run_until(lambda: b"soft reboot" in board.console.sent)
    with board.slowed(50):
        board.run_us(35_000_000)
    assert len(board.resets) == resets


def test_pins_start_off_and_analog_pins_work(opened):
    board = opened("cdn127")
    assert [board.pin(name).changes for name in ("B13", "B14", "B15")] == [[], [], []]
    board.adc.inputs[1] = 0xABC
    board.pin("C6").drive(0)
    read = "print(*[board.input(name)() for name in ('ai2', 'di3', 'di4')], board.switch('mac'))"
    assert board.exec(read) == "2748 1 0 99\n"
    board.exec("board.output('ao1')(1234); board.output('do2')(1)")
    assert sorted(board.dac.outputs.values()) == [0, 1234]
    assert board.pin("B14").level == 1
