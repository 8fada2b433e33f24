"""The receive FIFO, and the rules that cut what arrives into messages.

A message starts at the start delimiter or, if there is none, where the last one ended. It ends at
the end delimiter, at a length, after a silence, or at the next start delimiter. With none of
these the bytes are one stream. A message that loses a byte is dropped whole, so that its
neighbours are never joined.

The FIFO holds the finished messages, whose lengths are in a ring, and then the open one.
"""

from array import array

from micropython import const

from dngate.kernels import copy, find_either
from dngate.serial.fifo import Fifo

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.hardware import Buffer

LONGEST_MESSAGE = const(1024)  # the oldest end-delimited one may outgrow the capacity up to this

# Framer.flags, about the piece last looked at.
DELIMITED = const(1)  # it ends with the end delimiter, kept or not
SUSPECT = const(2)  # its message had a parity or framing error
_REST = const(4)  # its message began in an earlier piece
FLAG_BITS = const(3)  # an entry of the ring is length << FLAG_BITS | flags

# How configure() may vary the rules.
START_IS_DATA = const(1)  # inside a message
EMPTY_COUNTS = const(2)  # a delimiter alone is a message
GAP_IS_PAUSE = const(4)  # a silence releases what has come, and the message goes on

_HUNTING = const(0)
_STORING = const(1)
_SKIPPING = const(2)  # the rest of a damaged message

# Skipping also ends after either of these, because the delimiter may never come.
_SKIPPED_BYTES = const(256)  # where no length would end it
_SKIPPED_MS = const(1000)


