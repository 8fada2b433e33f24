"""One serial line, two users. The Serial Stream has it while the ID system is disabled, and may
borrow it while no tag command runs. Otherwise nothing that it does reaches the line."""

from micropython import const

from dngate.devicenet.status import OBJECT_STATE_CONFLICT, Refusal, expect_length
from dngate.devicenet.timing import WRAP
from dngate.profiles.cdn06x.command import BEHIND_FIFO_BYTES
from dngate.profiles.cdn06x.dialects import Dialect
from dngate.profiles.cdn06x.rows import stream_rows
from dngate.profiles.cdn06x.stream import ORIGINAL_FIFO_BYTES, SerialStream
from dngate.serial.framer import LONGEST_MESSAGE, Framer
from dngate.serial.port import CHUNK_BYTES, STOPPING_BYTES, Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from dngate.devicenet.application import Application
    from dngate.hardware import Board
    from dngate.profiles.dn1.reader import TagReader

_LOAN_MS = const(10_000)


class SharedPort(Port):
    def __init__(self) -> None:
        framer = Framer(LONGEST_MESSAGE, ORIGINAL_FIFO_BYTES + STOPPING_BYTES)
        super().__init__(ORIGINAL_FIFO_BYTES + BEHIND_FIFO_BYTES, framer)
        self.is_held = False  # what is queued must wait for the reply to the coupler's last frame

    def transmit(self, chunk: bytearray, pending: int) -> int:
        return 0 if self.is_held else Port.transmit(self, chunk, pending)


class SharedStream(SerialStream):
    def __init__(
        self, application: "Application", port: SharedPort, board: "Board", reader: "TagReader"
    ) -> None:
        dialect = Dialect()
        super().__init__(application, stream_rows(dialect, True), dialect, port, board)
        self._shared = port
        self._reader = reader
        self._coupler = reader.coupler
        self._has_line = self._is_borrowing = False
        self._used_ms = 0
        # Each user has its own, so that the line changes hands with no allocation.
        self._own_framer = port.framer
        self._raw_framer = port.framer = Framer(CHUNK_BYTES)
        self._raw_framer.piece = CHUNK_BYTES
        reader.stream = self

    def apply(self) -> None:
        port = self.port
        in_use = port.framer
        port.framer = self._own_framer
        super().apply()
        if self._reader.id_system_enable:
            # No flow control: XON and XOFF may be a tag's data, or a checksum.
            baud, data_bits, parity, stop_bits = self.line()
            port.configure(baud, data_bits, parity, stop_bits, ORIGINAL_FIFO_BYTES)
        self._coupler.exchange.data_mask = self._own_framer.data_mask
        port.framer = in_use
        if not (self._reader.id_system_enable or self._has_line):
            self._hand_over(True)

    def _hand_over(self, to_stream: bool) -> None:
        self._has_line = to_stream
        self._coupler.exchange.expected = 0
        self.port.framer = self._own_framer if to_stream else self._raw_framer
        self.port.framer.clear()
        self.io.response.reset()

    def advance(self, now_ms: int, give_way: "Callable[[int], int]") -> None:
        """Gives the line to whichever should have it. A borrower waits for the exchange's end."""
        coupler = self._coupler
        is_enabled = self._reader.id_system_enable
        if not coupler.listen(now_ms, give_way):
            return
        if self._is_borrowing and (
            coupler.is_busy() or (now_ms - self._used_ms) & WRAP > _LOAN_MS or not is_enabled
        ):
            self._is_borrowing = False
            coupler.controller.search()
        wanted = self._is_borrowing or not is_enabled
        self._shared.is_held = False
        if wanted != self._has_line:
            self._hand_over(wanted)
        if not wanted:
            give_way(now_ms)
            coupler.speak(now_ms, give_way)

    def copy_receive_data(self, target: bytearray, at: int) -> int:
        self._used_ms = self.node.now_ms
        return self.io.copy_response(target, at, self._has_line)

    def set_transmit_data(self, data: bytes) -> None:
        if not self._reader.id_system_enable:
            super().set_transmit_data(data)
            return
        if self._coupler.is_busy():
            raise Refusal(OBJECT_STATE_CONFLICT)
        self.io.set_data(data, False)
        self._shared.is_held = not self._has_line
        self._is_borrowing = True
        self._used_ms = self.node.now_ms

    def get_receive_count(self) -> int:
        self._used_ms = self.node.now_ms
        return SerialStream.get_receive_count(self) if self._has_line else 0  # no super(): garbage

    def set_receive_count(self, value: int) -> None:
        if self._has_line:
            super().set_receive_count(value)

    def set_transmit_count(self, value: int) -> None:
        if self._has_line:
            super().set_transmit_count(value)

    def reset(self, data: bytes) -> None:
        if self._has_line:
            super().reset(data)
        else:
            expect_length(data, 0, 0)
            self.set_status(0)
