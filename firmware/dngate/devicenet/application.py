"""What the stack and the main loop ask of a profile."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from dngate.devicenet.node import Node

# Allocation choice bits.
EXPLICIT = const(0x01)
POLL = const(0x02)
CHANGE_OF_STATE = const(0x10)
CYCLIC = const(0x20)
ACK_SUPPRESSION = const(0x40)
UNPOLLED = const(0x70)  # the last three together

# What prepare() returns, if not the length of a response.
UNDECIDED = const(-1)  # it depends on bytes that are still to come
NO_RESPONSE = const(-2)


class Application:
    """A profile, as the stack sees it. The loop calls all of this with the heap locked."""

    node: "Node"
    # The loop sets this to Responder.give_way. A long advance() calls it between its steps.
    give_way: "Callable[[int], int]"

    choices = EXPLICIT | POLL
    explicit_produced_size = 67  # without the service byte
    explicit_consumed_size = 71
    default_io_rate_ms = 2500
    cos_consumes = True  # whether outputs come with a change-of-state or cyclic connection
    # Set by a profile that has shown news, if produce(False) would show it again. The
    # change-of-state connection then carries it too, although a poll came first.
    unannounced: bool
    # How many fragments before a poll's end prepare() is first called, at 500 kbit/s, where each
    # takes 230 us. They should outlast the longest job and prepare(). No job runs meanwhile.
    lead_fragments = 3

    # Sizes and assemblies must hold still while node.connections.io_established().
    produced_size = 0
    consumed_size = 0
    produced_assembly = 1
    consumed_assembly = 2
    largest_consumed_size: int
    inputs: bytearray  # as long as the largest produced size

    def resized(self) -> None:
        """For the profile's own objects to call when a setting may have changed the above."""

    def consume(self, outputs: bytearray, length: int) -> bool:
        """Take the outputs of a change-of-state or cyclic connection. False withholds the ack.

        They are borrowed, and may be short.
        """
        raise NotImplementedError

    def prepare(self, outputs: bytearray, seen: int, arrived: int, length: int) -> int:
        """Fill self.inputs with the response to a running PLC's poll, and return its length.

        Only `arrived` of the poll's `length` bytes are in outputs. After UNDECIDED this is called
        again with more, and `seen` is what had arrived before; 0 means start afresh.

        While arrived < length the poll may never end, or end at another length. So take nothing
        and lose nothing here: commit() follows if the response is used, and nothing else runs in
        between. A call with the whole poll is always committed.
        """
        raise NotImplementedError

    def commit(self, outputs: bytearray, length: int) -> None:
        """The prepared response is on its way, and the poll is whole: do what it promised."""

    def idle(self) -> None:
        """A poll came with no data: the PLC is in program mode."""

    def produce(self, running: bool) -> int:
        """Fill self.inputs and return its length. Take nothing new unless the PLC is running."""
        raise NotImplementedError

    def has_news(self) -> bool:
        """Whether a change-of-state connection should produce now."""
        raise NotImplementedError

    def outputs_lost(self, timed_out: bool) -> None:
        """The established output connection timed out, or else was released or deleted."""

    def master_lost(self) -> None:
        """The last connection has gone, and with it the owner."""

    def advance(self, now_ms: int) -> "bool | None":
        """Called in each round of the loop. True has it called again before any other job."""
        return None

    def fail(self) -> None:
        """The firmware is about to stop or restart: make the outputs safe."""


class Extension:
    """A part of the stack that only some profiles choose. It adds itself to node.extensions."""

    def powered_up(self) -> None:
        """The settings are loaded, and the controller is about to start."""

    def receive(self, can_id: int, data: bytearray, length: int, now_ms: int) -> None:
        """A frame that the node had no use for, in any state."""

    def advance(self, now_ms: int) -> None:
        """Called once in each round of the loop, with the heap locked."""

    def leaving(self, class_id: int) -> None:
        """A request to this class is about to take the node off line."""
