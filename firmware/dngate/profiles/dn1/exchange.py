"""One frame to the controller, and the wait for its reply. Bytes that cannot be that reply, such
as a late answer to an earlier frame, are skipped."""

from micropython import const

from dngate.devicenet.timing import WRAP
from dngate.kernels import copy, find_either, translate
from dngate.profiles.dn1.commands import ETX, SET_CARRIER, checksum
from dngate.serial.parity import PARITY_SPACE, parity_table
from dngate.serial.port import BAD_PARITY, CHUNK_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from dngate.serial.port import Port

# What is expected back.
TAG_REPLY = const(1)  # letter, status, data if the command was done, checksum, ETX
ANY_REPLY = const(2)  # a letter, anything, checksum, ETX
CODE_LINE = const(3)  # from a read-only controller
NO_REPLY = const(4)
ANY_FRAME = const(5)  # the answers to probes, of which only the end is known
ANY_LINE = const(6)

# Outcomes.
PENDING = const(0)
ANSWERED = const(1)
FAILED = const(2)

_REPLY_MS = const(1000)
_PROBE_MS = const(400)
_QUIET_MS = const(20)
_LONGEST_REPLY = const(80)  # a guess at a version text
_CODE_LINE_BYTES = const(12)
_CR = const(0x0D)
_LF = const(0x0A)


class Exchange:
    def __init__(self, port: "Port") -> None:
        self._port = port
        self.frame = bytearray(48)
        self.reply = bytearray(2 * CHUNK_BYTES)
        self.length = 0  # of the reply
        self.is_done = False  # the reply says that the command was carried out
        self.expected = 0  # 0 while the line is free
        self.since_ms = 0
        self.data_mask = 0xFF  # 0x7F with parity, which leaves seven bits, of a checksum too
        self._without_parity = parity_table(PARITY_SPACE)
        self._heard_ms = self._timeout_ms = self._data_bytes = 0

    def send(self, length: int, expected: int, data_bytes: int, now_ms: int) -> None:
        """The frame is in self.frame, and the transmit FIFO is empty."""
        port = self._port
        port.framer.clear()
        port.shown_errors |= port.errors
        port.errors = 0
        port.send(self.frame, 0, length)
        self.length = 0
        self.expected = expected
        self.since_ms = now_ms
        self._data_bytes = data_bytes
        wait_ms = _REPLY_MS if expected < NO_REPLY else _PROBE_MS if expected > NO_REPLY else 0
        self._timeout_ms = wait_ms + self._line_ms(length + _LONGEST_REPLY)

    def listen(self, now_ms: int, give_way: "Callable[[int], int]") -> int:
        expected = self.expected
        framer = self._port.framer
        outcome = PENDING
        if framer.fifo.count:
            if self.length > CHUNK_BYTES:
                self._skip(self.length - CHUNK_BYTES)
            self.length += framer.take(self.reply, self.length)
            if self.data_mask != 0xFF:
                translate(self.reply, 0, self.length, self._without_parity)
            self._heard_ms = now_ms
            give_way(now_ms)
            if expected == TAG_REPLY:
                outcome = self._find_tag_reply()
            elif expected == ANY_REPLY:
                outcome = self._find_any_reply()
            elif expected == CODE_LINE:
                outcome = self._find_code_line()
        elif expected > NO_REPLY and self._probe_is_answered(now_ms):
            outcome = ANSWERED
        if outcome and self._port.errors & BAD_PARITY:
            outcome = FAILED
        if not outcome and (now_ms - self.since_ms) & WRAP > self._timeout_ms:
            outcome = FAILED
            if expected == NO_REPLY:
                outcome = ANSWERED
                self.length = 0
        if outcome:
            self.expected = 0
            self.since_ms = now_ms
        return outcome

    def _line_ms(self, characters: int) -> int:
        return characters * 10_000 // self._port.line[0]

    def _skip(self, count: int) -> None:
        self.length -= count
        copy(self.reply, 0, self.reply, count, self.length)

    def _find_tag_reply(self) -> int:
        """Data may hold ETX, so the status alone says where the reply ends."""
        reply = self.reply
        letter = self.frame[0]
        while True:
            self._skip(find_either(reply, 0, self.length, letter, letter - 0x20, 0xFF))
            if self.length < 5:
                return PENDING
            if reply[1] | 1 == 0x31:
                break
            self._skip(1)
        self.is_done = reply[2] == 0x30  # 00, or 10: done, but the battery is low
        length = 5 + (self._data_bytes if self.is_done else 0)
        if self.length < length:
            return PENDING
        self.length = length
        total = checksum(reply, length - 2) & self.data_mask
        is_sound = reply[length - 1] == ETX and reply[length - 2] == total
        return ANSWERED if is_sound else FAILED

    def _find_any_reply(self) -> int:
        """Work back from an ETX to a letter that makes the checksum right."""
        reply = self.reply
        at = self.length - 2
        if at < 1 or reply[at + 1] != ETX:
            return PENDING
        rest = reply[at]
        any_letter = self.frame[0] != SET_CARRIER
        while at:
            at -= 1
            rest -= reply[at]
            letter = reply[at] | 0x20
            is_letter = letter == SET_CARRIER or (any_letter and letter > 0x60)
            if is_letter and not rest & self.data_mask:
                self._skip(at)
                has_status = self.length == 5 and reply[1] | 1 == 0x31
                self.is_done = not has_status or reply[2] == 0x30
                return ANSWERED
        return PENDING

    def _find_code_line(self) -> int:
        """With no checksum to go by, only a line of just the right form counts."""
        reply = self.reply
        while True:
            length = find_either(reply, 0, self.length, _LF, _LF, 0xFF) + 1
            if length > self.length:
                return PENDING
            self.is_done = length == _CODE_LINE_BYTES and reply[0] == self.frame[1]
            if self.is_done or (length == 4 and reply[0] in (0x45, 0x4D)):  # E or M
                break
            self._skip(length)
        self.length = length
        if self._port.errors or reply[length - 2] != _CR or (self.is_done and reply[1] != 0x20):
            return FAILED
        for at in range(length - 2):
            if not 0x20 <= reply[at] < 0x7F:
                return FAILED
        return ANSWERED

    def _probe_is_answered(self, now_ms: int) -> bool:
        """Even a refusal shows what kind of controller it is. Our own echo does not."""
        length = self.length
        reply = self.reply
        if length < 4 or (now_ms - self._heard_ms) & WRAP < _QUIET_MS + self._line_ms(3):
            return False
        if self.expected == ANY_FRAME:
            return reply[length - 1] == ETX
        is_echo = length == 5 and checksum(reply, 5) == checksum(self.frame, 5)
        return reply[length - 1] == _LF and not is_echo
