"""The serial port as a Modbus master uses it: one request and its reply at a time.

    FREE -> READY -> SENDING -> WAITING -> ENDED -> FREE

A request goes only after a silence, and all that was heard before it is dropped.

The loop takes it for a serial.port.Port. It is not derived from one, because a Port's queues, flow
control and framer would take 6 KB of a board's heap for nothing.
"""

from micropython import const

from dngate.devicenet.timing import WRAP
from dngate.kernels import add_wrapping, copy
from dngate.memory import lasting_buffer
from dngate.profiles.modbus.reply import UNFINISHED, ReplyFinder
from dngate.profiles.modbus.rows import GOOD, LINE_BUSY
from dngate.profiles.modbus.rtu import CRC_TABLE, LARGEST_FRAME, crc16, reply_length
from dngate.serial.fifo import Fifo
from dngate.serial.port import BAD_FRAMING, BAD_PARITY, CHUNK_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from dngate.profiles.modbus.command import Command

FREE = const(0)
_READY = const(1)
_SENDING = const(2)
WAITING = const(3)
ENDED = const(4)

_UART_BYTES = const(128)  # all that it may hold, so that no pause of ours is a gap in the frame
_LEAST_SILENCE_US = const(1750)
# A round of the loop takes up to this long, so a moment that is nearer than that is waited for.
_ROUND_US = const(1200)
_LOOK_US = const(100)  # about what each look at the line takes meanwhile
# A poll would outlast the end of a silence that is this near, so the poll waits instead.
_LAST_US = const(150)
_LAST_LOOKS = const(16)  # at the clock meanwhile
_FRAME_END_MS = const(20)  # added to 3.5 characters: adapters and radios leave longer gaps


