"""What can go wrong on the line, and what each fault may cost."""

from itertools import pairwise

import pytest

from host_tests.firmware.profiles.modbus.rig import Rig
from host_tests.harness import modbus_line as line
from host_tests.harness.modbus_line import LINE, PASS_THROUGH, with_crc, words

READ = (1, 3, 0, 2)
DATA = words(0x100, 0x101)


def gaps_of(times):
    return [later - earlier for earlier, later in pairwise(times)]


@pytest.mark.parametrize("fault", [line.echo, line.strays, line.gaps, line.foreign_frame])
def test_a_good_reply_is_found(fault):
    rig = Rig(READ, (2, 16, 0, 2))
    rig.usual = fault
    rig.poll(words(7, 8))
    assert rig.seen_during(200) == [(0, bytes(4)), (1, DATA), (3, DATA)]
    assert rig.counters(1) == rig.counters(2) == (0, 0, 0)


def test_a_crc_that_ends_in_zero_is_kept():
    rig = Rig((1, 3, 0, 1))
    value = next(n for n in range(65536) if with_crc(b"\1\3\2" + n.to_bytes(2))[-1] == 0)
    rig.slaves.registers[1, 0] = value
    assert rig.seen_during(20)[-1] == (1, words(value))


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        (line.silence, "timeout"),
        (lambda request, reply: [(0, b"\0")], "timeout"),
        (lambda request, reply: [(0, request)], "timeout"),
        (line.cut_short, "garbled"),
        (lambda request, reply: [(3, b"\xf0" * 700)], "garbled"),
        (lambda request, reply: [(3, reply[:-1])], "incomplete"),
        (lambda request, reply: [(3, with_crc(b"\1\3\2\0\7"))], "wrong-reply"),
        (line.bad_crc, "bad-crc"),
        (line.exception(2), "exception"),
    ],
)
def test_a_failure_is_named_and_never_becomes_data(fault, error):
    rig = Rig(READ)
    rig.usual = fault
    assert rig.seen_during(150) == [(0, bytes(4))]
    assert rig.error() == error


def test_a_line_that_never_falls_silent_is_not_talked_over():
    rig = Rig(READ)
    rig.station.each_ms.append(lambda: rig.station.board.uarts[0].from_device.append(0x55))
    rig.wait(150)
    assert (rig.error(), rig.taken()) == ("line-busy", [])


@pytest.mark.parametrize("fault", [line.bad_crc, line.exception(6)])
def test_a_retry_that_succeeds_hides_a_damaged_reply_or_a_busy_slave(fault):
    rig = Rig(READ, (2, 3, 0, 1))
    rig.wait(30)
    rig.taken()
    rig.faults = [fault]
    assert rig.seen_during(80) == [(3, DATA + words(0x200))]
    first, second, third, *_ = rig.taken()
    assert first == second != third


@pytest.mark.parametrize(("hold", "shown"), [(0, bytes(4)), (1, DATA)])
def test_a_silent_slave_loses_its_bit_at_once_and_its_data_after_the_retries(hold, shown):
    rig = Rig((*READ, {"hold": hold}))
    rig.wait(20)
    rig.slaves.present.clear()
    assert rig.seen_during(150) == [(1, DATA), (0, DATA)]
    assert rig.seen_during(200)[-1] == (0, shown)
    rig.slaves.present.add(1)
    assert rig.seen_during(1100) == [(0, shown), (1, DATA)]


def test_a_dead_slave_costs_one_timeout_in_each_reconnect_interval():
    dead = [(9, 3, address, 1) for address in range(4)]
    rig = Rig(*dead, READ, (9, 6, 0, 1, {"when": 1}), start_ms=2**30 - 4000)
    rig.poll()
    rig.wait(3800)
    retry, *probes = gaps_of(rig.times(9))
    assert 200 <= retry <= 230 and len(probes) == 3 and min(probes) >= 1100
    stalls = [gap for gap in gaps_of(rig.times(1)) if gap > 20]
    assert len(stalls) <= 5 and max(stalls) < 125
    assert [rig.error(n) for n in range(1, 7)] == ["timeout"] * 4 + ["none", "timeout"]


@pytest.mark.parametrize("retries", [0, 1])
def test_a_command_that_its_slave_ignores_does_not_take_the_others_down(retries):
    rig = Rig((1, 3, 900, 1), (1, 3, 901, 1), READ, (1, 6, 5, 1), retries=retries, reconnect=400)
    rig.usual = lambda request, reply: [] if request[2] == 3 else [(3, reply)]
    rig.poll()
    rig.wait(3600)
    rig.taken()
    assert rig.seen_during(1100) == [(0b1100, bytes(4) + DATA)]
    asked = rig.taken()
    assert asked.count("01 03 03 84 00 01") == asked.count("01 03 03 85 00 01") == 1
    assert "01 06 00 05 00 00" not in asked


@pytest.mark.parametrize("delay_ms", [110, 150, 205, 230, 260, 300, 340, 520, 560])
@pytest.mark.long
def test_a_slave_that_is_always_late_gives_no_data(delay_ms):
    rig = Rig(READ, (1, 3, 8, 2), reconnect=400)
    rig.usual = line.late(delay_ms)
    assert rig.seen_during(1300) == [(0, bytes(8))]


