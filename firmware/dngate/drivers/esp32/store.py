"""Settings in ESP-IDF's NVS, which spreads the wear and survives a cut during a write.

Flashing MicroPython again wipes NVS but spares the files, so a file keeps a copy of the record.
"""

import os

from esp32 import NVS  # type: ignore[import-not-found]
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.hardware import Buffer

_NOT_FOUND = const(-0x1102)  # ESP_ERR_NVS_NOT_FOUND
_LARGEST_RECORD = const(4096)


class NvsStore:
    # At this pace a record of 1 KB erases each of NVS's six sectors some 25,000 times a year.
    sustained_interval_ms = 60_000

    def __init__(self, name: str = "dngate") -> None:
        self._nvs = NVS(name)
        self._copy = name + ".sav"

    def load(self) -> "bytes | None":
        buffer = bytearray(_LARGEST_RECORD)
        try:
            record = bytes(buffer[: self._nvs.get_blob("settings", buffer)])
        except OSError as error:
            copy = self._read_copy()
            # NVS drops an entry that fails its checksum, which would pass for a new board.
            if copy is None and (error.args[0] != _NOT_FOUND or self._has_saved()):
                raise
            return copy
        if record != self._read_copy():
            try:
                self._write_copy(record)
            except OSError:
                pass  # the record is good; the next save will report the fault
        return record

    def stalls(self, size: int) -> bool:
        return True  # any write may erase a sector, and NVS doesn't say which will

    def save(self, record: "Buffer") -> None:
        self._nvs.set_blob("settings", record)
        self._nvs.set_i32("saved", 1)  # NVS skips the write of an unchanged value
        self._nvs.commit()
        self._write_copy(record)

    def _has_saved(self) -> bool:
        try:
            return bool(self._nvs.get_i32("saved"))
        except OSError:
            return False

    def _read_copy(self) -> "bytes | None":
        try:
            with open(self._copy, "rb") as file:
                return bytes(file.read())
        except OSError:
            return None

    def _write_copy(self, record: "Buffer") -> None:
        unfinished = self._copy + "~"
        with open(unfinished, "wb") as file:
            file.write(record)
        os.rename(unfinished, self._copy)  # on littlefs a cut leaves the old file or the new
