"""A placeholder identity, and the value by which a scanner knows that a unit needs its settings."""

from binascii import crc32

from micropython import const

from dngate.devicenet.attributes import KEPT, STORED, UINT, USINT, Attr
from dngate.devicenet.objects.base import GET_ATTRIBUTES_ALL, CipObject
from dngate.devicenet.objects.identity import Identity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PLACEHOLDER_VENDOR = const(65000)  # dngate has no vendor ID; this is far above those assigned
_COMMUNICATIONS_ADAPTER = const(12)
_MIXER = const(12347)  # with plain XOR, the same change to two objects would cancel

_ROWS = (
    Attr(8, "device_state", USINT, label="Device state",
         names={3: "operational", 4: "major-fault", 5: "unrecoverable-fault"},
         help="A major fault means that the settings cannot be run."),
    Attr(9, "consistency_value", UINT, label="Configuration consistency value", group="Network",
         help="A checksum of the settings, less the address and the bit rate."),
)  # fmt: skip


def _is_summed(row: Attr) -> bool:
    return row.access & (STORED | KEPT) == STORED


class Summed(CipObject):
    """An object with settings of the profile's own. Its apply() must call this one."""

    def apply(self) -> None:
        data = bytes((self.CLASS_ID, self.instance))
        for row in self.saved_rows or self.rows:
            if _is_summed(row):
                data += row.encode(self.saved(row))
        self.checksum: int = crc32(data) & 0xFFFF


class OwnIdentity(Identity):
    def __init__(
        self, product_code: int, name: str, overrides: "dict[str, Any]", unique_id: bytes
    ) -> None:
        factory = (_PLACEHOLDER_VENDOR, _COMMUNICATIONS_ADAPTER, product_code, (1, 1), name)
        super().__init__(factory, overrides, unique_id, _ROWS)

    def powered_up(self) -> None:
        objects = self.node.objects
        self._summed = [each for each in objects if isinstance(each, Summed)]
        self._others = [
            (each, row)
            for each in objects
            for row in each.rows
            if _is_summed(row) and not isinstance(each, Summed)
        ]

    def get_consistency_value(self) -> int:
        """Reading every setting anew would take longer than a poll may wait."""
        total = 0
        for other, row in self._others:  # the standard objects' settings are small numbers
            total = (_MIXER * total + getattr(other, row.name)) & 0xFFFF
        for each in self._summed:
            total = (_MIXER * total + each.checksum) & 0xFFFF
        return total

    def serve(self, service: int, data: bytes) -> bytes:
        reply = super().serve(service, data)
        return reply + self.read(_ROWS[1]) if service == GET_ATTRIBUTES_ALL else reply
