"""One serial channel between a profile and a UART: format, flow control, errors and counters."""

from micropython import const

from dngate.kernels import add_wrapping, find_changed, find_either, translate
from dngate.serial.fifo import Fifo
from dngate.serial.framer import SUSPECT
from dngate.serial.parity import PARITY_MARK, PARITY_NONE, parity_table, uart_format

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.hardware import Buffer
    from dngate.serial.framer import Framer

# Errors, placed as in the Serial Stream object's status byte.
BAD_PARITY = const(0x04)
RECEIVE_OVERFLOW = const(0x10)
BAD_FRAMING = const(0x20)
TRANSMIT_OVERFLOW = const(0x40)

NO_FLOW_CONTROL = const(0)
XON_XOFF = const(1)
RTS_CTS = const(2)
CTS_DETECT = const(4)

CHUNK_BYTES = const(64)  # the most that moves to or from the UART at once
STOPPING_BYTES = const(64)  # room past the FIFO's size for a sender that has been told to stop

_XON = const(0x11)
_XOFF = const(0x13)
_WRAP = const(0x3FFFFFFF)


def _ends_with_break(chunk: bytearray, count: int, errors: int) -> bool:
    return errors & BAD_FRAMING != 0 and count > 0 and not chunk[count - 1]


class Port:
    def __init__(self, largest_fifo: int, framer: "Framer") -> None:
        self.framer = framer
        self._queue = Fifo(largest_fifo)
        self.unsent = 0  # the queue's bytes, and those of them that the UART still holds
        # A port that times the line sets these, to be served again before the loop's other jobs.
        self.receive_soon = self.transmit_soon = 0
        self.listens_first = False  # nothing may be sent while the UART holds unread bytes
        self.must_wait = False  # flow control forbids sending

        self.line = (0, 0, 0, 0)  # as Uart.configure() takes it
        self.line_changed = False
        self.cts = False
        self.rts = True
        self._stopped = False  # by the device's XOFF
        self._full = False
        self._said_xoff = False
        self._gap_grace_ms = 0  # added to the gap; 0 while no silence is being timed

        # The profile moves errors to shown_errors as it reports them, and clears them from there.
        self.errors = 0
        self.shown_errors = 0

        self.last_in = Fifo(CHUNK_BYTES)
        self.last_out = Fifo(CHUNK_BYTES)
        self.last_in_ms = self._gap_since_ms = 0
        self.clear_counters()
        self.configure(9600, 8, PARITY_NONE, 1, fifo_size=largest_fifo)

    def clear_counters(self) -> None:
        self.bytes_in = self.bytes_out = self.bytes_lost = 0
        self.parity_errors = self.framing_errors = 0

    def configure(
        self,
        baud: int,
        data_bits: int,
        parity: int,
        stop_bits: int,
        fifo_size: int,
        flow: int = NO_FLOW_CONTROL,
        wiring: int = 0,
    ) -> None:
        """Configure the framer after this, since it matches delimiters on the data bits."""
        uart_parity, uart_stop_bits = uart_format(data_bits, parity, stop_bits)
        line = (baud, uart_parity, uart_stop_bits, wiring)
        if line != self.line:
            self.line = line
            self.line_changed = True
        self._table = parity_table(parity or PARITY_MARK) if data_bits == 7 else None
        self._checked_table = self._table if parity else None
        self.framer.data_mask = (1 << data_bits) - 1
        self.fifo_size = fifo_size
        self._flow = flow
        self._throttles = flow in (XON_XOFF, RTS_CTS)
        self.framer.capacity = fifo_size + (STOPPING_BYTES if self._throttles else 0)
        self._stopped = self._stopped and flow == XON_XOFF
        self._full = self._full and self._throttles
        self.rts = not (self._full and flow == RTS_CTS)
        self.must_wait = self._stopped or (flow >= RTS_CTS and not self.cts)
        # What the UART holds cannot be called back. It gets 6 ms of bytes, which outlasts a
        # garbage collection, or 2 ms if the device may ask us to stop.
        self._window = max(2, baud // (4800 if flow else 1600))

    # The profile's side.

    def start_timing_silence(self, now_ms: int) -> None:
        """As if a byte had just come."""
        self._gap_since_ms = now_ms
        self._gap_grace_ms = 1

    def transmit_count(self) -> int:
        return min(self.unsent, self.fifo_size)

    def transmit_room(self) -> int:
        return self.fifo_size - self.unsent

    def send(self, data: "Buffer", start: int, count: int) -> bool:
        """Queue all of the bytes, or none."""
        if self.unsent + count > self.fifo_size:
            return not count
        self.queue(data, start, count)
        return True

    def queue(self, data: "Buffer", start: int, count: int) -> None:
        """Even past fifo_size. The caller keeps unsent within largest_fifo."""
        self.unsent += count
        self._queue.put(data, start, count)

    def unqueue(self, count: int) -> None:
        """Take back the last bytes queued, which the UART must not have been given yet."""
        self.unsent -= count
        self._queue.drop_newest(count)

    def show_errors(self) -> None:
        self.shown_errors |= self.errors
        self.errors = 0

    def last_queued(self) -> int:
        return self._queue.newest()

    def clear_transmit(self) -> None:
        self._queue.count = self.unsent = 0

    def is_blocked(self) -> bool:
        """Whether flow control is holding bytes back."""
        return self.must_wait and self._queue.count > 0

    # The UART's side.

    def portion(self, chunk: bytearray, count: int) -> int:
        """How much to receive() at once. Each message's end, and each damaged byte, takes long."""
        table = self._checked_table
        if table:
            count = find_changed(chunk, find_changed(chunk, 0, count - 1, table) + 1, count, table)
        return self.framer.portion(chunk, count)

    def note(self, chunk: bytearray, count: int, errors: int, now_ms: int) -> None:
        """Counts what receive() is about to get. It changes nothing that a poll shows."""
        if errors and _ends_with_break(chunk, count, errors):
            count -= 1
        if count or errors & RECEIVE_OVERFLOW:
            self.bytes_in = add_wrapping(self.bytes_in, count)
            self.last_in.put(chunk, 0, count)
            self.last_in_ms = now_ms
            self.start_timing_silence(now_ms)

    def receive(self, chunk: bytearray, at: int, count: int, errors: int, now_ms: int) -> int:
        """Takes some of the bytes from `at` on. Returns where the rest starts.

        errors is about the last byte or, for an overflow, about what should have followed.
        """
        table = self._checked_table
        if self._flow == CTS_DETECT and not self.cts:
            pass
        elif errors or (table and find_changed(chunk, at, count, table) < count):
            is_break = _ends_with_break(chunk, count, errors)
            self._pass_on_checked(chunk, count - is_break, 0 if is_break else errors)
            if errors & BAD_FRAMING:
                self.errors |= BAD_FRAMING
                self.framing_errors = add_wrapping(self.framing_errors, 1)
            if is_break:
                self.framer.interrupt()
            if errors & RECEIVE_OVERFLOW:
                self.framer.damage()
        elif self._flow == XON_XOFF:
            self._pass_on(chunk, at, count)
        else:
            count = self.framer.feed_some(chunk, at, count)
        if self._flow or self.framer.lost:
            self.advance(now_ms)
        return count

    def _pass_on_checked(self, chunk: bytearray, count: int, errors: int) -> None:
        """Each damaged byte goes by itself, so that only its own message is suspect."""
        framer = self.framer
        table = self._checked_table
        good_until = count - 1 if errors & (BAD_PARITY | BAD_FRAMING) else count
        at = 0
        while at < count:
            bad = find_changed(chunk, at, good_until, table) if table else good_until
            self._pass_on(chunk, at, bad)
            at = bad + 1
            if bad < count:
                byte = chunk[bad]
                if (table and table[byte] != byte) or (at == count and errors & BAD_PARITY):
                    self.errors |= BAD_PARITY
                    self.parity_errors = add_wrapping(self.parity_errors, 1)
                framer.taint = SUSPECT
                self._pass_on(chunk, bad, at)
                framer.taint = 0

    def _pass_on(self, chunk: bytearray, at: int, end: int) -> None:
        framer = self.framer
        while self._flow == XON_XOFF:
            control = find_either(chunk, at, end, _XON, _XOFF, framer.data_mask)
            if control == end:
                break
            framer.feed(chunk, at, control)
            self._stopped = chunk[control] & framer.data_mask == _XOFF
            at = control + 1
        framer.feed(chunk, at, end)

    def advance(self, now_ms: int) -> None:
        """Call when the UART has nothing to give: only then is a silence real."""
        framer = self.framer
        if self._gap_grace_ms and framer.silence_ms:
            if self._full:
                # This silence is our own doing, until XON has followed what the UART holds.
                self._gap_since_ms = now_ms
                self._gap_grace_ms = 3 + 30_000 // self.line[0]
            elif (now_ms - self._gap_since_ms) & _WRAP >= framer.silence_ms + self._gap_grace_ms:
                self._gap_grace_ms = 0
                framer.fall_silent()
        if framer.lost:
            self.errors |= RECEIVE_OVERFLOW
            self.bytes_lost = add_wrapping(self.bytes_lost, framer.lost)
            framer.lost = 0
        flow = self._flow
        if not flow:
            return
        self.must_wait = self._stopped if flow == XON_XOFF else not self.cts
        if self._throttles:
            waiting = framer.fifo.count
            size = self.fifo_size
            # An unfinished message can only leave if more of it is let in.
            self._full = waiting >= size or (self._full and 2 * waiting >= size and framer.ready())
            self.rts = not self._full or flow != RTS_CTS
        elif not self.cts:
            framer.clear()

    def transmit(self, chunk: bytearray, pending: int) -> int:
        """Fill chunk with what the UART should be given now. pending is what it still holds."""
        queue = self._queue
        count = queue.count
        if count + pending < self.unsent:
            self.unsent = count + pending
        if self.line_changed:
            return 0
        if self._said_xoff != (self._full and self._flow == XON_XOFF):
            self._said_xoff = not self._said_xoff
            chunk[0] = _XOFF if self._said_xoff else _XON
            count = 1
        else:
            if not count or self.must_wait:
                return 0
            count = min(count, self._window - pending, CHUNK_BYTES)
            if count <= 0:
                return 0
            queue.take(chunk, 0, count)
        if self._table:
            translate(chunk, 0, count, self._table)
        self.bytes_out = add_wrapping(self.bytes_out, count)
        self.last_out.put(chunk, 0, count)
        return count
