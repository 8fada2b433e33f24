"""The poll response: [status] [receive number] [length] data, each of the first three optional.

prepare() writes a response and takes nothing. commit() then takes what it showed. A poll of one
frame leaves no time to lay out a message, so it gets only one that look_ahead() has laid out.
"""

from micropython import const

from dngate.kernels import copy, fill, translate
from dngate.profiles.cdn06x.command import NO_COMMAND
from dngate.profiles.cdn06x.rows import (
    HANDSHAKE,
    JUSTIFY,
    LARGEST_MESSAGE,
    PAD,
    RECEIVE_NUMBER,
    RESEND,
    STRING_FORMAT,
    STRIP_PARITY,
)
from dngate.serial.framer import DELIMITED
from dngate.serial.parity import PARITY_SPACE, parity_table
from dngate.serial.port import RECEIVE_OVERFLOW

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.profiles.cdn06x.command import Command
    from dngate.profiles.cdn06x.dialects import Dialect
    from dngate.profiles.cdn06x.stream import SerialStream
    from dngate.serial.port import Port

_RECEIVE_EMPTY = const(0x08)  # in the status byte

_ALL_NUMBERS = const(0xFFFE)  # 1 to 15, as bits


class _Message:
    def __init__(self, room: int) -> None:
        self.data = bytearray(room)
        self.length = 0
        self.end_length = 0  # of the end delimiter that it keeps
        self.buffer = bytearray(LARGEST_MESSAGE + 3)  # as a response
        self.end = 0  # of that response


