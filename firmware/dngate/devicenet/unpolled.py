"""Connection instance 4: inputs sent on a change of state, or cyclically."""

from dngate.devicenet.application import ACK_SUPPRESSION, CHANGE_OF_STATE, UNPOLLED, Extension
from dngate.devicenet.objects.ack_handler import AckHandler
from dngate.devicenet.objects.assembly import copy_assembly_path
from dngate.devicenet.objects.connection import CONFIGURING, ESTABLISHED, Connection
from dngate.devicenet.status import INVALID_VALUE, OBJECT_STATE_CONFLICT, Refusal
from dngate.devicenet.timing import WRAP
from dngate.kernels import copy, put
from dngate.memory import lasting_buffer
from dngate.slots import HEAD, TAIL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.devicenet.attributes import Attr
    from dngate.devicenet.node import Node


class UnpolledConnection(Connection):
    NAMED_BY = HELD_BY = UNPOLLED

    consumed_size = 0

    def __init__(self, largest_size: int) -> None:
        super().__init__(4)
        self.ack_handler = AckHandler()
        # A poll may refill the inputs before our retry.
        self._message = lasting_buffer(largest_size)
        self._length = self._produced_ms = self._sent_ms = self._retries_left = 0
        self._due = self._inhibited = self._queued = False
        self._end = 0  # the outbox's slot after our message

    def enter(self, state: int) -> None:
        self.state = state
        self._due = True
        self._retries_left = 0

    def settable(self, row: "Attr") -> bool:
        return row.name == "production_inhibit_ms" or super().settable(row)

    def check(self, row: "Attr", value: int) -> None:
        super().check(row, value)
        if row.name == "production_inhibit_ms" and self.state != CONFIGURING:
            raise Refusal(OBJECT_STATE_CONFLICT)
        if row.name == "expected_packet_rate_ms" and 0 < value < self.production_inhibit_ms:
            raise Refusal(INVALID_VALUE)

    def watchdog_expired(self, now_ms: int) -> bool:
        return not self.choice & ACK_SUPPRESSION and Connection.watchdog_expired(self, now_ms)

    def acknowledged(self) -> None:
        if self.state == ESTABLISHED:
            self.restart_watchdog()
            if not self._is_queued():  # or else this ack is for the message before
                self._retries_left = 0

    def _is_queued(self) -> bool:
        outbox = self.node.outbox
        tail = outbox.cursor[TAIL]
        if not 0 < (self._end - tail) & outbox.mask <= (outbox.cursor[HEAD] - tail) & outbox.mask:
            self._queued = False
        return self._queued

    def advance(self, now_ms: int) -> None:
        node = self.node
        application = node.application
        outbox = node.outbox
        size = application.produced_size
        if self._queued:
            # A long message takes more than the ack timer just to cross the wire.
            self._sent_ms = now_ms
            if self._is_queued():
                return
        if outbox.room() <= size // 7:
            return
        age_ms = (now_ms - self._produced_ms) & WRAP
        if age_ms >= self.production_inhibit_ms:
            self._inhibited = False
        running = node.poll.running
        on_change = self.choice & CHANGE_OF_STATE and not self._due
        repeats = on_change and application.unannounced
        if (
            self._due
            or 0 < self.expected_packet_rate_ms <= age_ms
            or (
                on_change
                and running
                and not self._inhibited
                and (repeats or application.has_news())
            )
        ):
            self._due = False
            self._inhibited = True
            self._produced_ms = now_ms
            self._length = application.produce(running and not repeats)
            application.unannounced = False
            copy(self._message, 0, application.inputs, 0, self._length)
            suppressed = self.choice & ACK_SUPPRESSION
            self._retries_left = 0 if suppressed else self.ack_handler.retry_limit
        elif (
            self._retries_left and (now_ms - self._sent_ms) & WRAP >= self.ack_handler.ack_timer_ms
        ):
            self._retries_left -= 1
        else:
            return
        outbox.put_io(0x340 | node.mac_id, self._message, self._length, size)
        self._queued = True
        self._end = outbox.cursor[HEAD]
        self._sent_ms = now_ms

    def get_transport_class_trigger(self) -> int:
        return self.choice & CHANGE_OF_STATE | (0 if self.choice & ACK_SUPPRESSION else 2)

    def get_initial_characteristics(self) -> int:
        return 0x0F if self.choice & ACK_SUPPRESSION else 0x01

    def get_produced_id(self) -> int:
        return 0x340 | self.node.mac_id

    def get_consumed_id(self) -> int:
        return 0xFFFF if self.choice & ACK_SUPPRESSION else self.node.group_2 | 2

    def get_produced_size(self) -> int:
        return self.node.application.produced_size

    def copy_produced_path(self, target: bytearray, at: int) -> int:
        return copy_assembly_path(target, at, self.node.application.produced_assembly)

    def copy_consumed_path(self, target: bytearray, at: int) -> int:
        return at if self.choice & ACK_SUPPRESSION else put(target, at, b"\x20\x2b\x24\x01", 4)


class Unpolled(Extension):
    """Gives a node instance 4 and the Acknowledge Handler. application.choices opens them."""

    def __init__(self, node: "Node") -> None:
        self._node = node
        self._connection = connection = UnpolledConnection(len(node.application.inputs))
        node.add(connection, connection.ack_handler)
        node.connections.members.append(connection)
        node.extensions.append(self)

    def receive(self, can_id: int, data: bytearray, length: int, now_ms: int) -> None:
        if can_id == self._node.group_2 | 2:
            self._connection.acknowledged()

    def advance(self, now_ms: int) -> None:
        if self._connection.state == ESTABLISHED:
            self._connection.advance(now_ms)
