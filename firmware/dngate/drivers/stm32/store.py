"""Settings as a log of records in flash that neither MicroPython nor its filesystem uses.

A record is written in this order, in little-endian words:

    size | ~size << 16,  sequence number,  data padded to a word,  CRC-32 of all that,  0

One without its last word was cut short and is passed over. One that has it and fails the CRC
was damaged afterwards.
"""

import os
from binascii import crc32
from struct import pack, unpack_from

from micropython import const
from uctypes import bytearray_at

from dngate.drivers.stm32.flash import erase, program, require_supply
from dngate.memory import boot_only

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from dngate.hardware import Buffer

_SECTOR_8 = const(0x08080000)  # where the F446RE's flash ends
_SECTOR_BYTES = const(0x20000)
_OVERHEAD = const(16)
_PART_BYTES = const(256)
_EIO = const(5)
# A sector is good for 10,000 erases. Two last ten years at this pace, with 200 bytes a record.
_LOG_INTERVAL_MS = const(26_000)
_FILE_INTERVAL_MS = const(3_600_000)  # every save to a file erases
_FILE = "settings.bin"


def _logged(size: int) -> int:
    return _OVERHEAD + (size + 3 & ~3)


def _parts(record: "Buffer", sequence: int) -> "Iterator[bytes]":
    """A little at a time: the heap may have no room for another copy of a large record."""
    size = len(record)
    part = pack("<HHI", size, size ^ 0xFFFF, sequence)
    crc = crc32(part)
    yield part
    for at in range(0, size, _PART_BYTES):
        part = bytes(record[at : at + _PART_BYTES])
        part += bytes(-len(part) & 3)
        crc = crc32(part, crc)
        yield part
    yield pack("<I", crc)
    yield bytes(4)


class _Log:
    """One stretch of flash, and the newest whole record in it."""

    def __init__(self, address: int, size: int) -> None:
        self._address = address
        self._memory = memoryview(bytearray_at(address, size))
        self.read()

    def read(self) -> None:
        memory = self._memory
        size = len(memory)
        self.sequence = 0
        self._record: memoryview | None = None
        self.damaged = False  # in what came after that record
        end = 0
        while end < size and not self.is_blank(end, 4):
            start = end
            length, inverse = unpack_from("<HH", memory, start)
            end += _logged(length)
            if length | inverse == 0xFFFF and length & inverse:
                end = start + 4  # cut short within its first word
            elif length ^ inverse != 0xFFFF or end > size:
                self.damaged = True
                end = size
            elif not self.is_blank(end - 4, 4):
                crc = unpack_from("<I", memory, end - 8)[0]
                self.damaged = crc32(memory[start : end - 8]) != crc
                if not self.damaged:
                    self.sequence = unpack_from("<I", memory, start + 4)[0]
                    self._record = memory[start + 8 : start + 8 + length]
        self._end = end

    def is_blank(self, start: int, size: int) -> bool:
        return self._memory[start : start + size] == b"\xff" * size

    def has_room(self, size: int) -> bool:
        """A full log, which a waiting save asks again and again, answers without allocating."""
        size = _logged(size)
        room = len(self._memory) - self._end
        # The next word too, or whatever lies there would be read as a newer record.
        return size <= room and self.is_blank(self._end, min(size + 4, room))

    @boot_only
    def load(self) -> "bytes | None":
        if self.damaged:
            raise OSError(_EIO)
        return None if self._record is None else bytes(self._record)

    def append(self, record: "Buffer", sequence: int) -> None:
        start = end = self._end
        self._end = len(self._memory)  # nothing may follow a write that failed
        for part in _parts(record, sequence):
            try:
                program(self._address + end, part)
            except OSError:  # it stopped between two words, so the log can go on behind it
                self._end = start if self.is_blank(start, 4) else start + _logged(len(record))
                raise
            if self._memory[end : end + len(part)] != part:
                raise OSError(_EIO)
            end += len(part)
        self._end = end
        self.sequence = sequence
        self._record = self._memory[start + 8 : start + 8 + len(record)]
        self.damaged = False


class SectorStore:
    """Two sectors in turn. The one with the newest record is never erased."""

    sustained_interval_ms = _LOG_INTERVAL_MS

    def __init__(self, sectors: "list[int]") -> None:
        logs = [(_Log(_SECTOR_8 + (n - 8) * _SECTOR_BYTES, _SECTOR_BYTES), n) for n in sectors]
        logs.sort(key=lambda item: (item[0].sequence, item[0].damaged))
        (self._spare, self._spare_sector), (self._log, self._sector) = logs
        # Now, while no scanner waits, so that a whole sector can be filled without a stall.
        try:
            if not all(self._spare.is_blank(at, 1024) for at in range(0, _SECTOR_BYTES, 1024)):
                erase(self._spare_sector)
            self._spare_is_blank = True
        except OSError:  # the supply is low
            self._spare_is_blank = False

    @boot_only
    def load(self) -> "bytes | None":
        return self._log.load()

    def stalls(self, size: int) -> bool:
        return not (self._spare_is_blank or self._log.has_room(size))

    def save(self, record: "Buffer") -> None:
        sequence = self._log.sequence + 1
        if self._log.has_room(len(record)):
            self._log.append(record, sequence)
            return
        require_supply()  # or a blank sector would have to be erased again
        if not self._spare_is_blank:
            erase(self._spare_sector)
        self._spare_is_blank = False
        self._spare.read()
        self._spare.append(record, sequence)
        self._log, self._spare = self._spare, self._log
        self._sector, self._spare_sector = self._spare_sector, self._sector


class TailStore:
    """For the F446RE, whose last sector also holds MicroPython and so can never be erased.

    Once the log is full a file takes over, which is neither quick nor safe against a power cut.
    """

    sustained_interval_ms = _LOG_INTERVAL_MS

    def __init__(self, size: int) -> None:
        self._log = _Log(_SECTOR_8 - size, size)
        self._in_file = _FILE in os.listdir()

    @boot_only
    def load(self) -> "bytes | None":
        if self._in_file:
            with open(_FILE, "rb") as file:
                return bytes(file.read())
        return self._log.load()

    def stalls(self, size: int) -> bool:
        return self._in_file or not self._log.has_room(size)

    def save(self, record: "Buffer") -> None:
        if self.stalls(len(record)):
            require_supply()
            self.sustained_interval_ms = _FILE_INTERVAL_MS
            with open(_FILE, "wb") as file:
                self._in_file = True
                file.write(record)
        else:
            self._log.append(record, self._log.sequence + 1)
