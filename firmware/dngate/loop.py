"""The cooperative main loop. Each pass serves the inbox, then one of the jobs in turn.

The heap stays locked, except around the rare work that may allocate. That enforces the rule that
I/O makes no garbage. It is also much faster: otherwise MicroPython takes the frame of every larger
function from the heap, and spends up to 140 us a call looking for room.
"""

from micropython import const, heap_lock, heap_unlock

from dngate.channel import Channel
from dngate.devicenet.inbox import Inbox
from dngate.devicenet.reassembly import COMMAND_ID, NEXT_COUNT, NO_MESSAGE, OTHER_FRAME
from dngate.devicenet.timing import WRAP
from dngate.kernels import add_wrapping
from dngate.link import Link
from dngate.panel import Panel
from dngate.responder import Responder
from dngate.settings import Settings
from dngate.slots import HEAD, TAIL
from dngate.upkeep import Upkeep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from dngate.hardware import Board
    from dngate.profiles.base import Profile

_LONGEST_POLL_MS = const(100)  # 528 bytes at 125 kbit/s take less
_MOST_DETOURS = const(4)  # between two jobs


class Gateway:
    def __init__(self, board: "Board", application: "Profile", profile: str) -> None:
        self.application = application
        self._board = board
        self._node = node = application.node
        self._can = board.can
        self.settings = Settings(node, board.store, profile)
        whole = self.settings.load()
        node.power_up()
        if whole:
            self.settings.flush()
        # Storing the switches' positions must not hide a damaged store.
        node.settings_changed = False

        self._inbox = inbox = Inbox(application.largest_consumed_size)
        self._frame = bytearray(8)
        self._upkeep = Upkeep(board, self.settings, node.connections)
        self._responder = responder = Responder(node.poll, inbox, board, self._upkeep)
        application.give_way = responder.give_way
        self._panel = Panel(board, application)
        self._diagnostics = application.diagnostics
        self._diagnostics.profile_name = (profile + " " + application.dialect_name).strip().encode()
        ports = application.ports[: len(board.uarts)]
        channels = [Channel(board, index + 1, port, responder) for index, port in enumerate(ports)]
        # In the order in which a request follows from a reply.
        self.jobs: "list[Callable[[int], object]]" = [
            Link(board, node, inbox, responder, self.settings.flush).tend
        ]
        self.jobs += [each.receive for each in channels] + [application.advance]
        self.jobs += [each.transmit for each in channels] + [self._keep_house]
        self._next_job = self._housekept_ms = 0
        self._held_id = -1  # of a frame that has left the inbox, and is yet to be served
        self._held_length = self._held_ms = 0
        self._panel_turn = False
        self._pass_us = board.ticks_us()

    def run(self, passes: int = -1) -> None:
        """For ever, unless told how many jobs to finish."""
        heap_lock()
        depth = heap_unlock()
        heap_lock()
        try:
            self._run(passes)
        finally:
            heap_lock()  # an exception may have come from where it was unlocked
            while heap_unlock() > depth:
                pass

    def step(self) -> None:
        self.run(1)

    def _run(self, passes: int) -> None:
        cursor = self._inbox.cursor
        ticks_ms = self._board.ticks_ms
        ticks_us = self._board.ticks_us
        jobs = self.jobs
        responder = self._responder
        is_polled = self._can.is_polled
        while passes:
            if is_polled or cursor[HEAD] != cursor[TAIL]:
                self._serve_inbox()
            if not jobs[self._next_job](ticks_ms()):  # or else it goes on after the inbox
                self._next_job = (self._next_job + 1) % len(jobs)
                passes -= passes > 0
            responder.has_answered = False
            if cursor[HEAD] != cursor[TAIL] and not is_polled:
                responder.serve()  # a poll need not wait for the timing below
            now_us = ticks_us()
            took_us = (now_us - self._pass_us) & WRAP
            self._pass_us = now_us
            if took_us > self._diagnostics.longest_pass_us:
                self._diagnostics.longest_pass_us = took_us

    def _serve_inbox(self) -> None:
        cursor = self._inbox.cursor
        ticks_ms = self._board.ticks_ms
        can = self._can
        if not can.is_polled:
            if self._responder.serve() == OTHER_FRAME:
                self._serve_other_frame(ticks_ms())
            return
        for detours in range(_MOST_DETOURS, -1, -1):
            can.service()
            if cursor[HEAD] == cursor[TAIL]:
                break
            if self._responder.serve() == OTHER_FRAME:
                self._serve_other_frame(ticks_ms())
                if detours and self._must_wait(ticks_ms()):
                    continue  # to the poll that the request has held up
            can.service()
            break
        if self._held_id >= 0 and not self._must_wait(ticks_ms()):
            self._serve_held_frame(ticks_ms())

    def _serve_other_frame(self, now_ms: int) -> None:
        """A poll that waits behind it goes first, so one request at most can delay a poll."""
        inbox = self._inbox
        cursor = inbox.cursor
        if (cursor[TAIL] + 1) & inbox.mask != cursor[HEAD]:
            poll_id = self._node.poll.reassembly[COMMAND_ID]
            dropped = inbox.make_way(poll_id)
            self._can.lost = add_wrapping(self._can.lost, dropped)
            self._responder.serve()
            if cursor[TAIL] == cursor[HEAD] or inbox.identifier(cursor[TAIL]) == poll_id:
                return
        if self._held_id >= 0:
            self._can.service()
            self._serve_held_frame(now_ms)
            if cursor[TAIL] == cursor[HEAD]:  # it was a Reset, say
                return
        self._held_id = inbox.identifier(cursor[TAIL])
        self._held_length = inbox.take(self._frame)
        self._held_ms = now_ms
        if not self._can.is_polled:
            self._serve_held_frame(now_ms)

    def _must_wait(self, now_ms: int) -> bool:
        """While a poll arrives, a slow request would let its fragments overrun a polled controller.

        One waits outside the inbox, where it doesn't keep the response from being made early.
        """
        is_arriving = self._node.poll.reassembly[NEXT_COUNT] != NO_MESSAGE
        return is_arriving and (now_ms - self._held_ms) & WRAP < _LONGEST_POLL_MS

    def _serve_held_frame(self, now_ms: int) -> None:
        can = self._can
        can_id, length = self._held_id, self._held_length
        self._held_id = -1
        if not self._node.receive_quietly(can_id, self._frame, length, now_ms):
            heap_unlock()
            self._node.receive(can_id, self._frame, length, now_ms)
            heap_lock()
            self._upkeep.garbage += 1
        can.send()
        if can.is_polled:
            can.service()

    def _keep_house(self, now_ms: int) -> None:
        if not self._upkeep.is_overdue() and now_ms != self._housekept_ms:
            self._housekept_ms = now_ms
            self._panel_turn = not self._panel_turn
            if not self._panel_turn:
                self._upkeep.advance(now_ms)
                self._diagnostics.advance(now_ms)
            else:
                self._panel.advance(now_ms)
            self._responder.give_way(now_ms)
        self._board.rest()
