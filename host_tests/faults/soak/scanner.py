"""A scanner that polls every 2 ms over a bad network."""

from host_tests.faults.common import WRAP, Dice, profile_and_dialect
from host_tests.faults.soak.cdn06x import Handshake
from host_tests.faults.soak.cdn127 import Points
from host_tests.faults.soak.dn1 import Tags
from host_tests.faults.soak.instrument import Scale
from host_tests.faults.soak.jdc4 import Records
from host_tests.faults.soak.modbus import Drives
from host_tests.faults.soak.vitals import Vitals
from host_tests.harness.intruder import Intruder
from host_tests.harness.station import Station, io_frames

PLANTS = {
    "cdn066": Handshake,
    "cdn067": Handshake,
    "jdc4": Records,
    "cdn127": Points,
    "dn1": Tags,
    "modbus": Drives,
    "instrument": Scale,
}

_RATE_MS = 20
_LOOKS = 10
_POLL_ID, _RESPONSE_ID = 0x42D, 0x3C5
_CHANNEL_COUNTERS = ("bytes_in", "bytes_out", "bytes_lost", "parity_errors", "framing_errors")


class Soak:
    def __init__(self, variant, polls, seed=1):
        profile, dialect = profile_and_dialect(variant)
        self.dice = Dice(seed)
        self.is_draining = False  # the plant starts nothing new
        self.polls = self.lost_frames = self.reconnects = self.bus_offs = self.timeouts = 0
        self._wanted = polls
        self._outage_every = min(2000, polls // _LOOKS)
        self._outages = [self._idle, self._release, self._bus_off, self._silence, self._unplug]
        # Coming on line takes 2 s, so the clock wraps about half way.
        self.station = station = Station(profile, dialect=dialect, start_ms=WRAP - 2000 - polls)
        station.board._now_us = -1000 * polls & WRAP
        station.start().set(3, 1, 3, 1)  # come back after a bus-off
        self.plant = PLANTS[profile](self)
        self._can = station.board.can
        self._run = station.gateway.run
        self._round = len(station.gateway.jobs)
        self._intruder = Intruder(station)
        self._vitals = Vitals(station)
        self._wind_counters()
        station.connect(_RATE_MS)
        self._command, self._frames = None, []

    def run(self):
        """Returns the figures."""
        self._vitals.look()
        self._wait(10)
        outages = 0
        for look in range(1, _LOOKS + 1):
            while self.polls < self._wanted * look // _LOOKS:
                self._poll(self.dice.one_in(100))
                if self.polls // self._outage_every > outages:
                    self._outages[outages % len(self._outages)]()
                    outages += 1
            self._drain()
            self._vitals.look()
            self.is_draining = False
        assert self.station.board.now_ms < WRAP // 2, "the clock has not wrapped"
        assert not self.station.resets
        self._check_counters()
        figures = {"polls": self.polls, "heap_growth": self._vitals.conclude()}
        for name in ("lost_frames", "reconnects", "bus_offs"):
            figures[name] = getattr(self, name)
        figures.update(self.plant.figures())
        return figures

    def _drain(self):
        self.is_draining = True
        for _ in range(10_000):
            self._poll(False)
            if self.plant.is_settled():
                return
        raise AssertionError("a message never arrived")

    # Polls.

    def _wait(self, duration_ms):
        tick = self.station.board.tick
        for _ in range(duration_ms // 2):
            tick()
            tick()
            self.plant.turn()
            self._run(self._round)

    def _poll(self, loses_frame):
        self.polls += 1
        frames = self._command_frames()
        self.lost_frames += loses_frame
        if loses_frame and self.dice.one_in(2):
            at = self.dice.below(len(frames))
            assert self._exchange(frames[:at] + frames[at + 1 :]) is None, "half a poll answered"
            self.plant.missed(None)
        else:
            inputs = self._exchange(frames)
            assert inputs and len(inputs) == self.station.produced_size, ("no response", inputs)
            (self.plant.missed if loses_frame else self.plant.scan)(inputs)
        self._wait(2)
        if not self.plant.lines:
            self._wait(2)  # the points are sampled over three rounds of the loop

    def _command_frames(self):
        if self.plant.outputs != self._command:
            self._command = bytes(self.plant.outputs)
            self._frames = io_frames(self._command, self.station.consumed_size)
        return self._frames

    def _exchange(self, frames):
        can = self._can
        if self.dice.one_in(2):  # into a round of the jobs that has new bytes to deal with
            self.station.board.tick()
            self._intruder.poll(frames, self.dice.below(12))
        else:
            for frame in frames:
                can.deliver(_POLL_ID, frame, len(frame))
        cursor = can.inbox.cursor
        while cursor[0] != cursor[1]:
            self._run(1)
        start = int(self.station.produced_size > 8)
        pieces = []
        while frame := can.collect():
            assert frame[10] | frame[11] << 8 == _RESPONSE_ID
            assert not start or frame[0] & 0x3F == len(pieces)
            pieces.append(bytes(frame[start : frame[8]]))
        return b"".join(pieces) if pieces else None

    # Outages. The field devices carry on through each.

    def _idle(self):
        for _ in range(50):
            assert self._exchange([b""]), "no response to an idle poll"
            self.plant.idled()
            self._wait(2)

    def _release(self):
        self.station.send(0x42E, b"\0\x4c\3\1\2")
        self._wait(100)
        self._reconnect()

    def _silence(self):
        self._poll(False)
        self._wait(4 * _RATE_MS + 20)
        self.timeouts += 1
        self._reconnect()

    def _unplug(self):
        self._strand_a_response()
        self._wait(600)
        assert not self._can.collect(), "a stale response"
        self.timeouts += 1
        self._reconnect()

    def _bus_off(self):
        self._strand_a_response()
        self._can.is_bus_off = True
        self.bus_offs += 1
        for _ in range(2):
            self._wait(10)
            self.station.settle()
            assert [can_id for can_id, _ in self.station.take()] == [0x42F]
            self._wait(1000)
        self._reconnect()

    def _strand_a_response(self):
        """It stays in the outbox: we only look at it."""
        cursor = self._can.outbox.cursor
        tail = cursor[1]
        self.plant.missed(self._exchange(self._command_frames()))
        cursor[1] = tail

    def _reconnect(self):
        self.plant.disconnected()
        self.reconnects += 1
        station = self.station
        station.send(0x42E, b"\0\x4c\3\1\1")
        station.take()
        station.allocate(0x01).connect(_RATE_MS)
        self._poll(False)

    # Counters.

    def _wind_counters(self):
        application = self.station.application
        application.diagnostics.uptime_s = WRAP
        application.node.fragments_dropped = application.node.connections.timeouts = WRAP
        for port in application.ports:
            for name in _CHANNEL_COUNTERS:
                setattr(port, name, WRAP)

    def _check_counters(self):
        self.is_draining = True
        self._release()
        self._drain()
        expected = [(1, 11, self.timeouts)]
        for index, line in enumerate(self.plant.lines):
            expected.append((index + 1, 20, line.bytes_sent))
        for instance, attribute, count in expected:
            found = self.station.get_int(0x64, instance, attribute)
            assert found == (WRAP + count) & WRAP, ("counter", attribute, found, count)