class RtuPort:
    bytes_lost = 0
    rts = True

    def __init__(self, ticks_us: "Callable[[], int]", heard_us: "Callable[[], int]") -> None:
        """heard_us gives the time of the newest byte, or any later one up to now."""
        self._ticks_us = ticks_us
        self._heard_us = heard_us
        self.request = lasting_buffer(LARGEST_FRAME)
        self.finder = ReplyFinder(self.request)
        self.counted: "Sequence[Command]" = ()  # their counters are cleared with ours
        self.line = (0, 0, 0, 0)  # as Uart.configure() takes it
        self.line_changed = self.cts = self.listens_first = False
        self.last_in = Fifo(CHUNK_BYTES)
        self.last_out = Fifo(CHUNK_BYTES)
        self.errors = self.shown_errors = self.last_in_ms = 0
        self.receive_soon = self.transmit_soon = 0  # how many more looks
        self.clear_counters()
        self.state = FREE
        self.result = GOOD
        self._request_bytes = self._sent = self._since_ms = self._limit_ms = 0
        self._quiet_since_us = self._silence_us = 0
        self._has_waited = False
        self._is_settled = False  # after_silence() has seen all that was heard

    def configure(
        self, baud: int, data_bits: int, parity: int, stop_bits: int, fifo_size: int, wiring: int
    ) -> None:
        line = (baud, parity, stop_bits, wiring)
        self.line_changed = self.line_changed or line != self.line
        self.line = line

    def time(self, timeout_ms: int, pause_ms: int, broadcast_wait_ms: int) -> None:
        """Call after configure()."""
        baud, parity, stop_bits, _ = self.line
        self._character_us = (9 + (parity != 0) + stop_bits) * 1_000_000 // baud + 1
        # The standard counts 11 bits to a character, whatever the framing.
        gap_us = max(38_500_000 // baud + 1, _LEAST_SILENCE_US)
        self._frame_end_ms = gap_us // 1000 + _FRAME_END_MS
        # A UART has a byte in the middle of its first stop bit.
        self._pause_us = max(gap_us, 1000 * pause_ms) + (2 * stop_bits - 1) * 500_000 // baud + 1
        self._broadcast_wait_us = max(self._pause_us, 1000 * broadcast_wait_ms)
        self._silence_us = max(self._silence_us, self._pause_us)
        self._timeout_ms = timeout_ms

    def clear_counters(self) -> None:
        self.bytes_in = self.bytes_out = self.parity_errors = self.framing_errors = 0
        self.finder.stray_bytes = 0
        for each in self.counted:
            each.clear_counters()

    # The master's side.

    def begin(self, now_ms: int) -> None:
        """seal() must follow, in the same job."""
        self._sent = 0
        self._has_waited = False
        self._since_ms = now_ms
        self._limit_ms = self._timeout_ms + self._silence_us // 1000
        self.listens_first = True
        self.state = _READY

    def seal(self, length: int) -> None:
        """self.request holds this many bytes, and gets its CRC here."""
        request = self.request
        crc = crc16(request, length, CRC_TABLE)
        request[length] = crc & 0xFF
        request[length + 1] = crc >> 8
        self._request_bytes = length + 2
        self.finder.expect(length + 2, reply_length(request))

    def withdraw(self) -> bool:
        """Take the request back, if none of it has gone."""
        if self.state != _READY:
            return False
        self.state = FREE
        return True

    def search(self) -> bool:
        """Look once for the reply, if more of it has come. Returns whether it has ended."""
        finder = self.finder
        if finder.count >= finder.needed:
            self._end(finder.search())
        return self.state == ENDED

    # The UART's side.

    def portion(self, chunk: bytearray, count: int) -> int:
        return count

    def note(self, chunk: bytearray, count: int, errors: int, now_ms: int) -> None:
        heard_us = self._heard_us()
        now_us = self._ticks_us()
        if (now_us - heard_us) & WRAP <= (now_us - self._quiet_since_us) & WRAP:
            self._quiet_since_us = heard_us
        self.last_in_ms = now_ms
        self.bytes_in = add_wrapping(self.bytes_in, count)
        self.last_in.put(chunk, 0, count)
        if errors & BAD_PARITY:
            self.parity_errors = add_wrapping(self.parity_errors, 1)
        if errors & BAD_FRAMING:
            self.framing_errors = add_wrapping(self.framing_errors, 1)

    def receive(self, chunk: bytearray, at: int, count: int, errors: int, now_ms: int) -> int:
        if _SENDING <= self.state <= WAITING:
            self.finder.hear(chunk, count)
            self._is_settled = False
            rest_us = (self.finder.length - self.finder.count) * self._character_us
            self.receive_soon = 2 + rest_us // _LOOK_US if 0 < rest_us < _ROUND_US else 0
        elif self.request[0]:  # or else it is a broadcast's echo
            self.finder.stray_bytes = add_wrapping(self.finder.stray_bytes, count)
        if (now_ms - self._since_ms) & WRAP > self._limit_ms or self.state == _SENDING:
            self.advance(now_ms)  # since a line that never falls silent must time out too
        return count

    def advance(self, now_ms: int) -> None:
        state = self.state
        self.receive_soon -= self.receive_soon > 0
        if state == WAITING:
            finder = self.finder
            if (now_ms - self._since_ms) & WRAP > self._limit_ms:
                result = finder.search()
                self._end(finder.give_up() if result == UNFINISHED else result)
            elif not self._is_settled and (now_ms - self.last_in_ms) & WRAP > self._frame_end_ms:
                self._is_settled = finder.count < finder.needed
                if self._is_settled:
                    self._end(finder.after_silence())
        elif state == _SENDING:
            self._since_ms = now_ms  # so the timeout starts when the request has ended
        elif state == _READY and (now_ms - self._since_ms) & WRAP > self._limit_ms:
            self._end(LINE_BUSY if self._wait_us() > 0 else UNFINISHED)

    def transmit(self, chunk: bytearray, pending: int) -> int:
        state = self.state
        self.transmit_soon -= self.transmit_soon > 0
        if state == _READY:
            wait_us = self._wait_us()
            looks = _LAST_LOOKS
            while 0 < wait_us < _LAST_US and looks:
                looks -= 1
                wait_us = self._wait_us()
            if wait_us > 0 or self.line_changed:
                if 0 < wait_us < _ROUND_US and not self._has_waited:
                    self._has_waited = True
                    self.transmit_soon = 2 + wait_us // _LOOK_US
                return 0
            self.transmit_soon = 0
            self.listens_first = False
            self.state = _SENDING
        elif state != _SENDING:
            return 0
        sent = self._sent
        count = min(self._request_bytes - sent, _UART_BYTES - pending, CHUNK_BYTES)
        if count > 0:
            copy(chunk, 0, self.request, sent, count)
            self._sent = sent + count
            return count
        if not pending:
            self._request_has_gone()
        return 0

    def _wait_us(self) -> int:
        """Until the silence is long enough."""
        return self._silence_us - ((self._ticks_us() - self._quiet_since_us) & WRAP)

    def _request_has_gone(self) -> None:
        self._quiet_since_us = self._ticks_us()
        count = self._request_bytes
        self.bytes_out = add_wrapping(self.bytes_out, count)
        kept = min(count, CHUNK_BYTES)
        self.last_out.put(self.request, count - kept, kept)
        if self.request[0]:
            reply_bytes = self.finder.length or LARGEST_FRAME
            self._limit_ms = self._timeout_ms + reply_bytes * self._character_us // 1000 + 1
            self._silence_us = self._pause_us
            self.state = WAITING
        else:
            self._silence_us = self._broadcast_wait_us
            self._end(GOOD)

    def _end(self, result: int) -> None:
        if result != UNFINISHED:
            self.result = result
            self.state = ENDED
