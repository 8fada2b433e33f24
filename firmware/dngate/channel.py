"""Moves bytes and handshake lines between a UART and its port."""

from micropython import const, heap_lock, heap_unlock

from dngate.drivers import FRAMING_ERROR, OVERRUN, PARITY_ERROR
from dngate.kernels import copy
from dngate.memory import lasting_buffer
from dngate.serial.port import BAD_FRAMING, BAD_PARITY, CHUNK_BYTES, RECEIVE_OVERFLOW

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.hardware import Board
    from dngate.responder import Responder
    from dngate.serial.port import Port

_PORTIONS_A_TURN = const(4)


class Channel:
    def __init__(self, board: "Board", number: int, port: "Port", responder: "Responder") -> None:
        self._uart = board.uarts[number - 1]
        self._port = port
        self._responder = responder
        self._read_cts = board.input("cts%d" % number)
        self._write_rts = board.output("rts%d" % number)
        self._rts = False
        self._chunk = lasting_buffer(CHUNK_BYTES)
        self._outgoing = lasting_buffer(CHUNK_BYTES)
        self._left = 0  # of the chunk, which the port takes in portions
        self._portions = 0  # in this turn
        self._configure()

    def receive(self, now_ms: int) -> object:
        """Returns whether to go on. Only so often, or a noisy line would starve the other jobs."""
        port = self._port
        if self._read_cts:
            port.cts = self._read_cts() != 0
        read = self._left or self._uart.read(self._chunk)
        if read or self._uart.errors:
            self._pass_on(read, now_ms)
        else:
            port.advance(now_ms)
        if self._write_rts and port.rts != self._rts:
            self._rts = port.rts
            self._write_rts(port.rts)
        if self._left and not port.errors:
            self._portions = (self._portions + 1) % _PORTIONS_A_TURN
            return self._portions
        self._portions = 0
        return port.receive_soon

    def _pass_on(self, read: int, now_ms: int) -> None:
        port = self._port
        chunk = self._chunk
        count = port.portion(chunk, read) if read > 2 else read
        self._left = left = read - count
        errors = 0 if left else self._uart.errors
        if errors:
            self._uart.errors = 0
            errors = (
                (BAD_PARITY if errors & PARITY_ERROR else 0)
                | (BAD_FRAMING if errors & FRAMING_ERROR else 0)
                | (RECEIVE_OVERFLOW if errors & OVERRUN else 0)
            )
        responder = self._responder
        responder.give_way(now_ms)
        port.note(chunk, count, errors, now_ms)
        responder.give_way(now_ms)
        at = 0
        while True:
            at = port.receive(chunk, at, count, errors, now_ms)
            responder.give_way(now_ms)
            if at == count:
                break
        if left:
            copy(chunk, 0, chunk, count, left)

    def transmit(self, now_ms: int) -> object:
        port = self._port
        pending = self._uart.pending()
        if port.line_changed and not pending:
            heap_unlock()
            self._configure()
            heap_lock()
        if port.listens_first:
            read = self._left or self._uart.read(self._chunk)
            if read:
                self._pass_on(read, now_ms)
                return False
        count = port.transmit(self._outgoing, pending)
        if count:
            self._uart.write(self._outgoing, count)
        return port.transmit_soon

    def _configure(self) -> None:
        self._port.line_changed = False
        self._uart.configure(*self._port.line)
