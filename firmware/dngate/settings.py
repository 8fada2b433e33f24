"""Stored settings: their format, and when they are saved.

Format 1, integers little-endian:

    01  name length  profile name  entries...  CRC-32 of all before it
    entry: class  instance  attribute  length  the value as a Get returns it

Only values that differ from the factory's have an entry.
"""

from binascii import crc32

from micropython import const, heap_lock, heap_unlock

from dngate.devicenet.attributes import KEPT, SIZES, STORED
from dngate.devicenet.objects.identity import MINOR_RECOVERABLE_FAULT
from dngate.devicenet.status import Refusal
from dngate.devicenet.timing import WRAP
from dngate.drivers import TRY_AGAIN
from dngate.memory import boot_only, lasting_buffer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.devicenet.node import Node
    from dngate.hardware import Buffer, Store

_VERSION = const(1)
_QUIET_MS = const(250)  # a tool's run of Sets becomes one save
_LATEST_MS = const(700)
_BURST_SAVES = const(100)


def _seal(body: "Buffer") -> bytes:
    checksum: int = crc32(body)
    return checksum.to_bytes(4, "little")


class Settings:
    def __init__(self, node: "Node", store: "Store", profile: str) -> None:
        self._node = node
        self._store = store
        self._header = bytes((_VERSION, len(profile))) + profile.encode()
        self._saved = _seal(self._header)  # that of the record in the store, or b"" if in doubt
        longest = len(self._header) + 4
        for each in node.objects:
            for row in each.saved_rows or each.rows:
                if row.access & STORED:
                    longest += 4 + (SIZES.get(row.kind) or 1 + (row.high or len(row.default)))
        # A used heap may have no piece that long.
        self._buffer = memoryview(lasting_buffer(longest))
        self._record: "Buffer" = b""  # encoded, and waiting for a moment to be saved
        self._dirty = False
        self.is_due = False  # for a step()
        self._first_ms = self._last_ms = self._credited_ms = 0
        self._credit = _BURST_SAVES

    @boot_only
    def load(self) -> bool:
        """Set the objects' attributes. False, and a visible fault, if any had to be left out."""
        try:
            record = self._store.load()
            whole = record is None or self._decode(record)
        except OSError:
            whole = False
        if not whole:
            self._saved = b""
            self._node.identity.faults |= MINOR_RECOVERABLE_FAULT
        return whole

    @boot_only
    def _decode(self, record: bytes) -> bool:
        body = memoryview(record)[:-4]
        if len(body) < 2 or _seal(body) != record[-4:] or body[0] != _VERSION:
            return False
        self._saved = record[-4:]
        # Another profile gives the same numbers other meanings, but the address still holds.
        needed = STORED if record.startswith(self._header) else KEPT
        whole = True
        at = 2 + body[1]
        while at + 4 <= len(body):
            class_id, instance, number, length = body[at : at + 4]
            at += 4 + length
            for each in self._node.router.classes.get(class_id, ()):
                for row in each.saved_rows or each.rows if each.instance == instance else ():
                    if row.number != number or not row.access & needed:
                        continue
                    try:
                        value = each.adjust(row, row.decode(bytes(body[at - length : at])))
                        row.check_range(value)
                        each.check(row, value)
                        each.restore(row, value)
                    except Refusal:
                        whole = False
        return whole and at == len(body)

    def _encode(self) -> memoryview:
        wanted = KEPT if self._node.factory_reset else STORED
        at = self._append(0, self._header)
        for each in self._node.objects:
            for row in each.saved_rows or each.rows:
                if row.access & wanted and each.saved(row) != row.default:
                    data = row.encode(each.saved(row))
                    data = bytes((each.CLASS_ID, each.instance, row.number, len(data))) + data
                    at = self._append(at, data)
        return self._buffer[: self._append(at, _seal(self._buffer[:at]))]

    def _append(self, at: int, data: bytes) -> int:
        self._buffer[at : at + len(data)] = data
        return at + len(data)

    def advance(self, now_ms: int) -> None:
        """Decides whether a step is due. Both are called with the heap locked."""
        node = self._node
        if node.settings_changed:
            node.settings_changed = False
            self._record = b""
            self._last_ms = now_ms
            if not self._dirty:
                self._dirty = True
                self._first_ms = now_ms
        if (now_ms - self._credited_ms) & WRAP >= self._store.sustained_interval_ms:
            self._credited_ms = now_ms
            self._credit = min(self._credit + 1, _BURST_SAVES)
        if not (self._dirty and self._credit):
            self.is_due = False
        elif self._record:
            is_running = node.connections.io_established()
            heap_unlock()
            self.is_due = not (is_running and self._store.stalls(len(self._record)))
            heap_lock()
        else:
            is_quiet = (now_ms - self._last_ms) & WRAP >= _QUIET_MS
            self.is_due = is_quiet or (now_ms - self._first_ms) & WRAP >= _LATEST_MS

    def step(self) -> None:
        """Encode the record, or save the one that is encoded. Each takes milliseconds."""
        self.is_due = False
        heap_unlock()
        if self._record:
            self._save(self._record)
        else:
            self._record = self._encode()
        heap_lock()

    def flush(self) -> None:
        """Save now, however long it takes."""
        node = self._node
        if self._dirty or node.settings_changed or node.factory_reset:
            node.settings_changed = False
            self._save(self._encode())

    def _save(self, record: "Buffer") -> None:
        self._dirty = self.is_due = False
        self._record = b""
        seal = bytes(record[-4:])
        if seal == self._saved:
            return
        self._credit = max(self._credit - 1, 0)
        identity = self._node.identity
        try:
            self._store.save(record)
            self._saved = seal
            identity.faults &= ~MINOR_RECOVERABLE_FAULT
        except OSError as error:
            if TRY_AGAIN in error.args:
                self._node.settings_changed = True
            self._saved = b""
            identity.faults |= MINOR_RECOVERABLE_FAULT
