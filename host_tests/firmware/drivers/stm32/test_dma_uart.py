import random
from itertools import product

import pytest

from dngate.drivers import EVEN, FOUR_WIRE, MARK, NO_PARITY, ODD, RS232, SPACE, TWO_WIRE
from dngate_tools.deploy import boards
from host_tests.firmware.drivers.stm32.stock_uart import (
    BRR,
    CR1,
    CR2,
    FE,
    LENGTH,
    ORE,
    PE,
    RING,
    SR,
)


@pytest.fixture
def uart(open_board):
    uart = open_board().uarts[0]
    uart.configure(115_200, EVEN, 1, RS232)
    return uart


@pytest.fixture
def line(chip):
    return chip.usarts[3]


def arrive(chip, data, errors=0):
    for byte in data:
        chip.usarts[3].arrive(byte, errors)
        chip.settle()


def pass_characters(chip, line, count):
    """Returns for how many of them the line was busy."""
    busy = 0
    for _ in range(count):
        busy += line.end_character()
        chip.settle()
    return busy


def reads(uart, size=64):
    buffer, found = bytearray(size), []
    while count := uart.read(buffer):
        found.append((bytes(buffer[:count]), uart.errors))
        uart.errors = 0
    return found


@pytest.mark.parametrize("name", ["pybv11", "nucleo-f446re"])
def test_every_channel_sends_and_receives_on_its_own_usart(chip, open_board, name):
    uarts = open_board(name, "jdc4").uarts
    lines = [chip.usarts[uart["id"]] for uart in boards.load(name).uarts]
    for number, (uart, line) in enumerate(zip(uarts, lines, strict=True)):
        uart.configure(1200, NO_PARITY, 1, RS232)
        for _ in range(2):
            uart.write(bytes([number] * 3), 3)
        line.arrive(number + 10)
    for number, (uart, line) in enumerate(zip(uarts, lines, strict=True)):
        pass_characters(chip, line, 7)
        assert (line.sent, reads(uart)) == (bytes([number] * 6), [(bytes([number + 10]), 0)])
        clock_hz = chip.freq()[3 if line.base >= 0x4001_0000 else 2]
        assert line.regs[BRR] * 1200 == clock_hz


def test_any_run_of_writes_leaves_no_gap_and_pending_is_exact(chip, uart, line):
    chance, written = random.Random(1), b""
    for _ in range(120):
        data = chance.randbytes(chance.choice([0, 1, 2, 64, 128]))[: 128 - uart.pending()]
        uart.write(data + b"not this", len(data))
        written += data
        waiting, count = len(written) - len(line.sent), chance.choice([0, 1, 2, 30, 129])
        assert uart.pending() == waiting
        assert pass_characters(chip, line, count) == min(count, waiting)
        assert uart.pending() == len(written) - len(line.sent)
    assert written.startswith(line.sent) and len(line.sent) > 1000


def test_a_byte_that_ends_during_a_write_does_not_release_the_line(chip, uart, line):
    uart.configure(115_200, NO_PARITY, 1, TWO_WIRE)
    for accesses in range(1, 16):
        uart.write(b"a", 1)

        def end_the_byte_before_dma_answers():
            if line.dma_delay == 1:
                line.end_character()
            chip.settle()

        line.dma_delay, chip.memory.after_access = accesses, end_the_byte_before_dma_answers
        uart.write(b"b", 1)
        chip.memory.after_access = chip.settle
        assert uart.pending() and chip.pins["B12"].levels[-1] == 1
        pass_characters(chip, line, 2)
        assert (uart.pending(), chip.pins["B12"].levels[-1]) == (0, 0)
    assert line.sent == b"ab" * 15


def test_sending_survives_micropython_stopping_the_dma_clock(chip, uart, line):
    chip.rcc.regs[0x30] = 0
    uart.write(b"abc", 3)
    assert pass_characters(chip, line, 4) == 3


