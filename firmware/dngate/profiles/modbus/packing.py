"""A command's settings as one entry in the store: attributes 1 to 14, each as a Get returns it.

With an entry for each, a full table's record would be too large for a pyboard's heap, and making
it would keep polls waiting.
"""

from struct import pack

from micropython import const

from dngate.devicenet.attributes import RAW, SIZES, STORED, Attr
from dngate.devicenet.status import expect_length
from dngate.memory import boot_only
from dngate.profiles.shared.identity import Summed

_SETTINGS = const(14)


class PackedCommand(Summed):
    saved_rows = (Attr(0, "packed", RAW, STORED, high=47, default=b"\1\0\0\0\1" + bytes(18)),)

    slave: int
    function: int
    address: int
    count: int
    period_ms: int
    word_order: int
    write_when: int
    on_silence: int
    on_idle: int
    on_fault: int
    idle_value: int
    fault_value: int
    data_type: int

    def saved(self, row: Attr) -> bytes:
        text: bytes = getattr(self, "name")  # noqa: B009  # or the linker would keep every row's name
        numbers: bytes = pack(
            "<BBHHHBBBBBIIB",
            self.slave, self.function, self.address, self.count, self.period_ms, self.word_order,
            self.write_when, self.on_silence, self.on_idle, self.on_fault, self.idle_value,
            self.fault_value, len(text),
        )  # fmt: skip
        return numbers + text + bytes((self.data_type,))

    @boot_only
    def restore(self, _: Attr, data: bytes) -> None:
        """All or nothing: half a command would write to the wrong place."""
        values = []
        for row in self.rows[:_SETTINGS]:
            size = SIZES.get(row.kind) or 1 + sum(data[:1])
            value = row.decode(data[:size])
            row.check_range(value)
            values.append((row, value))
            data = data[size:]
        expect_length(data, 0, 0)
        for row, value in values:
            setattr(self, row.name, value)
