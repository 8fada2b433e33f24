"""Answers polls: joins their fragments, has the response made early, sends it, then commits."""

from dngate.devicenet.reassembly import INBOX_MASK, NEARLY_COMPLETE, SEEN, reassemble
from dngate.slots import HEAD, TAIL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.devicenet.poll import PollConnection
    from dngate.hardware import Board, Ring
    from dngate.upkeep import Upkeep


class Responder:
    def __init__(
        self, poll: "PollConnection", inbox: "Ring", board: "Board", upkeep: "Upkeep"
    ) -> None:
        self._poll = poll
        self._slots = inbox.slots
        self._cursor = inbox.cursor
        self._can = board.can
        self._ticks_ms = board.ticks_ms
        self._upkeep = upkeep
        self.has_answered = False  # since the last job ended
        poll.reassembly[INBOX_MASK] = inbox.mask

    def give_way(self, now_ms: int) -> int:
        """A long job calls this between its steps, where a poll would find everything in order.

        Only one poll gets in for each job, or polls with no pause would starve the jobs.
        Returns the time afterwards.
        """
        cursor = self._cursor
        if cursor[HEAD] == cursor[TAIL] or self.has_answered:
            return now_ms
        self.serve()
        return self._ticks_ms()

    def serve(self) -> int:
        """Take the poll frames at the front of the inbox. Returns what reassemble() last did."""
        poll = self._poll
        length = reassemble(poll.reassembly, self._slots, self._cursor, poll.command)
        if length == NEARLY_COMPLETE:
            length = self._await_the_end()
        if length >= 0:
            is_prepared = poll.respond(length)
            can = self._can
            if can.is_polled:
                self._upkeep.lull()  # later, it would come between the response's fragments
            can.send()
            if poll.unstaged_bytes:
                poll.send_the_rest()
                can.send()
            self.has_answered = True
            poll.finish(length, is_prepared, self._ticks_ms())
            if not can.is_polled:
                self._upkeep.lull()
        poll.reassembly[SEEN] = 0
        return length

    def _await_the_end(self) -> int:
        """Waits a little for a poll's last fragments, with its response prepared.

        So no job is running when they come, and none can change what that response rests on.
        """
        poll = self._poll
        cursor = self._cursor
        patience = poll.patience
        length = NEARLY_COMPLETE
        while length == NEARLY_COMPLETE and patience > 0:
            poll.anticipate()
            patience -= 1
            while cursor[HEAD] == cursor[TAIL] and patience > 0:
                patience -= 1
                self._can.service()
            length = reassemble(poll.reassembly, self._slots, cursor, poll.command)
            if not poll.reassembly[SEEN]:
                break  # it has started again, and a flood of that would starve the jobs
        return length
