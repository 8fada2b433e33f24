"""Makes a poll arrive in the middle of a job. Runs on CPython and on MicroPython."""

_POLL_ID = 0x42D


class Intruder:
    def __init__(self, station):
        self._station = station
        self._can = station.board.can
        self._gateway = None
        self._frames, self._pauses = (), 0

    def poll(self, frames, pauses):
        """Runs the gateway. The frames come once its jobs have offered to give way this often."""
        gateway = self._station.gateway
        if gateway is not self._gateway:  # each power cycle makes a new one
            self._gateway, self._give_way = gateway, gateway._responder.give_way
            gateway._responder.give_way = gateway.application.give_way = self._at_a_pause
        self._frames, self._pauses = frames, pauses
        while self._frames:
            gateway.step()

    def _at_a_pause(self, now_ms):
        self._pauses -= 1
        if self._pauses < 0:
            for frame in self._frames:
                self._can.deliver(_POLL_ID, frame, len(frame))
            self._frames = ()
        return self._give_way(now_ms)