def test_the_dma_clock_may_stop_at_any_moment_while_a_channel_is_opened(chip, driver):
    line, module = chip.usarts[6], driver("stm32.uart")

    def stop_the_clock():
        if chip.interrupts_enabled:  # it is SysTick's doing
            chip.rcc.regs[0x30] = 0
        chip.settle()

    chip.memory.after_access = stop_the_clock
    uart = module.DmaUart(6, None)
    chip.memory.after_access = chip.settle
    uart.configure(9600, NO_PARITY, 1, RS232)
    uart.write(b"abc", 3)
    pass_characters(chip, line, 4)
    assert line.sent == b"abc"


def test_two_wire_drives_the_line_only_while_sending_and_drops_the_echo(chip, uart, line):
    levels = chip.pins["B12"].levels
    line.echo = lambda: levels[-1]
    uart.configure(9600, NO_PARITY, 1, TWO_WIRE)
    uart.write(b"ask", 3)
    pass_characters(chip, line, 2)
    assert levels == [0, 1]
    pass_characters(chip, line, 1)
    arrive(chip, b"answer")
    assert (levels, reads(uart)) == ([0, 1, 0], [(b"answer", 0)])


@pytest.mark.parametrize(("wiring", "levels"), [(RS232, [0]), (FOUR_WIRE, [0, 1])])
def test_other_wirings_hold_the_pin_and_receive_while_sending(chip, uart, line, wiring, levels):
    uart.configure(9600, NO_PARITY, 1, wiring)
    uart.write(b"ask", 3)
    arrive(chip, b"both")
    pass_characters(chip, line, 3)
    assert (chip.pins["B12"].levels, reads(uart)) == (levels, [(b"both", 0)])


def test_a_read_ends_at_each_damaged_byte_wherever_the_buffer_wraps(chip, uart):
    for _ in range(9):
        arrive(chip, bytes(50))
        arrive(chip, b"pq", PE)
        arrive(chip, b"gh")
        arrive(chip, b"f", FE)
        arrive(chip, b"b", PE | FE)
        arrive(chip, b"end")
        assert reads(uart) == [
            (bytes(50) + b"p", 1),
            (b"q", 1),
            (b"ghf", 2),
            (b"b", 3),
            (b"end", 0),
        ]


def test_a_small_buffer_does_not_get_an_error_early(chip, uart):
    arrive(chip, b"abc")
    arrive(chip, b"d", PE)
    assert reads(uart, 3) == [(b"abc", 0), (b"d", 1)]


def test_a_full_buffer_reports_the_overrun_after_its_last_byte(chip, uart):
    data = bytes(range(200)) * 3
    arrive(chip, data)
    found = reads(uart)
    assert b"".join(piece for piece, _ in found) == data[:512]
    assert [errors for _, errors in found] == [0] * (len(found) - 1) + [4]


def test_errors_seen_twice_at_a_full_buffer_leave_no_trace_later(chip, uart, line):
    arrive(chip, bytes(510))
    arrive(chip, b"xyz", PE)
    uart.write(b"a", 1)
    pass_characters(chip, line, 1)
    assert reads(uart)[-1] == (b"y", 5)
    arrive(chip, bytes(500))
    assert {errors for _, errors in reads(uart)} == {0}


@pytest.mark.parametrize("read_already", [False, True])
def test_an_overrun_with_no_byte_is_flagged_and_receiving_goes_on(chip, uart, line, read_already):
    arrive(chip, b"a")
    if read_already:
        assert reads(uart) == [(b"a", 0)]
    line.regs[SR] |= ORE  # it struck just as DR was read
    chip.settle()
    arrive(chip, b"bcd")
    assert (uart.read(bytearray(8)), uart.errors) == (0 if read_already else 1, 4)
    uart.errors = 0
    assert reads(uart) == [(b"bcd", 0)]


