"""Cuts the serial bytes into lines. It takes a Framer's place in a Port, but queues nothing.

A line whose start was missed would give a wrong number. So without a start delimiter, bytes count
only after an end delimiter or a silence.
"""

from micropython import const

from dngate.kernels import copy, find_either, translate
from dngate.profiles.instrument.rows import DAMAGED, LONGEST_LINE, TOO_LONG
from dngate.serial.parity import PARITY_SPACE, parity_table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from dngate.hardware import Buffer

_ROOM = LONGEST_LINE + 4  # and its end
_CR = const(0x0D)
_LF = const(0x0A)
_STARTING_SILENCE_MS = const(100)
_UNFINISHED_MS = const(500)  # after which half a line is dropped, or the next would be joined to it

_ADRIFT = const(0)
_BETWEEN = const(1)
_INSIDE = const(2)
_AFTER_END = const(3)


class Cutter:
    def __init__(self, take: "Callable[[bytearray, int, int, int], None]") -> None:
        """take() gets a line, its length without and with its end, and 0 or what is wrong."""
        self._take = take
        self._line = bytearray(_ROOM)
        self.data_mask = 0xFF
        self.capacity = self.taint = self.lost = 0
        self._count = self._length = self._fault = 0
        self._state = _ADRIFT
        self._rules: object = None
        self.configure(b"", b"", 0)

    def configure(self, start: bytes, end: bytes, has_byte_after_end: int) -> None:
        rules = (start, end, has_byte_after_end, self.data_mask)
        if rules == self._rules:
            return
        self._rules = rules
        self._start = start[0] if start else -1
        self._end = end
        self._last = end[-1] if end else _CR
        self._other = self._start if start or end else _LF  # the other byte that is looked for
        self._has_byte_after_end = has_byte_after_end
        self._seven_bits = parity_table(PARITY_SPACE) if self.data_mask < 0xFF else None
        self._enter(_BETWEEN if start else _ADRIFT)

    def _enter(self, state: int) -> None:
        self._state = state
        self._count = self._fault = 0
        self.silence_ms = _STARTING_SILENCE_MS if state == _ADRIFT else _UNFINISHED_MS

    def portion(self, data: "Buffer", count: int) -> int:
        """One line at a time."""
        return find_either(data, 0, count - 1, self._last, self._last, self.data_mask) + 1

    def feed_some(self, data: bytearray, at: int, end: int) -> int:
        self.feed(data, at, end)
        return end

    def feed(self, data: bytearray, at: int, end: int) -> None:
        if self._seven_bits:
            translate(data, at, end, self._seven_bits)
        while at < end:
            state = self._state
            if state == _AFTER_END:
                self._store(data, at, 1)
                self._finish()
            elif state == _BETWEEN:
                at = self._find_start(data, at, end)
                continue
            else:
                stop = find_either(data, at, end, self._last, self._other, 0xFF)
                if stop == end:
                    self._store(data, at, end - at)
                    return
                if data[stop] == self._start and data[stop] != self._last:
                    self._enter(_BETWEEN)  # this line never got its end
                    at = stop
                    continue
                self._store(data, at, stop + 1 - at)
                self._look_for_end()
                at = stop
            at += 1

    def _find_start(self, data: bytearray, at: int, end: int) -> int:
        if self._start >= 0:
            at = find_either(data, at, end, self._start, self._start, 0xFF)
        elif data[at] < 0x20 and not self.taint:  # such as the LF after a CR, or an ACK
            return at + 1
        if at < end:
            self._state = _INSIDE
            if self._start >= 0:
                self._store(data, at, 1)
                at += 1
        return at

    def _store(self, data: bytearray, at: int, count: int) -> None:
        if self.taint:
            self._fault = DAMAGED
        if self._count + count > _ROOM:
            self._fault = self._fault or TOO_LONG
            # Only its beginning is kept, and the last bytes, which may be part of the end.
            copy(self._line, LONGEST_LINE - 2, self._line, max(self._count - 2, 0), 2)
            self._count = LONGEST_LINE
            at += max(count - 3, 0)
            count = min(count, 3)
        copy(self._line, self._count, data, at, count)
        self._count += count

    def _look_for_end(self) -> None:
        """The last byte stored is the last of an end delimiter."""
        end = self._end
        length = self._count - (len(end) or 1)
        if length < 0:
            return
        for index in range(len(end) - 1):
            if self._line[length + index] != end[index]:
                return
        self._length = length
        if self._has_byte_after_end:
            self._fault = self._fault or (DAMAGED if self._state == _ADRIFT else 0)
            self._state = _AFTER_END
        else:
            self._finish()

    def _finish(self) -> None:
        length = self._length
        if length and self._last == _LF and self._line[length - 1] == _CR:
            length -= 1
        if self._state != _ADRIFT:
            fault = self._fault or (TOO_LONG if length > LONGEST_LINE else 0)
            self._take(self._line, min(length, LONGEST_LINE), self._count, fault)
        self._enter(_BETWEEN)

    def fall_silent(self) -> None:
        if self._state > _BETWEEN and self._fault:
            self._take(self._line, min(self._count, LONGEST_LINE), self._count, self._fault)
        self._enter(_BETWEEN)

    def damage(self) -> None:
        """Bytes were lost before they got here."""
        self.lost += 1
        self.interrupt()

    def interrupt(self) -> None:
        """A break came, which may have hidden some."""
        if self._state > _BETWEEN or self._start < 0:
            self._fault = DAMAGED
