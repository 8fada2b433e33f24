"""Gives the line to each command in turn. The next is found while the last is on the wire.

Asking 31 writes whether their data has changed takes longer than an exchange. So one that only
a change can make due is passed over, until stir() says that something has changed.
"""

from micropython import const

from dngate.devicenet.timing import WRAP
from dngate.kernels import fill, find_either
from dngate.memory import lasting_buffer
from dngate.profiles.modbus.exchange import ENDED, FREE, WAITING
from dngate.profiles.modbus.rows import BAD_CRC, COMMANDS, GOOD, LINE_BUSY
from dngate.profiles.modbus.rtu import LAST_READ, LONG_FRAME
from dngate.serial.port import BAD_FRAMING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from dngate.profiles.modbus.command import Command
    from dngate.profiles.modbus.exchange import RtuPort
    from dngate.profiles.modbus.pass_through import PassThrough

    Turn = Command | PassThrough

_SETTLING_MS = const(250)  # a tool's run of Sets must not put half-made commands on the line


class Master:
    def __init__(self, port: "RtuPort", pass_through: "PassThrough") -> None:
        self._port = port
        self._pass_through = pass_through
        self.timeout_ms = 0
        self._current: "Turn | None" = None
        self._current_place = 0
        self._may_be_late = lasting_buffer(248)  # for each address: a read's reply never came
        self._is_still = bytearray(1 + COMMANDS)  # for each turn
        self._turns: "list[Turn]" = [pass_through] * (1 + COMMANDS)  # all its room, from the start
        self.restart([], 0)

    def restart(self, commands: "list[Command]", now_ms: int) -> None:
        self.withdraw()
        if self._current is not self._pass_through:
            self._current = None  # its reply is awaited, and then dropped
        self._turns[1:] = commands
        self._place = self._current_place = self._unasked = self._checked_place = 0
        self.stir()
        self._is_found = False  # the turn at _place was due when last asked
        self._is_settling = True
        self._changed_ms = now_ms

    def stir(self) -> None:
        fill(self._is_still, 0, 1 + COMMANDS, 0)

    def withdraw(self) -> None:
        """What was to be sent may no longer be wanted."""
        if self._current and self._port.withdraw():
            self._current.repeat()
            self._current = None

    def advance(self, now_ms: int, give_way: "Callable[[int], int]") -> bool:
        """Asks one command. Returns whether the next must be asked at once: the line is waiting."""
        port = self._port
        if port.state == ENDED or (port.state == WAITING and port.search()):
            now_ms = give_way(now_ms)
            self._conclude(now_ms, give_way)
            self._unasked = len(self._turns)
            give_way(now_ms)
        state = port.state
        if self._is_settling:
            self._is_settling = (now_ms - self._changed_ms) & WRAP < _SETTLING_MS
            return False
        if self._is_found and state != FREE:
            return False
        place = self._place
        turn = self._turns[place]
        if turn is self._current or turn.is_due(now_ms):
            if state != FREE:
                self._is_found = True
                return False
            self._current = turn
            self._current_place = place
            port.begin(now_ms)
            length = turn.build(port.request, now_ms)
            if length > LONG_FRAME:
                give_way(now_ms)
            port.seal(length)
        else:
            self._is_still[place] = turn.is_still(now_ms)
        self._is_found = False
        count = len(self._turns)
        self._place = following = find_either(self._is_still, place + 1, count, 0, 0, 1) % count
        if not following:  # one is asked in each round even so, as it may hold its slave's probe
            self._checked_place = (self._checked_place + 1) % count
            self._is_still[self._checked_place] = 0
        self._unasked = max(self._unasked - (following or count) + place, 0)
        return self._unasked > 0 and port.state == FREE

    def _conclude(self, now_ms: int, give_way: "Callable[[int], int]") -> None:
        port = self._port
        result = port.result
        address = port.request[0]
        turn = self._current
        self._current = None
        port.state = FREE
        port.errors = 0 if result == GOOD else BAD_FRAMING  # which lights the red receive LED
        if result != GOOD or (turn and turn.record.misses):
            self.stir()
        if GOOD < result < BAD_CRC:
            if result != LINE_BUSY and port.request[1] <= LAST_READ:
                self._may_be_late[address] = 1
            if turn:
                turn.record.rest(self.timeout_ms, now_ms)
                turn.missed(result, now_ms)
        elif turn:
            turn.record.answered()
            if port.finder.length > LONG_FRAME:
                give_way(now_ms)
            if turn.is_read and self._may_be_late[address]:
                self._may_be_late[address] = 0
                turn.record.rest(self.timeout_ms // 2, now_ms)
                turn.repeat()
            elif turn.answered(result, port.finder.heard):
                self._place = self._current_place
