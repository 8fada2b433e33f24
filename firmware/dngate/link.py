"""Keeps the CAN controller in step with the node: starts, bus-off, and the trunk's power."""

from micropython import const, heap_lock, heap_unlock

from dngate.devicenet.node import RESETTING, SENDING_CHECK, STARTING, UNPOWERED
from dngate.devicenet.timing import WRAP
from dngate.drivers import BUS_OFF, DRAINED
from dngate.slots import HEAD, TAIL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from dngate.devicenet.inbox import Inbox
    from dngate.devicenet.node import Node
    from dngate.hardware import Board
    from dngate.responder import Responder

_BIT_RATES = (125_000, 250_000, 500_000)
_UNACKNOWLEDGED_MS = const(500)
_POWER_LOSS_MS = const(10)  # a shorter dip is noise on the input, unless the bus fails too
_POWER_SETTLING_MS = const(100)


class Link:
    def __init__(
        self,
        board: "Board",
        node: "Node",
        inbox: "Inbox",
        responder: "Responder",
        save: "Callable[[], None]",
    ) -> None:
        self._board = board
        self._can = board.can
        self._node = node
        self._inbox = inbox
        self._responder = responder
        self._save = save
        self._outbox_tail = 0
        self._moving_ms = self._power_ms = board.ticks_ms()
        board.can.attach(inbox, node.outbox)
        self._read_power = board.input("network_power")
        if self._read_power and not self._read_power():
            node.lose_power()

    def tend(self, now_ms: int) -> None:
        node = self._node
        can = self._can
        if node.state == STARTING or node.state == RESETTING:
            heap_unlock()
            self._restart()
            heap_lock()
            return
        outgoing = node.outbox.cursor
        state = can.service()
        if state == BUS_OFF:
            node.bus_off()
        elif state == DRAINED or outgoing[TAIL] != self._outbox_tail or node.state == SENDING_CHECK:
            self._outbox_tail = outgoing[TAIL]
            self._moving_ms = now_ms
        elif (now_ms - self._moving_ms) & WRAP >= _UNACKNOWLEDGED_MS:
            self._give_up_frames()
        if self._read_power:
            self._watch_power(self._read_power() != 0, now_ms)
        now_ms = self._responder.give_way(now_ms)
        head = outgoing[HEAD]
        node.advance(now_ms, state == DRAINED)
        if head != outgoing[HEAD]:
            can.send()

    def _watch_power(self, is_present: bool, now_ms: int) -> None:
        node = self._node
        if is_present == (node.state == UNPOWERED):
            lasted_ms = (now_ms - self._power_ms) & WRAP
            if is_present and lasted_ms >= _POWER_SETTLING_MS:
                node.restart()
            elif not is_present and (node.is_bus_off or lasted_ms >= _POWER_LOSS_MS):
                node.lose_power()
                self._give_up_frames()
            else:
                return
        self._power_ms = now_ms

    def _give_up_frames(self) -> None:
        """Nobody is listening. When somebody is, they would be stale."""
        heap_unlock()
        self._can.abort()
        heap_lock()

    def _restart(self) -> None:
        node = self._node
        can = self._can
        if node.state == RESETTING:
            self._save()
            self._board.reset()
        can.abort()
        can.start(_BIT_RATES[node.bit_rate], node.identifiers(), node.silent)
        self._board.collect()  # a start makes garbage, and may be tried for days
        self._inbox.clear()
        node.controller_started(can.service() != BUS_OFF)
        can.send()
