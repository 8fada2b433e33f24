"""The slave as a whole: network access, and which part gets each frame.

    STARTING -> SENDING <-> WAITING -> ONLINE -> LEAVING -> STARTING or RESETTING
    a duplicate MAC ID or a bus-off -> FAULTED
    a bus-off before it has been online -> RETRYING -> STARTING
    no power on the trunk -> UNPOWERED -> STARTING

The caller owns the controller and the clock. It restarts the controller whenever the state is
STARTING, and the board when it is RESETTING.
"""

from micropython import const

from dngate.devicenet.allocation import ConnectionSet
from dngate.devicenet.explicit import ExplicitConnection
from dngate.devicenet.frames import FrameRing
from dngate.devicenet.leds import FLASHING_GREEN, FLASHING_RED, GREEN, OFF, RED
from dngate.devicenet.objects.connection import TIMED_OUT
from dngate.devicenet.objects.router import MessageRouter
from dngate.devicenet.poll import PollConnection
from dngate.devicenet.reassembly import DROPPED
from dngate.devicenet.timing import WRAP
from dngate.kernels import add_wrapping
from dngate.memory import boot_only

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.devicenet.application import Application, Extension
    from dngate.devicenet.objects.base import CipObject
    from dngate.devicenet.objects.devicenet import DeviceNet
    from dngate.devicenet.objects.identity import Identity

STARTING = const(0)
LISTENING = const(1)  # silently, for the bit rate
SENDING_CHECK = const(2)
WAITING = const(3)
ONLINE = const(4)
LEAVING = const(5)  # until the last response is out
RESETTING = const(6)
FAULTED = const(7)
RETRYING = const(8)
UNPOWERED = const(9)

_CHECK_WAIT_MS = const(1000)
_RETRY_MS = const(1000)
_LEAVING_MS = const(100)
_SPARE_FRAMES = const(8)