@pytest.mark.parametrize("parity", [EVEN, ODD])
def test_the_parity_of_every_byte_is_checked(chip, uart, parity):
    uart.configure(9600, parity, 1, RS232)
    for byte in range(256):
        arrive(chip, [byte])
        arrive(chip, [byte], PE)
        assert reads(uart) == [(bytes([byte, byte]), 1)]


@pytest.mark.parametrize(("parity", "errors"), [(NO_PARITY, FE), (EVEN, FE), (ODD, FE | PE)])
def test_a_break_is_a_zero_with_a_framing_error_alone(chip, uart, parity, errors):
    uart.configure(9600, parity, 1, RS232)
    arrive(chip, b"\0", errors)
    arrive(chip, b"4711")
    assert reads(uart) == [(b"\0", 2), (b"4711", 0)]


def test_a_framing_error_that_waits_at_a_full_buffer_stays_with_its_byte(chip, uart):
    arrive(chip, bytes(511))
    arrive(chip, b"f", FE)
    found = reads(uart)
    assert [errors for _, errors in found] == [0] * (len(found) - 1) + [2]
    assert found[-1][0].endswith(b"\0f")


def test_stop_takes_the_ring_back_from_micropython(chip, uart, line):
    uart.stop()
    arrive(chip, b"late", FE)
    assert (line.fields[LENGTH], *line.fields[RING : RING + 2]) == (0, 0, 0)


def test_a_micropython_with_another_uart_object_is_refused(chip, driver):
    chip.usarts[3].address += 4
    with pytest.raises(OSError, match="differs from"):
        driver("stm32.uart").DmaUart(3, None)


@pytest.mark.parametrize(
    ("baud", "parity", "stop_bits", "brr", "cr1", "cr2"),
    [
        (300, NO_PARITY, 1, 35_000, 0x206C, 0),
        (19_200, EVEN, 2, 547, 0x346C, 0x2000),
        (115_200, ODD, 1, 91, 0x366C, 0),
        (9600, MARK, 1, 1094, 0x206C, 0x2000),
    ],
)
def test_framings(uart, line, baud, parity, stop_bits, brr, cr1, cr2):
    assert uart.supports(baud, parity, stop_bits)
    uart.configure(baud, parity, stop_bits, RS232)
    assert (line.regs[BRR], line.regs[CR1], line.regs[CR2]) == (brr, cr1, cr2)


def test_what_cannot_be_done_is_refused(uart):
    lines = [(110, NO_PARITY, 1), (230_400, NO_PARITY, 1), (9600, SPACE, 1), (9600, MARK, 2)]
    assert not any(uart.supports(*line) for line in lines)


@pytest.mark.parametrize(
    ("name", "profile", "lowest"),
    [
        *product(("pybv11", "feather-f405"), ("cdn066", "cdn067", "dn1"), [[300]]),
        ("pybv11", "jdc4", [1200] * 4),
        ("feather-f405", "jdc4", [1200] * 2),
        ("nucleo-f446re", "cdn066", [1200]),
    ],
)
def test_the_lowest_baud_rate_of_each_channel(open_board, name, profile, lowest):
    assert lowest == [
        min(baud for baud in (300, 600, 1200, 2400) if uart.supports(baud, NO_PARITY, 1))
        for uart in open_board(name, profile).uarts
    ]


def test_bytes_are_timed_only_once_that_is_asked_for(chip, uart, monkeypatch):
    times_us = iter([111, 222])
    monkeypatch.setitem(uart.time_bytes.__globals__, "ticks_us", lambda: next(times_us))
    arrive(chip, b"A")
    arrive(chip, b"B", FE)
    heard_us = uart.time_bytes()
    for byte, expected_us in zip(b"CD", (111, 222), strict=True):
        arrive(chip, [byte])
        assert heard_us() == expected_us
    assert b"".join(data for data, _ in reads(uart)) == b"ABCD"
