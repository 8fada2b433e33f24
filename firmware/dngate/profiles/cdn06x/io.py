"""A command and its response together, by poll, by change-of-state and by explicit message."""

from micropython import const

from dngate.devicenet.application import NO_RESPONSE, UNDECIDED
from dngate.kernels import put
from dngate.profiles.cdn06x.command import NO_COMMAND, Command
from dngate.profiles.cdn06x.response import Response

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.devicenet.application import Application
    from dngate.profiles.cdn06x.dialects import Dialect
    from dngate.serial.port import Port

_FRAME_BYTES = const(8)


class StreamIo:
    """Its first six methods are those of an Application, whose inputs are response.buffer."""

    def __init__(self, application: "Application", port: "Port", dialect: "Dialect") -> None:
        self._application = application
        self.command = Command(port, dialect)
        self.response = Response(port, self.command, dialect)
        self._answers = False

    def prepare(self, outputs: bytearray, arrived: int, length: int) -> int:
        command = self.command
        if arrived < length and arrived < command.header:
            return UNDECIDED
        self._answers = answers = command.forecast(outputs, length)
        is_hurried = command.size <= _FRAME_BYTES
        return self.response.prepare(True, False, is_hurried) if answers else NO_RESPONSE

    def commit(self, outputs: bytearray, length: int) -> None:
        self.command.consume(outputs, length)
        if self._answers:
            self._produced(True)
            self.advance()  # the next poll may come before the loop's next round

    def advance(self) -> None:
        if self.command.size <= _FRAME_BYTES:
            self.response.look_ahead()

    def consume(self, outputs: bytearray, length: int) -> bool:
        answers = self.command.forecast(outputs, length)
        self.command.consume(outputs, length)
        self._acknowledge()
        return answers

    def produce(self, running: bool, is_explicit: bool = False) -> int:
        self.command.forecast(b"", NO_COMMAND)
        length = self.response.prepare(running, is_explicit)
        self._produced(running)
        return length

    def has_news(self) -> bool:
        self.command.forecast(b"", NO_COMMAND)
        return self.response.has_news()

    def copy_response(self, target: bytearray, at: int, may_take: bool) -> int:
        """By explicit message. Returns where it ends."""
        length = self.produce(may_take, True)
        return put(target, at, self.response.buffer, length)

    def set_data(self, data: bytes, is_polled: bool) -> None:
        self.command.forecast(data, len(data))
        self.command.set_data(data, is_polled)
        self._acknowledge()

    def status(self) -> int:
        self.command.forecast(b"", NO_COMMAND)
        return self.response.status(0)

    def _acknowledge(self) -> None:
        """For a command that has no response: the handshake's numbers move as if it had one."""
        self.response.prepare(False, False)
        self.response.commit()

    def _produced(self, running: bool) -> None:
        response = self.response
        took = response.commit()
        # What a poll has shown, a change-of-state connection beside it can show again.
        if (response.note_shown(running) or took) and response.repeats:
            self._application.unannounced = True
