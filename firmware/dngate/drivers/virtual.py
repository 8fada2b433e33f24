"""A board in memory, whose time moves only when told to. For tests and for tools that need the
attribute tables. Like a real driver it allocates nothing while bytes and frames pass."""

from collections import deque

from dngate.drivers import BUS_OFF, DRAINED, POWER_ON, SENDING
from dngate.slots import HEAD, SLOT_ID_HIGH, SLOT_ID_LOW, SLOT_LENGTH, TAIL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import NoReturn

    from dngate.hardware import Buffer, Deployment, Ring

_WRAP = 0x3FFFFFFF
_QUEUE_BYTES = 4096
_ASSERTED_AT_REST = ("supply_24v", "network_power")


class BoardReset(BaseException):
    """Board.reset() cannot return, so it raises this."""


class VirtualCan:
    is_polled = False

    def __init__(self) -> None:
        self.lost = 0
        self.bit_rate = 0
        self.silent = self.is_bus_off = self.will_not_start = False
        self.announced = 0  # how far into the outbox send() has been told of
        self._identifiers: "Sequence[tuple[int, int]]" = ()

    def attach(self, inbox: "Ring", outbox: "Ring") -> None:
        self._in_frames = inbox.views()
        self._out_frames = outbox.views()
        self.announced = 0
        self.inbox = inbox
        self.outbox = outbox

    def start(self, bit_rate: int, identifiers: "Sequence[tuple[int, int]]", silent: bool) -> None:
        self.bit_rate = bit_rate
        self._identifiers = identifiers
        self.silent = silent
        self.is_bus_off = self.will_not_start

    def send(self) -> None:
        self.announced = self.outbox.cursor[HEAD]

    def service(self) -> int:
        if self.is_bus_off:
            return BUS_OFF
        return DRAINED if self.outbox.cursor[HEAD] == self.outbox.cursor[TAIL] else SENDING

    def abort(self) -> None:
        self.announced = self.outbox.cursor[TAIL] = self.outbox.cursor[HEAD]

    def transmit_errors(self) -> int:
        return 255 if self.is_bus_off else 0

    def receive_errors(self) -> int:
        return 0

    def deliver(self, can_id: int, data: "Buffer", length: int) -> None:
        """A frame arrives from the wire."""
        inbox = self.inbox
        head = inbox.cursor[HEAD]
        for identifier, mask in self._identifiers:
            if (can_id ^ identifier) & mask or self.is_bus_off:
                continue
            if (head + 1) & inbox.mask == inbox.cursor[TAIL]:
                self.lost += 1
                return
            frame = self._in_frames[head]
            for at in range(length):
                frame[at] = data[at]
            frame[SLOT_LENGTH] = length
            frame[SLOT_ID_LOW] = can_id & 0xFF
            frame[SLOT_ID_HIGH] = can_id >> 8
            inbox.cursor[HEAD] = (head + 1) & inbox.mask
            return

    def collect(self) -> "memoryview | None":
        """The next frame leaves for the wire. Its slot is good until the gateway runs again."""
        outbox = self.outbox
        tail = outbox.cursor[TAIL]
        if tail == self.announced or self.is_bus_off:
            return None
        outbox.cursor[TAIL] = (tail + 1) & outbox.mask
        return self._out_frames[tail]