class Framer:
    _end: bytes
    _keep_end: bool
    _options: int

    def __init__(self, size: int, most_messages: int = 0) -> None:
        self.fifo = Fifo(size)
        self._size = most_messages or size
        self.capacity = size  # the owner may lower it
        self.piece = 0  # the most that peek() gives at once; 0 gives nothing
        self.newest_only = False  # a finished message replaces those that wait
        self.data_mask = 0xFF  # delimiters match on the data bits
        self.taint = 0  # SUSPECT while a damaged byte is being fed
        self.lost = 0  # bytes; the owner collects and zeroes this
        self.flags = 0
        self.is_peeked = False  # what peek() last gave is still there to drop()
        self.waiting = 0  # finished messages
        self.silence_ms = 0  # after which the owner calls fall_silent(); 0 is never
        self._ended = array("H", bytes(2 * self._size))
        self._oldest = 0
        self._open = 0  # bytes of the unfinished message that are in the FIFO
        self._left = 0  # bytes until it ends by count; 0 if it does not
        self._open_flags = 0
        self._held = bytearray(4)  # what may be the beginning of a delimiter
        self._held_count = 0
        self._state = _STORING
        self._rules: object = None
        self.configure()

    def configure(
        self,
        start: bytes = b"",
        end: bytes = b"",
        keep_start: bool = False,
        keep_end: bool = False,
        length: int = 0,
        gap_ms: int = 0,
        options: int = 0,
    ) -> None:
        """Delimiters are up to four bytes. A change of rules finishes the open message."""
        start = bytes([byte & self.data_mask for byte in start])
        end = bytes([byte & self.data_mask for byte in end])
        rules = (start, end, keep_start, keep_end, length, gap_ms, options)
        if rules == self._rules:
            return
        if self._rules:
            self.fall_silent()
            if not self._options & EMPTY_COUNTS and (end, keep_end) != (self._end, self._keep_end):
                # Or else the owner would take their last bytes for the new delimiter.
                for at in range(self._oldest, self._oldest + self.waiting):
                    self._ended[at % self._size] &= ~DELIMITED
        self._rules = rules
        self.is_peeked = False
        self._start, self._end, self._keep_start, self._keep_end = rules[:4]
        self._length, self._gap_ms, self._options = rules[4:]
        self._first_of_start = start[0] if start else -1
        self._first_of_end = end[0] if end else -1
        self._whole_end = end[0] if len(end) == 1 else -1
        self._is_stream = not (start or end or length or gap_ms)
        self._await_message()

    # What arrives.

    def portion(self, data: "Buffer", count: int) -> int:
        """How many of these bytes come before the second delimiter, or the second full length."""
        if self._is_stream:
            return count
        if 0 < 2 * self._length < count:
            count = 2 * self._length
        start, end, mask = self._first_of_start, self._first_of_end, self.data_mask
        first = find_either(data, 0, count - 1, start, end, mask)
        return find_either(data, first + 1, count, start, end, mask)

    def feed(self, data: "Buffer", at: int, end: int) -> None:
        while at < end:
            at = self.feed_some(data, at, end)

    def feed_some(self, data: "Buffer", at: int, end: int) -> int:
        """Up to the next delimiter, and at most 256 bytes. Returns where the rest starts."""
        if not self._held_count:
            stop = find_either(
                data, at, end, self._first_of_start, self._first_of_end, self.data_mask
            )
            if (  # the usual case, which takes half the time: one byte ends a sound message
                stop < end
                and data[stop] & self.data_mask == self._whole_end
                and self._state == _STORING
                and not 0 < self._left <= stop - at
            ):
                self._append(data, at, stop - at + self._keep_end)
                self._close(DELIMITED | self.taint)
                return stop + 1
            if stop > at:
                self._store(data, at, stop)
                return stop
        self._hold(data[at])
        return at + 1

    def fall_silent(self) -> None:
        """The gap has passed: what has arrived is a message."""
        count = self._held_count
        if count:
            self._held_count = 0
            self._store(self._held, 0, count)
        if not self._options & GAP_IS_PAUSE:
            self._close(0)
        elif self._open:
            self._finish(0)
            self._open_flags = _REST

    def damage(self) -> None:
        """Bytes were lost before they got here."""
        self.lost += 1 + self._held_count
        self._held_count = 0
        if self._state == _STORING and not self._is_stream:
            self._abandon(0)

    def interrupt(self) -> None:
        """A break came. It is no data, but it may have hidden some."""
        if self._state == _STORING and not self._is_stream:
            self._open_flags |= SUSPECT

    # What leaves.

    def ready(self) -> bool:
        """Whether peek() would give something."""
        return bool(self.piece) and (
            self.waiting > 0 or self._open >= (1 if self._is_stream else self.piece)
        )

    def peek(self, target: bytearray, to: int) -> int:
        """Copy out a message, or its next piece. Returns the length, or -1 if there is none."""
        count = self.piece
        if not count:
            return -1
        if self.waiting:
            flags = self._ended[self._oldest]
            if flags >> FLAG_BITS > count:
                flags &= SUSPECT
            else:
                count = flags >> FLAG_BITS
        else:
            if self._open < count:
                count = self._open
                if not (count and self._is_stream):
                    return -1
            flags = self._open_flags
        self.flags = flags & (DELIMITED | SUSPECT)
        self.fifo.copy_out(target, to, count)
        self.is_peeked = True
        return count

    def drop(self, count: int) -> None:
        """Remove what peek() gave."""
        self.is_peeked = False
        self.fifo.count -= count
        if self.waiting:
            oldest = self._oldest
            rest = self._ended[oldest] - (count << FLAG_BITS)
            if rest >> FLAG_BITS:
                self._ended[oldest] = rest | _REST
            else:
                self._oldest = (oldest + 1) % self._size
                self.waiting -= 1
        else:
            self._open -= count
            self._open_flags |= _REST

    def take(self, target: bytearray, to: int) -> int:
        count = self.peek(target, to)
        if count >= 0:
            self.drop(count)
        return count

    def clear(self) -> None:
        self.fifo.count = self.waiting = self._open = self._held_count = 0
        self.is_peeked = False
        self._await_message()

    # Delimiters.

    def _hold(self, byte: int) -> None:
        held = self._held
        held[self._held_count] = byte
        count = self._held_count + 1
        while count:
            inside = self._state != _HUNTING
            ends = inside and self._begins(self._end, count)
            if ends and count == len(self._end):
                if self._keep_end:
                    self._append(held, 0, count)
                self._close(DELIMITED | self.taint)
                count = 0
                break
            may_start = not (inside and self._options & START_IS_DATA)
            starts = may_start and self._begins(self._start, count)
            if starts and count == len(self._start):
                self._start_message(count)
                count = 0
            elif starts or ends:
                break
            else:
                self._store(held, 0, 1)
                count -= 1
                copy(held, 0, held, 1, count)
        self._held_count = count

    def _begins(self, delimiter: bytes, count: int) -> bool:
        """Whether the delimiter begins with the held bytes."""
        if count > len(delimiter):
            return False
        while count:
            count -= 1
            if self._held[count] & self.data_mask != delimiter[count]:
                return False
        return True

    def _start_message(self, delimiter_length: int) -> None:
        if self._end and self._state == _STORING:
            self.lost += not self._open  # its pieces may all have been taken
            self._abandon(0)  # it never got its end, so it is not whole
        self._close(0)
        self._state = _STORING
        if self._keep_start:
            self._store(self._held, 0, delimiter_length)

    # The open message.

    def _store(self, data: "Buffer", at: int, end: int) -> None:
        while at < end and self._state != _HUNTING:
            count = end - at
            if 0 < self._left < count:
                count = self._left
            self._append(data, at, count)
            at += count
            if self._left:
                self._left -= count
                if not self._left:
                    self._close(0)

    def _append(self, data: "Buffer", at: int, count: int) -> None:
        fifo = self.fifo
        if self._state == _SKIPPING:
            self.lost += count
            return
        if count > self.capacity - fifo.count:
            room = self._make_room(count)
            if count > room:
                if not self._is_stream:
                    self._abandon(room)
                    room = 0
                self.lost += count - room
                count = room
        fifo.put(data, at, count)
        self._open += count
        self._open_flags |= self.taint

    def _make_room(self, wanted: int) -> int:
        """How many more bytes the open message may have, now that the capacity is reached."""
        fifo = self.fifo
        replaces = self.newest_only and not self._is_stream
        limit = self.capacity
        if self._end and (replaces or not self.waiting):
            limit = max(limit, min(LONGEST_MESSAGE, fifo.size))
        if not replaces:
            return max(limit - fifo.count, 0)
        if wanted > fifo.size - fifo.count:
            self._drop_waiting()
        return max(min(limit - self._open, fifo.size - fifo.count), 0)

    def _abandon(self, fitting: int) -> None:
        """fitting is how many of the bytes being stored came before the overflow."""
        self.is_peeked = self.is_peeked and self.waiting > 0
        self.fifo.drop_newest(self._open)
        self.lost += self._open
        self._open = 0
        self._state = _SKIPPING
        if not self._length:
            self._left = fitting + _SKIPPED_BYTES
        self.silence_ms = self._gap_ms or _SKIPPED_MS

    def _close(self, flags: int) -> None:
        if self._open or (
            flags & DELIMITED and self._options & EMPTY_COUNTS and self._state == _STORING
        ):
            self._finish(flags)
        self._await_message()

    def _finish(self, flags: int) -> None:
        """The open bytes join the finished messages or leave the FIFO: none stays uncounted."""
        flags |= self._open_flags
        if self.newest_only and not flags & _REST:
            self._drop_waiting()
        waiting = self.waiting
        if waiting < self._size:
            self._ended[(self._oldest + waiting) % self._size] = self._open << FLAG_BITS | flags
            self.waiting = waiting + 1
        else:
            self.fifo.drop_newest(self._open)
            self.lost += self._open or 1
        self._open = 0

    def _drop_waiting(self) -> None:
        """But not the rest of a message that is being taken, whose pieces must not be mixed."""
        self.is_peeked = False
        kept = kept_bytes = 0
        while kept < self.waiting:
            entry = self._ended[(self._oldest + kept) % self._size]
            if not entry & _REST:
                break
            kept += 1
            kept_bytes += entry >> FLAG_BITS
        self.waiting = kept
        self.fifo.remove(kept_bytes, self.fifo.count - self._open - kept_bytes)

    def _await_message(self) -> None:
        self._open_flags = 0
        self._left = self._length
        self.silence_ms = self._gap_ms
        self._state = _HUNTING if self._start else _STORING
