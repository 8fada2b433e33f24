"""Settings in a file: the record, then its CRC-32."""

import binascii
import errno
import os
import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.hardware import Buffer


def read_file(path: str) -> "bytes | None":
    try:
        with open(path, "rb") as file:
            return bytes(file.read())
    except OSError as error:
        if error.errno == errno.ENOENT:
            return None
        raise


def replace_file(path: str, content: bytes) -> None:
    """Being killed at any moment leaves the old file or the new one."""
    with open(path + ".new", "wb") as file:
        file.write(content)
    # MicroPython has no replace(), and on Windows rename() refuses to overwrite.
    getattr(os, "replace", os.rename)(path + ".new", path)


def _check(record: "Buffer") -> bytes:
    # Seeded, or a file of zeros would pass as an empty record.
    return struct.pack("<I", binascii.crc32(record, 1))


class FileStore:
    sustained_interval_ms = 0

    def __init__(self, path: str) -> None:
        self._path = path

    def load(self) -> "bytes | None":
        content = read_file(self._path)
        if content is None:
            return None
        if content[-4:] != _check(content[:-4]):
            raise OSError(errno.EIO)
        return content[:-4]

    def stalls(self, size: int) -> bool:
        return False

    def save(self, record: "Buffer") -> None:
        replace_file(self._path, bytes(record) + _check(record))
