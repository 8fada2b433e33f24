"""The record that one channel shows to the master, and the record that comes next.

The oldest record in the FIFO is laid out ahead of time, between polls, but stays in the FIFO.
compose() writes a production and takes nothing, as its poll may never end. Only commit() and
show() take the record, unless the dialect has the newest replace the last.
Nothing here allocates, but for configure().
"""

from micropython import const

from dngate.kernels import copy, fill, translate
from dngate.memory import lasting_buffer
from dngate.profiles.jdc4.fields import (
    HANDSHAKE_ERROR,
    HEADER_BYTES,
    LARGEST_PART,
    NEW_DATA,
    NON_DELIMITED,
    PARITY_ERROR,
    RECEIVE_DATA,
    RECEIVE_LOST,
    SHORT_STRING_FORMAT,
    STRING_FORMAT,
    TRANSMIT_LOST,
    swap,
)
from dngate.serial.framer import DELIMITED, SUSPECT
from dngate.serial.parity import PARITY_SPACE, parity_table
from dngate.serial.port import RECEIVE_OVERFLOW, TRANSMIT_OVERFLOW

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from dngate.profiles.jdc4.dialects import QueuedDialect
    from dngate.serial.port import Port
    from dngate.serial.records import RecordFramer

NO_PADS = const(-1)

# The bits whose rise is a change of state.
_NEWS = TRANSMIT_LOST | RECEIVE_LOST | HANDSHAKE_ERROR | NEW_DATA


class Part:
    """A record, laid out as its channel's part of the inputs."""

    def __init__(self) -> None:
        self.buffer = lasting_buffer(LARGEST_PART)
        self.length = self.status = self.swap_mode = 0
        self.end = HEADER_BYTES