class VirtualUart:
    def __init__(self) -> None:
        self.errors = 0
        self.lowest_baud = 300
        self.parities: "tuple[int, ...]" = (0, 1, 2, 5, 6)
        self.line = (9600, 0, 1, 0)
        # Each entry of from_device is a byte, with any error bits from bit 8 up.
        self.from_device: "deque[int]" = deque((), _QUEUE_BYTES)
        self.to_device: "deque[int]" = deque((), _QUEUE_BYTES)
        self._arrived: "deque[int]" = deque((), _QUEUE_BYTES)
        self._leaving: "deque[int]" = deque((), _QUEUE_BYTES)
        self._in_millibits = self._out_millibits = 0

    def supports(self, baud: int, parity: int, stop_bits: int) -> bool:
        return baud >= self.lowest_baud and parity in self.parities

    def configure(self, baud: int, parity: int, stop_bits: int, wiring: int) -> None:
        self.line = (baud, parity, stop_bits, wiring)

    def read(self, buffer: bytearray) -> int:
        count = 0
        while self._arrived and count < len(buffer) and not self.errors:
            entry = self._arrived.popleft()
            buffer[count] = entry & 0xFF
            self.errors = entry >> 8
            count += 1
        return count

    def write(self, buffer: bytearray, count: int) -> None:
        for at in range(count):
            self._leaving.append(buffer[at])

    def pending(self) -> int:
        return len(self._leaving)

    def tick(self) -> None:
        """A millisecond passes on both wires."""
        self._in_millibits = self._shift(self.from_device, self._arrived, self._in_millibits)
        self._out_millibits = self._shift(self._leaving, self.to_device, self._out_millibits)

    def _shift(self, source: "deque[int]", target: "deque[int]", millibits: int) -> int:
        if not source:
            return 0
        baud, parity, stop_bits, _ = self.line
        character = 1000 * (9 + (parity != 0) + stop_bits)
        millibits += baud
        while source and millibits >= character:
            millibits -= character
            target.append(source.popleft())
        return millibits if source else 0


class VirtualStore:
    sustained_interval_ms = 10_000

    def __init__(self) -> None:
        self.record: "bytes | None" = None
        self.saves = 0
        self.is_slow = self.is_broken = False

    def load(self) -> "bytes | None":
        if self.is_broken:
            raise OSError(5)
        return self.record

    def stalls(self, size: int) -> bool:
        return self.is_slow

    def save(self, record: "Buffer") -> None:
        if self.is_broken:
            raise OSError(5)
        self.saves += 1
        self.record = bytes(record)


class VirtualBoard:
    """Every pin is wired, except those in deployment["board"]["unwired"]."""

    def __init__(self, deployment: "Deployment") -> None:
        wiring = deployment.get("board") or {}
        self.can = VirtualCan()
        self.uarts = [VirtualUart() for _ in range(wiring.get("channels", 4))]
        self.store = VirtualStore()
        self.unique_id = bytes(range(1, 13))
        self.reset_cause = POWER_ON
        self.switches = {"mac": 99, "rate": 9, "serial": 9}
        self.switches.update(deployment.get("switches", {}))
        self.pins: "dict[str, int]" = {}
        self.crash = ""
        self.now_ms = self.collections = 0
        self.is_watched = False
        self.ticks_ms: "Callable[[], int]" = lambda: self.now_ms
        self.ticks_us: "Callable[[], int]" = lambda: self._now_us
        self._now_us = 0
        self._unwired = wiring.get("unwired", ())

    def tick(self) -> None:
        """A millisecond passes."""
        self.now_ms = (self.now_ms - _WRAP) & _WRAP
        self._now_us = (self._now_us - _WRAP + 999) & _WRAP
        for uart in self.uarts:
            uart.tick()

    def input(self, name: str) -> "Callable[[], int] | None":
        self.pins.setdefault(name, int(name in _ASSERTED_AT_REST))
        return None if name in self._unwired else lambda: self.pins[name]

    def output(self, name: str) -> "Callable[[int], object] | None":
        def write(value: int) -> None:
            self.pins[name] = int(value)

        write(0)
        return None if name in self._unwired else write

    def switch(self, name: str) -> int:
        return self.switches[name]

    def start_watchdog(self) -> None:
        self.is_watched = True

    def rest(self) -> None:
        pass

    def stop(self) -> None:
        self.is_watched = False

    def reset(self) -> "NoReturn":
        raise BoardReset

    def record_crash(self, text: str) -> None:
        self.crash = text

    def last_crash(self) -> str:
        return self.crash

    def free_heap(self) -> int:
        return 0x8000

    def collect(self) -> None:
        self.collections += 1
