"""The Predefined Master/Slave Connection Set: who owns it, and which connections exist."""

from dngate.devicenet.application import (
    ACK_SUPPRESSION,
    CHANGE_OF_STATE,
    CYCLIC,
    EXPLICIT,
    POLL,
    UNPOLLED,
)
from dngate.devicenet.objects.connection import ESTABLISHED, TIMED_OUT
from dngate.devicenet.status import (
    ALREADY_IN_STATE,
    INVALID_PARAMETER,
    INVALID_VALUE,
    OBJECT_STATE_CONFLICT,
    RESOURCE_UNAVAILABLE,
    Refusal,
    expect_length,
)
from dngate.kernels import add_wrapping

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.devicenet.application import Application
    from dngate.devicenet.explicit import ExplicitConnection
    from dngate.devicenet.objects.connection import Connection
    from dngate.devicenet.poll import PollConnection


class ConnectionSet:
    def __init__(
        self, application: "Application", explicit: "ExplicitConnection", poll: "PollConnection"
    ) -> None:
        self._application = application
        self._poll = poll
        self.members: "list[Connection]" = [explicit, poll]
        self._advanced_ms = -1
        self.owner = -1
        self.timeouts = 0  # of I/O connections
        # Outlives the connections, so that the network LED still tells why they went.
        self.ended_by_timeout = False

    def choice(self) -> int:
        bits = 0
        for each in self.members:
            if each.state != TIMED_OUT:
                bits |= each.choice & each.NAMED_BY
        return bits

    def io_in_state(self, state: int) -> bool:
        for each in self.members:
            if each.state == state and each.instance_type:
                return True
        return False

    def io_established(self) -> bool:
        return self.io_in_state(ESTABLISHED)

    def allocate(self, data: bytes) -> None:
        expect_length(data, 2, 2)
        choice, allocator = data
        if allocator > 63:
            raise Refusal(INVALID_PARAMETER)
        if self.owner not in (-1, allocator):
            raise Refusal(OBJECT_STATE_CONFLICT, 1)
        unpolled = choice & UNPOLLED
        if unpolled == ACK_SUPPRESSION or (unpolled & CHANGE_OF_STATE and unpolled & CYCLIC):
            raise Refusal(INVALID_VALUE, 2)
        self._check_supported(choice, self._application.choices)
        present = self.choice()
        if not (choice | present) & EXPLICIT:
            raise Refusal(INVALID_VALUE, 2)
        if choice & present or (unpolled and present & UNPOLLED):
            raise Refusal(ALREADY_IN_STATE, 2)
        if choice & POLL and present & UNPOLLED and self._poll.choice & POLL == 0:
            raise Refusal(RESOURCE_UNAVAILABLE, 4)

        self.owner = allocator
        self.ended_by_timeout = False
        for each in self.members:
            wanted = choice & each.HELD_BY
            if wanted:
                each.choice = each.choice & present | wanted
                # A poll that is still there just carries the new connection's outputs too.
                if not present & each.NAMED_BY:
                    each.open()

    def release(self, data: bytes) -> None:
        expect_length(data, 1, 1)
        choice = data[0] & ~ACK_SUPPRESSION  # some masters repeat the choice that they allocated
        held = 0
        for each in self.members:
            held |= each.choice
        self._check_supported(choice, self._application.choices | held)
        if choice & ~held:
            raise Refusal(ALREADY_IN_STATE, 2)
        if choice & UNPOLLED:
            choice |= UNPOLLED
        for each in self.members:
            each.choice &= ~choice
            if each.state and not each.choice:
                each.close()
        self._poll.rechosen()
        self._close_if_deserted()
        self.ended_by_timeout = False

    def _check_supported(self, choice: int, supported: int) -> None:
        if not choice:
            raise Refusal(INVALID_VALUE, 2)
        if choice & ~supported:
            raise Refusal(RESOURCE_UNAVAILABLE, 2)

    def advance(self, now_ms: int) -> None:
        if now_ms == self._advanced_ms:
            return
        self._advanced_ms = now_ms
        for each in self.members:
            if each.state == ESTABLISHED and each.watchdog_expired(now_ms):
                self.timeouts = add_wrapping(self.timeouts, each.instance_type)
                each.time_out()
                self.ended_by_timeout = self.io_in_state(TIMED_OUT)
                self._close_if_deserted()

    def _close_if_deserted(self) -> None:
        for each in self.members:
            if each.state == ESTABLISHED:
                return
        self.close_all()

    def close_all(self) -> None:
        if self.owner >= 0:
            for each in self.members:
                each.close()
            self.owner = -1
            self._application.master_lost()