class RecordView:
    def __init__(
        self,
        port: "Port",
        framer: "RecordFramer",
        dialect: "type[QueuedDialect]",
        announce: "Callable[[], None]",
    ) -> None:
        """announce() tells a change-of-state connection that the view has changed."""
        self._port = port
        self._framer = framer
        self._dialect = dialect
        self._announce = announce
        self.shown: Part = Part()
        self.next: Part = Part()
        self._composed = self.shown
        self.is_prepared = False  # whether next holds the FIFO's oldest record
        # Laying out takes long, so a record that has come since is left to the loop's next round.
        self._was_empty = False
        self._is_unproduced = False  # the record in view came there unasked, and has not gone out
        self.number = 0
        self.last_request = 0  # in the outputs. An explicit Set must not make it look changed
        self._composed_number = self._composed_status = self._produced_news = 0
        self._handshake_error = self._new_data_productions = 0

    def configure(
        self, size: int, data_format: int, pad: int, swap_mode: int, is_immediate: bool
    ) -> None:
        """pad is a character or NO_PADS. Call it when the framer has been configured."""
        self._size = size
        self._data_format = data_format
        self._pad = pad
        self._swap_mode = swap_mode
        self._is_immediate = is_immediate
        self._seven_bits = parity_table(PARITY_SPACE) if self._framer.data_mask < 0xFF else None
        self.is_prepared = False
        if is_immediate:
            self._handshake_error = self._new_data_productions = 0
        shown = self.shown
        swap(shown.buffer, HEADER_BYTES, shown.end, shown.swap_mode)
        if shown.length > size:
            shown.length = shown.status = 0  # a part of it would be a wrong record
        self._lay_out(shown)

    def clear(self) -> None:
        self._framer.clear()
        self.is_prepared = False
        self._handshake_error = self._new_data_productions = 0

    # The next record.

    def prepare(self) -> bool:
        """Whether a record waits. If so it is laid out."""
        if self.is_prepared:
            return True
        self._was_empty = not (self._size and self._framer.waiting and self.peek())
        if self._was_empty:
            return False
        if self._is_immediate and self._dialect.newest_replaces:
            self._take(self.number + 1)
            while self.peek():
                self._take(self.number + 1)
            self._is_unproduced = True
            self._lay_out(self.shown)
            return False
        self._lay_out(self.next)
        self.is_prepared = True
        return True

    def peek(self) -> bool:
        """Copy the FIFO's oldest record to next, if there is one."""
        part = self.next
        framer = self._framer
        part.length = length = framer.peek(part.buffer, HEADER_BYTES)
        if length < 0:
            return False
        flags = framer.flags
        status = PARITY_ERROR if flags & SUSPECT else 0
        if not flags & DELIMITED:
            status |= NON_DELIMITED
            if length == self._size and self._dialect.cut_is_overflow:
                status |= RECEIVE_LOST
        part.status = status
        if self._seven_bits:
            translate(part.buffer, HEADER_BYTES, HEADER_BYTES + length, self._seven_bits)
        return True

    def _lay_out(self, part: Part) -> None:
        buffer = part.buffer
        length = part.length
        data_format = self._data_format
        buffer[2] = length if data_format == STRING_FORMAT else 0
        buffer[3] = length if data_format == SHORT_STRING_FORMAT else 0
        part.end = end = HEADER_BYTES + (length if self._pad == NO_PADS else self._size)
        fill(buffer, HEADER_BYTES + length, end, self._pad)
        part.swap_mode = mode = self._swap_mode
        if mode:
            swap(buffer, HEADER_BYTES, end, mode)

    def show(self, number: int) -> None:
        """The master has taken the next record."""
        self._take(number)
        self._announce()

    def _take(self, number: int) -> None:
        part = self.next
        self.next = self.shown
        self.shown = part
        self.is_prepared = False
        self.number = number & 0xFF
        self._framer.drop(part.length)
        self._was_empty = not self._framer.waiting

    def request(self, number: int) -> None:
        """In handshake mode, the master asks for a record other than by a poll."""
        self._handshake_error = 0 if self.prepare() else HANDSHAKE_ERROR
        if self.is_prepared:
            self.show(number)
            self._new_data_productions = self._dialect.new_data_productions

    # Productions. transmit_status is the channel's bits 0 and 3.

    def compose(
        self, inputs: bytearray, at: int, request: int, transmit_status: int, running: bool
    ) -> int:
        """Write this channel's part of the inputs, and return where the next one goes."""
        is_waiting = self.is_prepared or (not self._was_empty and self.prepare())
        part = self.shown
        number = self.number
        status = transmit_status | self._handshake_error
        lingers = self._new_data_productions
        if self._is_immediate:
            if is_waiting and running:
                part = self.next
                number = (number + 1) & 0xFF
        elif request == self.last_request:
            status |= NEW_DATA if is_waiting else 0
        elif is_waiting:
            part = self.next
            number = request
            status = transmit_status | (NEW_DATA if self._framer.has_more(part.length) else 0)
            lingers = self._dialect.new_data_productions
        else:
            status |= HANDSHAKE_ERROR
        status |= self._fifo_status(part.length if part is self.next else 0)
        copy(inputs, at, part.buffer, 0, part.end)
        inputs[at] = self._composed_number = number
        inputs[at + 1] = status | part.status | (NEW_DATA if lingers else 0)
        self._composed = part
        self._composed_status = status
        return at + part.end

    def commit(self, request: int) -> None:
        """What compose() last wrote has gone to a running PLC."""
        status = self._composed_status
        if self._composed is self.next:
            self.show(self._composed_number)
            if not self._is_immediate:
                self._new_data_productions = self._dialect.new_data_productions
        if self._new_data_productions:
            self._new_data_productions -= 1
        self.last_request = request
        self._handshake_error = status & HANDSHAKE_ERROR
        if self._is_unproduced or status & _NEWS & ~self._produced_news:
            self._is_unproduced = False
            self._announce()
        self._produced_news = status & _NEWS
        port = self._port
        if port.errors or port.shown_errors:
            self.retire_errors(port.errors, status)
        if not self._was_empty:
            self.prepare()  # the next poll may come before the loop's next round

    def has_news(self, transmit_status: int) -> bool:
        if (self.prepare() and self._is_immediate) or self._is_unproduced:
            return True
        return bool((transmit_status | self.status()) & _NEWS & ~self._produced_news)

    # The status byte.

    def status(self) -> int:
        """The receiver's bits as they are now, but for those that describe one record."""
        is_waiting = self.prepare() and not self._is_immediate
        return self._fifo_status(0) | self._handshake_error | (NEW_DATA if is_waiting else 0)

    def lingering_status(self) -> int:
        return NEW_DATA if self._new_data_productions else 0

    def count_production(self) -> None:
        """The record in view has been read by explicit message."""
        if self._new_data_productions:
            self._new_data_productions -= 1

    def _fifo_status(self, taken_bytes: int) -> int:
        """An overflow lasts until it has been shown, and the FIFO has room for a full record."""
        port = self._port
        framer = self._framer
        count = framer.fifo.count - taken_bytes
        errors = port.errors
        if port.shown_errors and framer.capacity - count < framer.piece:
            errors |= port.shown_errors
        return (RECEIVE_DATA if count else 0) | (RECEIVE_LOST if errors & RECEIVE_OVERFLOW else 0)

    def retire_errors(self, reported: int, status: int) -> None:
        """The master has seen these errors of the port's. status says which overflows last."""
        port = self._port
        lasting = (TRANSMIT_OVERFLOW if status & TRANSMIT_LOST else 0) | (
            RECEIVE_OVERFLOW if status & RECEIVE_LOST else 0
        )
        port.shown_errors = (port.shown_errors | port.errors & reported) & lasting
        port.errors &= ~reported
