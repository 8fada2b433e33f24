"""A scanner with no manners, for the rude runs. Runs on CPython and on MicroPython."""

from host_tests.faults.common import WRAP, Dice, profile_and_dialect
from host_tests.harness.intruder import Intruder
from host_tests.harness.station import Station, io_frames, io_message

_POLL_ID, _RESPONSE_ID = 0x42D, 0x3C5
_RELEASE = 0x4C


class Rig:
    """A subclass plays one episode at a time, and raises AssertionError at a wrong result."""

    def __init__(self, variant, seed):
        profile, dialect = profile_and_dialect(variant)
        self.dice = Dice(seed)
        self.is_manual = dialect == "manual"
        self.station = station = Station(profile, dialect=dialect, rate=2, start_ms=WRAP - 2500)
        self.figures = {"polls": 0, "delivered": 0, "lost": 0}
        self._can = station.start().board.can
        self._service, self._can.service = self._can.service, self._trickle
        self._coming, self._left = [], 0
        self._intruder = Intruder(station)

    def run(self, polls):
        while self.figures["polls"] < polls:
            self.episode()
        assert not self.station.resets
        return self.figures

    def episode(self):
        raise NotImplementedError

    def turn(self):
        """The field devices, each millisecond."""

    def pick(self, *choices):
        return choices[self.dice.below(len(choices))]

    def wait(self, duration_ms):
        gateway = self.station.gateway
        for _ in range(duration_ms):
            self.station.board.tick()
            self.turn()
            gateway.run(2 * len(gateway.jobs))

    def release(self):
        self.station.request(_RELEASE, 3, 1, b"\2")

    def poll(self, outputs):
        """Returns the response, or None."""
        self.figures["polls"] += 1
        return self._exchange(io_frames(outputs, self.station.consumed_size))

    def break_off(self, outputs):
        """A poll that loses one of its fragments, if it has any."""
        frames = io_frames(outputs, self.station.consumed_size)
        if len(frames) > 1:
            del frames[self.pick(-1, self.dice.below(len(frames)))]
            assert self._exchange(frames) is None, "half a poll answered"
            self._exchange([b"\xbe"])  # or the next one's fragments could complete it

    def _exchange(self, frames):
        """Some fragments come while the gateway waits for them, so that it answers early."""
        cursor = self._can.inbox.cursor
        self._coming = [(frame, len(frame)) for frame in reversed(frames)]
        self._left = len(frames)
        if self.dice.one_in(3):  # into a round of the jobs that has new bytes to deal with
            self._left = 0
            self.station.board.tick()
            self._intruder.poll(frames, self.dice.below(12))
        while self._left or cursor[0] != cursor[1]:
            for _ in range(self.pick(1, 2, 20)):
                self._deliver()
            self.station.gateway.step()
        found = []
        while frame := self._can.collect():
            assert frame[10] | frame[11] << 8 == _RESPONSE_ID
            found.append(bytes(frame[: frame[8]]))
        return io_message(found, self.station.produced_size) if found else None

    def _deliver(self):
        if self._left:
            self._left -= 1
            frame, length = self._coming[self._left]
            self._can.deliver(_POLL_ID, frame, length)

    def _trickle(self):
        self._deliver()
        return self._service()


def is_subsequence(part, whole):
    at = 0
    for item in whole:
        at += at < len(part) and part[at] == item
    return at == len(part)
