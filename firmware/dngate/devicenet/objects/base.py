"""What every object shares: Get and Set, driven by its attribute rows."""

from struct import pack_into

from micropython import const

from dngate.devicenet.attributes import GET, SET, SHORT_STRING, SIZES, SIZING, STORED
from dngate.devicenet.status import (
    NO_PERMISSION,
    NO_SUCH_ATTRIBUTE,
    NOT_ENOUGH_DATA,
    NOT_SETTABLE,
    OBJECT_STATE_CONFLICT,
    SERVICE_NOT_SUPPORTED,
    Refusal,
    expect_length,
)
from dngate.kernels import put
from dngate.memory import boot_only

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from dngate.devicenet.attributes import Attr
    from dngate.devicenet.node import Node

GET_ATTRIBUTES_ALL = const(0x01)
RESET = const(0x05)
GET_ATTRIBUTE_SINGLE = const(0x0E)
SET_ATTRIBUTE_SINGLE = const(0x10)


class CipObject:
    """One instance of a class.

    A row named x reads and writes self.x, unless the object has a method get_x() or
    set_x(value). set_x may return data for the response. A Get must make no garbage, so bytes
    that do not stand ready come from copy_x(target, at), which returns where they end.
    """

    CLASS_ID: int
    REVISION = 1
    CLASS_ATTRIBUTES: "tuple[int, ...]" = (1, 2, 6, 7)
    saved_rows: "tuple[Attr, ...]" = ()  # if some of its rows stand for all in the store
    node: "Node"

    def __init__(self, rows: "tuple[Attr, ...]", instance: int = 1) -> None:
        self.rows = rows
        self.instance = instance
        for row in rows:
            if row.default is not None:
                setattr(self, row.name, row.default)

    @boot_only
    def join(self, node: "Node") -> None:
        self.node = node
        # hasattr() would keep every name that it is asked about on a board's heap, for ever.
        members = list(self.__dict__)
        kind: type = type(self)
        while kind is not CipObject:
            members.extend(kind.__dict__)
            kind = kind.__bases__[0]
        for row in self.rows:
            if "get_" + row.name in members:
                row.getter = "get_" + row.name
            if "copy_" + row.name in members:
                row.copier = "copy_" + row.name
            if "set_" + row.name in members:
                row.setter = "set_" + row.name

    def class_exists(self) -> bool:
        return True

    def exists(self) -> bool:
        return self.class_exists()

    def settable(self, row: "Attr") -> bool:
        return bool(row.access & SET)

    def adjust(self, row: "Attr", value: "Any") -> "Any":
        """The value that a Set of this one would store."""
        return value

    def check(self, row: "Attr", value: "Any") -> None:
        """Raise Refusal for a value that is in range but cannot be used."""

    def apply(self) -> None:
        """Act on the attributes' values: at power-up, and after each Set that changes one."""

    @boot_only
    def powered_up(self) -> None:
        """Called once, when the stored settings are loaded."""
        self.apply()

    def reset(self, data: bytes) -> None:
        raise Refusal(SERVICE_NOT_SUPPORTED)

    def reset_class(self, data: bytes) -> None:
        """A Reset of instance 0, which the class's first instance serves."""
        raise Refusal(SERVICE_NOT_SUPPORTED)

    def serve(self, service: int, data: bytes) -> bytes:
        """Return the response's data, or raise Refusal."""
        if service == RESET:
            self.reset(data)
            return b""
        if service not in (GET_ATTRIBUTE_SINGLE, SET_ATTRIBUTE_SINGLE):
            raise Refusal(SERVICE_NOT_SUPPORTED)
        if not data:
            raise Refusal(NOT_ENOUGH_DATA)
        row = self.row(data[0])
        if not row:
            raise Refusal(NO_SUCH_ATTRIBUTE)
        if service == SET_ATTRIBUTE_SINGLE:
            return self.write(row, data[1:])
        if not row.access & GET:
            raise Refusal(NO_PERMISSION)
        expect_length(data, 1, 1)
        reply = self.node.explicit.response
        return bytes(memoryview(reply)[1 : self.read_into(row, reply, 1)])

    def row(self, number: int) -> "Attr | None":
        for row in self.rows:
            if row.number == number:
                return row
        return None

    def value(self, row: "Attr") -> "Any":
        getter = getattr(type(self), row.getter, None)  # a bound method would be garbage
        return getter(self) if getter else getattr(self, row.name)

    def read(self, row: "Attr") -> bytes:
        """Not for a row with a copy_ method."""
        return row.encode(self.value(row))

    def read_into(self, row: "Attr", target: bytearray, at: int) -> int:
        """Returns where the value ends. A number spoils up to three bytes after that."""
        size = SIZES.get(row.kind)
        if size:
            pack_into("<I", target, at, self.value(row))
            return at + size
        start = at + (row.kind == SHORT_STRING)
        copier = getattr(type(self), row.copier, None)
        if copier:
            end: int = copier(self, target, start)
        else:
            value = self.value(row)
            end = put(target, start, value, len(value))
        if start > at:
            target[at] = end - start
        return end

    def write(self, row: "Attr", data: bytes) -> bytes:
        if not self.settable(row):
            # A switch fixes it. A tool downloads every parameter, and stops at a refusal.
            if row.access & SET and data == self.read(row):
                return b""
            raise Refusal(NOT_SETTABLE)
        value = self.adjust(row, row.decode(data))
        changes = value != getattr(self, row.name, None)
        if changes and row.access & SIZING and self.node.connections.io_established():
            raise Refusal(OBJECT_STATE_CONFLICT)
        row.check_range(value)
        self.check(row, value)
        setter = getattr(self, row.setter, None)
        reply = None
        if setter:
            reply = setter(value)
        elif changes:
            setattr(self, row.name, value)
            self.apply()
        if changes and row.access & STORED:
            self.node.settings_changed = True
        return reply or b""

    def store(self, name: str, value: object) -> None:
        """Change a stored attribute other than by a Set."""
        if getattr(self, name) != value:
            setattr(self, name, value)
            self.node.settings_changed = True

    def saved(self, row: "Attr") -> "Any":
        """What the store is to keep for this row."""
        return getattr(self, row.name)

    @boot_only
    def restore(self, row: "Attr", value: "Any") -> None:
        setattr(self, row.name, value)
