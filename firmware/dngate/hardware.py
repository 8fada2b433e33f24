"""What the firmware asks of a board. Only the type checker imports this module.

A driver package offers `open_board(deployment) -> Board`. Unless a method says otherwise it
returns at once, and allocates nothing: the loop calls it with the heap locked.
"""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn, Protocol

Buffer = bytes | bytearray | memoryview

# The contents of deployment.json:
#   version   1
#   profile   "cdn066"
#   dialect   "spec" or "manual"
#   identity  overrides of vendor, device_type, product_code, revision ([major, minor]), name
#             and serial_number
#   parser    for the instrument profile, if the owner has one: its "name" and its "source"
#   switches  positions of "mac", "rate" and "serial", for each switch that the board does not read
#   board     the board's data file, resolved for the profile; only its driver looks inside
#   modules   where main.py finds `run` ("boot"), `open_board` ("driver") and `build` ("profile")
# A tool that opens a board only to look at it adds "is_for_tool": it must not then restart.
Deployment = dict[str, Any]


class Ring(Protocol):
    """CAN frames between one writer and one reader, either of which may be an interrupt.

    dngate/slots.py has the layout. Both cursors wrap with `mask`.
    """

    slots: bytearray
    cursor: bytearray
    mask: int

    def views(self) -> list[memoryview]:
        """One for each slot. They outweigh the slots, so only a driver that needs them asks."""


class Can(Protocol):
    lost: int  # frames dropped by a full controller or inbox; the firmware may zero it
    # No hard interrupt moves frames, so they wait in a small FIFO while the loop is busy. The loop
    # then calls service() in every pass, and does long work only when no poll can be arriving.
    is_polled: bool

    def attach(self, inbox: Ring, outbox: Ring) -> None:
        """Called once. Only 11-bit data frames of at most 8 bytes may enter the inbox."""

    def start(self, bit_rate: int, identifiers: Sequence[tuple[int, int]], silent: bool) -> None:
        """(Re)start the controller, which ends a bus-off. May allocate.

        identifiers holds at most four (identifier, mask) filters; a mask bit of 1 compares.
        A controller that won't start raises nothing: service() reports BUS_OFF.
        """

    def send(self) -> None:
        """The outbox has new frames. They leave in order and back to back.

        A polled controller stays here a few milliseconds for that, and receives meanwhile.
        """

    def service(self) -> int:
        """Called between other jobs, at least once a millisecond or so.

        Returns DRAINED if every frame from the outbox has been acknowledged, else SENDING; or
        BUS_OFF, which lasts, in silence, until start().
        """

    def abort(self) -> None:
        """Give up the frames in the controller, and empty the outbox. May allocate."""

    def transmit_errors(self) -> int:
        """The controller's own counter, up to 255."""

    def receive_errors(self) -> int:
        """The same for frames received."""


class Uart(Protocol):
    """Always eight data bits: the serial layer makes 7-bit formats from them.

    One with interrupts may also have time_bytes(), for booting. That returns a function which gives
    the ticks_us() of the newest byte to arrive: never sooner than the middle of its stop bit.
    """

    # PARITY_ERROR and FRAMING_ERROR describe the last byte that read() gave; OVERRUN says that
    # bytes were lost after it. The caller zeroes this when it has taken note.
    errors: int

    def supports(self, baud: int, parity: int, stop_bits: int) -> bool:
        """parity is NO_PARITY, EVEN, ODD, MARK or SPACE, as a ninth bit."""

    def configure(self, baud: int, parity: int, stop_bits: int, wiring: int) -> None:
        """Called before all else, and later only while pending() is 0. May allocate.

        TWO_WIRE asserts the channel's `de` pin only while sending and drops our own echo;
        FOUR_WIRE keeps it asserted; RS232 leaves it off.
        """

    def read(self, buffer: bytearray) -> int:
        """Move waiting bytes to the start of buffer and return how many.

        Stops after a damaged byte, where the hardware can tell which one it was. A break is
        one such byte: 0x00, with FRAMING_ERROR and no PARITY_ERROR. The serial layer drops it.
        """

    def write(self, buffer: bytearray, count: int) -> None:
        """Queue the first count bytes. The caller keeps pending() at or below 128."""

    def pending(self) -> int:
        """Bytes written whose stop bit has not ended. Called on every round of the loop."""


class Store(Protocol):
    """Keeps one record of up to 4,096 bytes. All of it may allocate."""

    # A long run of saves is slowed to one in this time, so that the flash lasts.
    sustained_interval_ms: int

    def load(self) -> bytes | None:
        """The last record saved whole, or None if there never was one. OSError if damaged."""

    def stalls(self, size: int) -> bool:
        """Whether saving this many bytes now would hold up the loop for more than 10 ms."""

    def save(self, record: Buffer) -> None:
        """A power cut leaves the old record or this one, which is borrowed. OSError if it failed.

        With the errno TRY_AGAIN the supply was too low, and the save is worth repeating.
        """


class Board(Protocol):
    can: Can
    store: Store
    unique_id: bytes
    reset_cause: int  # POWER_ON, RESET_PIN, WATCHDOG or SOFTWARE
    # Both wrap at 2**30. They are attributes so that a board can put time.ticks_ms itself here.
    ticks_ms: Callable[[], int]
    ticks_us: Callable[[], int]

    @property
    def uarts(self) -> Sequence[Uart]:
        """Serial channel 1 first. There may be fewer than the profile could use."""

    def input(self, name: str) -> Callable[[], int] | None:
        """A reader for a pin such as "cts1": 1 is asserted, analog is 0-4095. None if unwired.

        "network_power" is asserted while the trunk has its 24 V.
        """

    def output(self, name: str) -> Callable[[int], object] | None:
        """A writer for a pin such as "ms_green", which is off until written. None if unwired."""

    def switch(self, name: str) -> int:
        """The position now of "mac" (0-99), "rate" or "serial" (0-9)."""

    def start_watchdog(self) -> None:
        """Called once, just before the loop starts."""

    def rest(self) -> None:
        """Called after each round of the loop: feeds the watchdog. Only the PC sleeps here."""

    def stop(self) -> None:
        """Ctrl-C ended the loop: go quiet on the bus, and keep the watchdog from firing."""

    def reset(self) -> NoReturn:
        """Start again as after a power cycle."""

    def record_crash(self, text: str) -> None:
        """Keep up to 200 characters across reset(), without wearing out the flash. May block."""

    def last_crash(self) -> str:
        """What record_crash() was last given, or ""."""

    def free_heap(self) -> int:
        """In bytes. May take a millisecond."""

    def collect(self) -> None:
        """Collect garbage. Takes milliseconds, during which no frame or byte may be lost."""
