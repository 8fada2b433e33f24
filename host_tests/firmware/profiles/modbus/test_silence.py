"""The silence before a request, at 115,200 baud, with a clock that moves as each job runs."""

import pytest

from dngate.drivers import FRAMING_ERROR
from dngate.drivers.virtual import VirtualUart
from host_tests.firmware.profiles.modbus.rig import Rig
from host_tests.harness.modbus_line import words

CHARACTER_US = 96
LEAST_SILENCE_US = 1750


class Line:
    """`after(n, reply)` says what follows the nth request: [(after µs, entries for the UART)]."""

    def __init__(self, commands, after, job_us):
        self._rig = rig = Rig(*commands)
        self._board, self._uart = rig.station.board, rig.station.board.uarts[0]
        self._after, self._job_us = after, job_us
        self._coming, self._now_us = [], 0
        self._uart.write = self._hear
        self.silences_us, self.inputs = [], set()

    def _hear(self, buffer, count):
        self.silences_us.append(self._board.ticks_us() - self._uart.heard_us)
        reply = self._rig.slaves.answer(bytes(buffer[:count]))
        for delay_us, entries in self._after(len(self.silences_us), reply):
            start_us = self._now_us + delay_us
            self._coming += [
                (start_us + CHARACTER_US * n, each) for n, each in enumerate(entries, 1)
            ]
        self._coming.sort()

    def run(self, duration_us):
        gateway, board = self._rig.station.gateway, self._board
        gateway.jobs[:] = [self._timed(job) for job in gateway.jobs]
        self._began_ms, self._began_us = board.now_ms, board.ticks_us()
        while self._now_us < duration_us:
            gateway.step()
            self.inputs.add(bytes(gateway.application.inputs[:8]))
        return self

    def _timed(self, job):
        def timed(now_ms):
            goes_on = job(now_ms)
            self._now_us += self._job_us
            while self._coming and self._coming[0][0] <= self._now_us:
                time_us, entry = self._coming.pop(0)
                self._uart._arrived.append(entry)
                self._uart.heard_us = self._began_us + time_us
            self._board.now_ms = self._began_ms + self._now_us // 1000
            self._board._now_us = self._began_us + self._now_us
            return goes_on

        return timed


@pytest.fixture(params=[False, True], ids=["polled", "timed"], autouse=True)
def times_bytes(request, monkeypatch):
    monkeypatch.setattr(VirtualUart, "heard_us", 0, raising=False)
    if request.param:
        monkeypatch.setattr(VirtualUart, "time_bytes", lambda u: lambda: u.heard_us, raising=False)
    return request.param


@pytest.mark.parametrize("stray_us", range(0, 1700, 200))
def test_a_stray_byte_starts_the_silence_again(stray_us):
    def after(_, reply):
        return [(2600, reply), (2600 + 7 * CHARACTER_US + stray_us, [0])]

    silences_us = Line([(1, 3, 0, 1)], after, 150).run(50_000).silences_us[1:]
    assert len(silences_us) > 4 and min(silences_us) >= LEAST_SILENCE_US


@pytest.mark.parametrize("job_us", [40, 80, 150])
def test_a_frame_that_waits_behind_damaged_bytes_is_not_taken_for_the_next_reply(job_us):
    def after(number, reply):
        stale = [0xFF | FRAMING_ERROR << 8] * 12 + list(reply) if number == 1 else []
        return [(2600, [*reply, *stale])]

    inputs = Line([(1, 3, 0, 1), (1, 3, 100, 1)], after, job_us).run(40_000).inputs
    assert {each[6:] for each in inputs} == {words(0), words(0x164)}


def test_a_uart_that_times_its_bytes_makes_up_for_a_slow_loop(times_bytes):
    line = Line([(1, 3, 0, 1)], lambda _, reply: [(2600, reply)], 200).run(100_000)
    assert (max(line.silences_us[1:]) <= LEAST_SILENCE_US + 210) == times_bytes