@pytest.mark.parametrize("delay_ms", [110, 199, 205, 250, 295])
def test_after_one_late_reply_the_master_is_not_one_behind(delay_ms):
    """The slave works through its requests in order."""
    rig = Rig(READ, (1, 3, 8, 2))
    free_ms = rig.now_ms + delay_ms

    def queued(request, reply):
        nonlocal free_ms
        free_ms = max(free_ms, rig.now_ms) + 6
        return [(free_ms - rig.now_ms, reply)]

    rig.usual = queued
    seen = [data for _, data in rig.seen_during(500)]
    assert {data[:4] for data in seen} == {bytes(4), DATA}
    assert {data[4:] for data in seen} == {bytes(4), words(0x108, 0x109)}


def test_the_timeout_starts_after_the_request_and_allows_for_the_reply():
    rig = Rig((1, 3, 0, 60), (1, 16, 0, 60), baud=3, timeout=20)
    rig.usual = line.late(18)
    rig.poll()
    rig.wait(400)
    assert rig.poll()[0] == 3


@pytest.mark.parametrize(
    ("settings", "least_ms"),
    [({"baud": 5}, 1.75), ({"baud": 5, "pause": 30}, 30), ({"baud": 0}, 32.1)],
)
def test_a_silence_comes_before_each_request(settings, least_ms):
    rig = Rig(READ, **settings)
    uart = rig.station.board.uarts[0]
    busy = []
    for now_ms in range(400):
        rig.wait(1)
        busy += [(now_ms, "in")] * bool(uart.from_device) + [(now_ms, "out")] * bool(uart.pending())
    ends = [b[0] - a[0] - 1 for a, b in pairwise(busy) if (a[1], b[1]) == ("in", "out")]
    assert ends and all(least_ms <= each <= least_ms + 2 for each in ends)


def test_only_a_broadcast_is_followed_by_its_wait_and_it_is_never_retried():
    rig = Rig((0, 6, 4, 1), READ)
    rig.poll(words(9))
    rig.wait(150)
    assert len(rig.times(0)) == 1 and 100 <= rig.times(1)[0] - rig.times(0)[0] <= 103
    assert max(gaps_of(rig.times(1))) < 10
    assert rig.slaves.registers == {(1, 4): 9, (2, 4): 9, (3, 4): 9}


@pytest.mark.parametrize("learnt", [False, True])
@pytest.mark.parametrize(("slave", "bit"), [(1, 2), (9, 0)])
def test_an_echo_does_not_confirm_a_single_write(learnt, slave, bit):
    rig = Rig((1, 3 * learnt, 0, 1), (slave, 6, 0, 1), echo=int(not learnt))
    rig.usual = line.echo
    rig.poll()
    rig.wait(150)
    assert rig.poll()[0] & 2 == bit
    assert rig.station.get_int(LINE, 1, 24) == (2 if learnt or bit else 0)


@pytest.mark.parametrize("read", [(1, 1, 0x300, 24), (1, 3, 0x400, 2)])
def test_the_echo_of_a_read_that_is_also_a_valid_reply_is_no_data(read):
    rig = Rig(read, echo=1)
    rig.usual = lambda request, reply: [(0, request + b"\0")]
    assert rig.seen_during(120) == [(0, bytes(4))]


def test_a_reply_that_begins_with_its_request_is_data_on_a_line_with_no_echo():
    rig = Rig((1, 3, 0x400, 2))
    request = with_crc(b"\1\3\4\0\0\2")
    rig.slaves.registers = {(1, 0x400): 0, (1, 0x401): 0x200 + request[6]}
    assert rig.seen_during(20)[-1] == (1, words(0, 0x200 + request[6]))


def test_a_change_to_the_line_brings_the_next_probe_forward():
    rig = Rig((9, 3, 0, 1), reconnect=60_000, retries=0)
    rig.wait(300)
    rig.station.set(LINE, 1, 5, 6)
    rig.wait(10)
    assert len(rig.times(9)) == 2


def pass_through(rig, request, wait_ms=60):
    rig.station.set(PASS_THROUGH, 1, 1, bytes.fromhex(request))
    rig.wait(wait_ms)
    return rig.station.get_int(PASS_THROUGH, 1, 4), rig.station.get(PASS_THROUGH, 1, 3).hex(" ")


@pytest.mark.parametrize("echoes", [0, 1])
def test_the_reply_to_a_function_that_we_do_not_know_ends_at_a_silence(echoes):
    rig = Rig(READ)
    reply = with_crc(b"\2\x41hello")
    rig.usual = lambda request, normal: [
        (0, request * echoes),
        (3, reply if request[0] == 2 else normal),
    ]
    assert pass_through(rig, "02 41 00 00 00 00") == (0, "02 41 68 65 6c 6c 6f")
    reply = reply[:-1] + b"?"
    assert pass_through(rig, "02 41 00 00 00 00", 150) == (4, "")
    assert rig.poll() == (1, DATA)


def test_a_late_reply_to_the_pass_through_is_no_answer_to_the_next_one():
    rig = Rig()
    rig.faults = [line.late(220), line.late(25)]
    assert pass_through(rig, "01 03 00 01 00 01", 110) == (1, "")
    assert pass_through(rig, "01 03 00 02 00 01", 220) == (0, "01 03 02 01 02")
    rig.faults = [line.bad_crc]
    assert pass_through(rig, "01 03 00 02 00 01") == (6, "")