class Response:
    def __init__(self, port: "Port", command: "Command", dialect: "Dialect") -> None:
        self._port = port
        self._command = command
        self._dialect = dialect
        self._message: _Message = _Message(LARGEST_MESSAGE)  # the last one taken, while it is shown
        self._next: _Message = _Message(LARGEST_MESSAGE)  # the framer's oldest, if it is_peeked
        self._is_next_whole = False  # more bytes would not make it longer
        self._nothing = _Message(0)
        self.buffer = self._nothing.buffer
        self._held = self._handshake = False
        self._number = self._kept_end = 0
        self._acknowledged = NO_COMMAND  # until the PLC's outputs have been seen
        self._retired = 0  # as bits: numbers whose message was dropped while it was on offer
        self._last_header = 0

        # What prepare() showed.
        self._shown: _Message = self._message
        self._new_number = 0
        self._will_hold = False

    def configure(self, settings: "SerialStream", kept_end_length: int) -> None:
        data_format, block_mode = settings.data_format, settings.block_mode
        self._with_status = bool(settings.status_enable)
        self._with_number = bool(block_mode & RECEIVE_NUMBER)
        self._with_length = data_format & STRING_FORMAT == self._dialect.short_string_bit
        self._start = self._with_status + self._with_number + self._with_length
        self.size = self._start + settings.max_receive_size
        self._padded = data_format & PAD
        self._pad = settings.pad_character
        self._pads_first = data_format & JUSTIFY == self._dialect.pads_first_bit
        self._strip = parity_table(PARITY_SPACE) if data_format & STRIP_PARITY else None
        self._resend = block_mode & RESEND
        handshake = bool(block_mode & HANDSHAKE)
        self.repeats = handshake or bool(self._resend)
        if kept_end_length != self._kept_end:
            self._kept_end = kept_end_length
            self._message.end_length = 0
        if handshake != self._handshake or self._message.length > settings.max_receive_size:
            if self._held:
                self._port.errors |= RECEIVE_OVERFLOW
            self._drop_message()
        if handshake != self._handshake:
            self._handshake = handshake
            self._number = self._retired = 0
            self._acknowledged = NO_COMMAND
        self._port.framer.is_peeked = False
        self._lay_out(self._message)
        self._lay_out(self._nothing)

    def reset(self) -> None:
        self._drop_message()
        self._number = 0

    def _drop_message(self) -> None:
        if self._held:
            # The PLC may have seen it. Its acknowledge would then discard the next one unseen.
            self._retired |= 1 << self._number
            free = _ALL_NUMBERS & ~self._retired
            if not free & (free - 1):  # one is left, which might be the acknowledge itself
                self._retired = 1 << self._number
        self._held = False
        self._message.length = 0

    def _number_after(self, acknowledge: int) -> int:
        number = acknowledge % 15 + 1
        while self._retired >> number & 1:
            number = number % 15 + 1
        return number

    def prepare(self, may_take: bool, is_explicit: bool, is_hurried: bool = False) -> int:
        """Set the buffer as the command's forecast has it, and return the length."""
        number = self._number
        held = self._held
        acknowledge = self._acknowledged
        handshake = self._handshake
        if handshake and self._command.receive_acknowledge != NO_COMMAND:
            acknowledge = self._command.receive_acknowledge
            if not acknowledge:
                number = self._number_after(0) if held else 0
            elif acknowledge == number:
                held = False
        elif handshake and acknowledge == NO_COMMAND and not is_explicit:
            may_take = False  # a new number might be the one that the PLC's acknowledge shows
        message: _Message = self._message
        taken = 0
        if not held:
            if may_take and not is_hurried:
                self.look_ahead()
            if may_take and self._port.framer.is_peeked:
                message = self._next
                taken = message.length
                held = handshake
                number = self._number_after(max(acknowledge, 0)) if held else number + 1 & 0xFF
            elif not (self._resend and message.length):
                message = self._nothing
        self._shown = message
        self._new_number = number
        self._will_hold = held
        self.buffer = buffer = message.buffer
        if handshake:
            number = number << 4 | self._command.transmit_acknowledge
        if self._with_status:
            buffer[0] = self.status(taken)
        if self._with_number:
            buffer[self._with_status] = number
        return message.end

    def commit(self) -> bool:
        """Returns whether a new message was taken."""
        acknowledge = self._command.receive_acknowledge
        if self._handshake and acknowledge != NO_COMMAND:
            self._acknowledged = acknowledge
            if self._held and acknowledge == self._number:
                self._retired = 0
        self._number = self._new_number
        self._held = self._will_hold
        message = self._shown
        if message is self._nothing:
            self._message.length = 0
        if message is not self._next:
            return False
        self._next = self._message
        self._message = message
        self._port.framer.drop(message.length)
        return True

    def note_shown(self, running: bool) -> bool:
        """The buffer has been sent. Returns whether its status or numbers were new."""
        buffer = self.buffer
        last = self._last_header
        self._last_header = self._header(buffer[0], buffer[self._with_status])
        # A PLC in program mode sees nothing.
        if running and self._with_status and self._port.errors:
            self._port.show_errors()
        return self._last_header != last

    def has_news(self) -> bool:
        number = self._number
        may_take = not self._held
        if self._handshake:
            number = number << 4 | self._command.transmit_acknowledge
            may_take = may_take and self._acknowledged != NO_COMMAND
        if may_take and self._port.framer.ready():
            return True
        return self._header(self.status(0), number) != self._last_header

    def status(self, taken: int) -> int:
        status = self._command.status
        return status if self._port.framer.fifo.count > taken else status | _RECEIVE_EMPTY

    def _header(self, status: int, number: int) -> int:
        return (status << 8 if self._with_status else 0) | (number if self._with_number else 0)

    def look_ahead(self) -> None:
        """Lay out the next message or piece, if there is one."""
        framer = self._port.framer
        message = self._next
        if framer.is_peeked and (self._is_next_whole or not self._has_grown()):
            return
        length = framer.peek(message.data, 0) if framer.fifo.count else 0
        framer.is_peeked = length > 0
        if length > 0:
            self._is_next_whole = framer.waiting > 0
            if self._strip:
                translate(message.data, 0, length, self._strip)
            message.length = length
            message.end_length = self._kept_end if framer.flags & DELIMITED else 0
            self._lay_out(message)

    def _has_grown(self) -> bool:
        framer = self._port.framer
        return framer.waiting > 0 or self._next.length < min(framer.fifo.count, framer.piece)

    def _lay_out(self, message: _Message) -> None:
        buffer = message.buffer
        start = self._start
        message.end = end = self.size
        length = message.length
        if self._with_length:
            buffer[start - 1] = length
        if self._padded:
            behind = length if self._pads_first else min(message.end_length, length)
            before = length - behind
            copy(buffer, start, message.data, 0, before)
            fill(buffer, start + before, end - behind, self._pad)
            copy(buffer, end - behind, message.data, before, behind)
        else:
            copy(buffer, start, message.data, 0, length)
            if self._with_length:
                fill(buffer, start + length, end, 0)
            else:
                message.end = start + length
