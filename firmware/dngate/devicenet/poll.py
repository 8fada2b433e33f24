"""Connection instance 2: the master's outputs, answered with inputs if it is a poll.

A poll is served in three steps. anticipate() has the response made while fragments still arrive,
and lays it in the outbox, where the driver can't see it yet. respond() shows it to the driver, or
makes it then if the poll turned out otherwise. finish() does the rest while it is on the wire.
"""

from array import array

from micropython import const

from dngate.devicenet.application import ACK_SUPPRESSION, POLL, UNDECIDED, UNPOLLED
from dngate.devicenet.objects.assembly import copy_assembly_path
from dngate.devicenet.objects.connection import AUTO_RESET, ESTABLISHED, TIMED_OUT, Connection
from dngate.devicenet.reassembly import (
    COMMAND_ID,
    COMMAND_SIZE,
    EXPECTED,
    LEAD_BYTES,
    LENGTH_SO_FAR,
    NEXT_COUNT,
    NO_COMMANDS,
    NO_MESSAGE,
    SEEN,
    STATE_ITEMS,
)
from dngate.memory import lasting_buffer
from dngate.slots import HEAD, TAIL

_FIRST_BYTES = const(21)  # three fragments, which outlast laying out the longest response


class PollConnection(Connection):
    NAMED_BY = POLL
    HELD_BY = POLL | UNPOLLED

    def __init__(self) -> None:
        super().__init__(2)
        self.running = True  # false while the master's polls are idle
        self.reassembly = array("H", [0] * STATE_ITEMS)
        self.reassembly[COMMAND_ID] = NO_COMMANDS
        self.reassembly[NEXT_COUNT] = NO_MESSAGE
        self.patience = 0  # looks at an empty inbox, about 20 us each on a Cortex-M4
        self._response_id = self.unstaged_bytes = 0
        self._end = UNDECIDED  # or the outbox's slot after the prepared response

    def powered_up(self) -> None:
        self._application = self.node.application
        self._outbox = self.node.outbox
        self.command = lasting_buffer(self._application.largest_consumed_size)

    def enter(self, state: int) -> None:
        lost = self.state == ESTABLISHED
        self.state = state
        self.running = True
        reassembly = self.reassembly
        reassembly[COMMAND_ID] = self.get_consumed_id() if state == ESTABLISHED else NO_COMMANDS
        reassembly[COMMAND_SIZE] = reassembly[EXPECTED] = self.get_consumed_size()
        reassembly[NEXT_COUNT] = NO_MESSAGE
        self._response_id = 0x3C0 | self.node.mac_id
        lead = self.node.application.lead_fragments
        self.patience = 32 + 16 * lead
        # On a slower bus fewer fragments take the same time. This rounds up.
        reassembly[LEAD_BYTES] = 7 * -(-lead >> (2 - self.node.bit_rate))
        if lost and state != ESTABLISHED:
            self.node.application.outputs_lost(state == TIMED_OUT)

    def time_out(self) -> None:
        if self.timeout_action == AUTO_RESET:
            self.node.application.outputs_lost(True)
        super().time_out()

    def rechosen(self) -> None:
        self.reassembly[COMMAND_SIZE] = size = self.get_consumed_size()
        self.running = self.running or not size  # no poll will come to end the idle state

    def anticipate(self) -> None:
        reassembly = self.reassembly
        seen = reassembly[SEEN]
        if not seen:
            self._end = UNDECIDED
        arrived = reassembly[LENGTH_SO_FAR]
        if self._end == UNDECIDED and self.choice & POLL and self._has_room():
            self._prepare(seen, arrived, reassembly[EXPECTED])
            reassembly[SEEN] = arrived

    def respond(self, length: int) -> bool:
        """A whole command of this length is in self.command. Returns whether to commit it."""
        seen = self.reassembly[SEEN]
        cursor = self._outbox.cursor
        if not seen or self._end == UNDECIDED:
            if cursor[HEAD] != cursor[TAIL] and not self._has_room():
                # Inputs taken for a response that cannot be sent would be lost.
                self.node.count_dropped(1)
                return False
            self.running = running = length > 0 or not self.reassembly[COMMAND_SIZE]
            if not (running and self.choice & POLL):
                self._serve_at_once(length)
                return False
            self._prepare(seen, length, length)
        cursor[HEAD] = self._end
        return True

    def send_the_rest(self) -> None:
        """Of a response that respond() has only begun."""
        length = _FIRST_BYTES + self.unstaged_bytes
        self.unstaged_bytes = 0
        self._outbox.cursor[HEAD] = self._outbox.stage_io(
            self._response_id, self._application.inputs, _FIRST_BYTES, length, length, length
        )

    def finish(self, length: int, is_prepared: bool, now_ms: int) -> None:
        self.watchdog_since_ms = now_ms
        self.watchdog_period_ms = 4 * self.expected_packet_rate_ms
        if is_prepared:
            self.running = True
            self._application.commit(self.command, length)

    def _has_room(self) -> bool:
        return self._outbox.room() > self._application.produced_size // 7

    def _prepare(self, seen: int, arrived: int, length: int) -> None:
        application = self._application
        count = application.prepare(self.command, seen, arrived, length)
        if count >= 0:
            # Once the poll is whole, the wire is waiting.
            first = _FIRST_BYTES if count > _FIRST_BYTES and arrived == length else count
            self._end = self._outbox.stage_io(
                self._response_id, application.inputs, 0, first, count, application.produced_size
            )
            self.unstaged_bytes = count - first
        else:
            self._end = UNDECIDED if count == UNDECIDED else self._outbox.cursor[HEAD]

    def _serve_at_once(self, length: int) -> None:
        """An idle poll, or the outputs of a change-of-state or cyclic connection."""
        node = self.node
        application = node.application
        if not self.running:
            application.idle()
        elif application.cos_consumes and not application.consume(self.command, length):
            return
        can_id = self._response_id
        if self.choice & POLL:
            count = application.produce(False)
            node.outbox.put_io(can_id, application.inputs, count, application.produced_size)
        elif not self.choice & ACK_SUPPRESSION:
            node.outbox.put(can_id, b"", 0)

    def _is_mute(self) -> bool:
        return self.choice & (POLL | ACK_SUPPRESSION) == ACK_SUPPRESSION

    def get_transport_class_trigger(self) -> int:
        return 0x80 if self._is_mute() else 0x82

    def get_initial_characteristics(self) -> int:
        return 0xF1 if self._is_mute() else 0x01

    def get_produced_id(self) -> int:
        return 0xFFFF if self._is_mute() else 0x3C0 | self.node.mac_id

    def get_consumed_id(self) -> int:
        return self.node.group_2 | 5

    def get_produced_size(self) -> int:
        return self.node.application.produced_size if self.choice & POLL else 0

    def get_consumed_size(self) -> int:
        application = self.node.application
        return application.consumed_size if self.choice & POLL or application.cos_consumes else 0

    def copy_produced_path(self, target: bytearray, at: int) -> int:
        if not self.choice & POLL:
            return at
        return copy_assembly_path(target, at, self.node.application.produced_assembly)

    def copy_consumed_path(self, target: bytearray, at: int) -> int:
        return copy_assembly_path(target, at, self.node.application.consumed_assembly)