class Node:
    def __init__(
        self,
        application: "Application",
        identity: "Identity",
        devicenet: "DeviceNet",
        explicit: "ExplicitConnection | None" = None,
        poll: "PollConnection | None" = None,
    ) -> None:
        self.application = application
        application.node = self
        application.unannounced = False
        self.identity = identity
        self.devicenet = devicenet
        self.explicit = explicit or ExplicitConnection()
        self.poll = poll or PollConnection()
        self.router = MessageRouter()
        self.connections = ConnectionSet(application, self.explicit, self.poll)
        self.objects: "list[CipObject]" = []
        self.add(identity, self.router, devicenet, self.explicit, self.poll)
        self.extensions: "list[Extension]" = []
        self.more_identifiers: "list[tuple[int, int]]" = []  # filters that extensions need
        # A poll response and a change-of-state message may be waiting at once.
        self.outbox = FrameRing(2 * (len(application.inputs) // 7 + 1) + _SPARE_FRAMES)

        self.state = STARTING
        self.now_ms = 0
        self.mac_id = self.group_2 = self.bit_rate = 0  # those in use
        self.silent = False
        self.drained = True
        self.is_bus_off = False
        self.faulted_led = RED
        self.settings_changed = False
        self.factory_reset = False
        self.fragments_dropped = 0
        self._check_request = b"\0" + identity.signature()
        self._checks_sent = self._since_ms = self._left_by = 0
        self.will_reset = False
        # The trunk feeds the transceiver and often comes up later. Till then, frames go bus-off.
        self._keeps_trying = True
        self._has_retried = False

    @boot_only
    def add(self, *objects: "CipObject") -> None:
        for each in objects:
            each.join(self)
            self.objects.append(each)
            self.router.classes.setdefault(each.CLASS_ID, []).append(each)

    @boot_only
    def power_up(self) -> None:
        """Call once, after loading the stored settings."""
        for each in self.objects:
            each.powered_up()
        self.bit_rate = self.devicenet.bit_rate
        for extension in self.extensions:
            extension.powered_up()
        self.restart()

    def restart(self) -> None:
        """Drop every connection and check the MAC ID again."""
        self._go_offline(STARTING)
        self.mac_id = self.devicenet.mac_id
        self.group_2 = 0x400 | self.mac_id << 3

    def identifiers(self) -> "list[tuple[int, int]]":
        return [(0, 0)] if self.silent else [(self.group_2, 0x7F8)] + self.more_identifiers

    def controller_started(self, succeeded: bool) -> None:
        self._keeps_trying = self._keeps_trying or not succeeded
        self.is_bus_off = False
        self._checks_sent = 0
        if self.silent:
            self.state = LISTENING
        else:
            self._send_check()

    def bus_off(self) -> None:
        if self.is_bus_off:
            return
        self.is_bus_off = True
        devicenet = self.devicenet
        if not self._has_retried:
            devicenet.bus_off_count = min(devicenet.bus_off_count + 1, 255)
        if self.state == ONLINE and devicenet.bus_off_interrupt:
            self.restart()
        elif self.state not in (LEAVING, LISTENING, FAULTED):
            self._since_ms = self.now_ms
            self._go_offline(RETRYING if self._keeps_trying else FAULTED)

    def lose_power(self) -> None:
        """To the profile this is a bus-off. restart() follows when the trunk has power again."""
        if not self.will_reset:
            self.is_bus_off = self._keeps_trying = True
            self._go_offline(UNPOWERED)

    def leave(self, class_id: int, then_reset: bool) -> None:
        """Go off line once the response to the request now being served is out."""
        self.will_reset = then_reset  # first: the profile looks at it as the connections go
        self._go_offline(LEAVING)
        self._since_ms = self.now_ms
        self._left_by = class_id

    def receive_quietly(self, can_id: int, data: bytearray, length: int, now_ms: int) -> bool:
        """Serve the frame if that takes no heap, which is locked. If not, it is for receive()."""
        message_id = can_id ^ self.group_2
        if message_id == 2:  # an I/O ack
            self.receive(can_id, data, length, now_ms)
            return True
        self.now_ms = now_ms
        return (
            message_id == 4 and self.state == ONLINE and self.explicit.receive_quietly(data, length)
        )

    def receive(self, can_id: int, data: bytearray, length: int, now_ms: int) -> None:
        """A frame that neither reassemble() nor receive_quietly() took. data is borrowed.

        A frame that makes no sense is dropped, never raised.
        """
        self.now_ms = now_ms
        state = self.state
        message_id = can_id ^ self.group_2
        if message_id == 7 and SENDING_CHECK <= state <= ONLINE:
            if length != 7:
                pass
            elif state == ONLINE and not data[0] & 0x80:
                self.outbox.put(can_id, b"\x80" + self._check_request[1:], 7)
            else:
                self._go_offline(FAULTED)
        elif state == ONLINE and message_id == 6:
            self.explicit.receive_unconnected(bytes(data[:length]))
        elif state == ONLINE and message_id == 4:
            self.explicit.receive(bytes(data[:length]))
            if self.state == LEAVING:
                for extension in self.extensions:
                    extension.leaving(self._left_by)
        else:
            for extension in self.extensions:
                extension.receive(can_id, data, length, now_ms)

    def advance(self, now_ms: int, drained: bool) -> None:
        """Run the timers. drained says that all of the outbox has been sent and acknowledged."""
        self.now_ms = now_ms
        self.drained = drained
        state = self.state
        if state == ONLINE:
            self.connections.advance(now_ms)
            self.now_ms = now_ms = self.application.give_way(now_ms)
            reassembly = self.poll.reassembly
            if reassembly[DROPPED]:
                self.count_dropped(reassembly[DROPPED])
                reassembly[DROPPED] = 0
            self.explicit.advance(now_ms)
        elif state == SENDING_CHECK and drained:
            self.state = WAITING
            self._since_ms = now_ms
        elif state == WAITING and (now_ms - self._since_ms) & WRAP >= _CHECK_WAIT_MS:
            if self._checks_sent < 2:
                self._send_check()
            else:
                self.state = ONLINE
                self._keeps_trying = self._has_retried = False
        elif state == RETRYING and (now_ms - self._since_ms) & WRAP >= _RETRY_MS:
            self._has_retried = True
            self.restart()
        elif state == LEAVING and (drained or (now_ms - self._since_ms) & WRAP >= _LEAVING_MS):
            if self.will_reset:
                self._go_offline(RESETTING)
            else:
                self.restart()
        for extension in self.extensions:
            extension.advance(now_ms)

    def count_dropped(self, fragments: int) -> None:
        self.fragments_dropped = add_wrapping(self.fragments_dropped, fragments)

    def network_led(self) -> int:
        connections = self.connections
        if self.state != ONLINE:
            return self.faulted_led if self.state in (FAULTED, RETRYING) else OFF
        if connections.owner < 0:
            return FLASHING_RED if connections.ended_by_timeout else FLASHING_GREEN
        return FLASHING_RED if connections.io_in_state(TIMED_OUT) else GREEN

    def _send_check(self) -> None:
        self.state = SENDING_CHECK
        self._checks_sent += 1
        self.outbox.put(self.group_2 | 7, self._check_request, 7)

    def _go_offline(self, state: int) -> None:
        self.state = state
        self.connections.close_all()
        self.connections.ended_by_timeout = False
