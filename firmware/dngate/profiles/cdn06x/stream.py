"""The Serial Stream object (class 0x40): turns its attributes into a configured serial port."""

from micropython import const

from dngate.devicenet.objects.base import CipObject
from dngate.devicenet.objects.connection import ESTABLISHED
from dngate.devicenet.status import INVALID_VALUE, Refusal, expect_length
from dngate.profiles.cdn06x.io import StreamIo
from dngate.profiles.cdn06x.rows import (
    BAUD_RATES,
    DELIMITER_ENABLED,
    DELIMITER_STARTS,
    HANDSHAKE,
    RECEIVE_NUMBER,
    STRIP_DELIMITER,
    TRANSMIT_NUMBER,
)
from dngate.serial.framer import GAP_IS_PAUSE, START_IS_DATA
from dngate.serial.parity import uart_format
from dngate.serial.port import RTS_CTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from dngate.devicenet.application import Application
    from dngate.devicenet.attributes import Attr
    from dngate.hardware import Board
    from dngate.profiles.cdn06x.dialects import Dialect
    from dngate.serial.port import Port

ORIGINAL_FIFO_BYTES = const(64)


class NoExtras:
    """The settings beyond the original's, at the values that change nothing."""

    extended_baud_rate = 0
    eight_data_bits = 0
    two_stop_bits = 0
    fifo_size = ORIGINAL_FIFO_BYTES
    message_gap_ms = 0
    message_length = 0
    start_delimiter = b""
    end_delimiter = b""
    change_of_state = 0
    adopt_first_number = 0
    length_only = 0
    newest_only = 0


class SerialStream(CipObject):
    """After each change of settings it calls application.resized()."""

    CLASS_ID = 0x40
    REVISION = 2

    baud_rate: int
    parity: int
    flow_control: int
    max_receive_size: int
    data_format: int
    block_mode: int
    delimiter: int
    pad_character: int
    max_transmit_size: int
    idle_string: bytes
    fault_string: bytes
    # Not every device has rows for these.
    status_enable = 0
    status_clear_enable = 0
    four_wire = -1

    def __init__(
        self,
        application: "Application",
        rows: "tuple[Attr, ...]",
        dialect: "Dialect",
        port: "Port",
        board: "Board",
    ) -> None:
        super().__init__(rows)
        self.dialect = dialect
        self.port = port
        self.extras: "Any" = NoExtras
        self.io = StreamIo(application, port, dialect)
        self._application = application
        self._board = board
        # The CDN067's switch is only an option switch.
        position = board.switch("serial") if self.four_wire < 0 else 9
        self.switched_rate = position if position < len(BAUD_RATES) else -1

    def powered_up(self) -> None:
        position = self.switched_rate
        if position >= 0 and self.can_do(BAUD_RATES[position]):
            self.store("baud_rate", position)
        self.apply()

    def line(self) -> "tuple[int, int, int, int]":
        """Baud, data bits, parity and stop bits."""
        extras = self.extras
        return (
            (self.switched_rate < 0 and extras.extended_baud_rate) or BAUD_RATES[self.baud_rate],
            7 if self.parity and not extras.eight_data_bits else 8,
            self.parity,
            1 + extras.two_stop_bits,
        )

    def can_do(self, baud: int, data_bits: int = 8, parity: int = 0, stop_bits: int = 1) -> bool:
        uart_parity, uart_stop_bits = uart_format(data_bits, parity, stop_bits)
        return self._board.uarts[0].supports(baud, uart_parity, uart_stop_bits)

    def check_line(self, owner: CipObject, row: "Attr", value: object) -> None:
        """Refuse a value with which the board's UART could not run."""
        old = getattr(owner, row.name)
        setattr(owner, row.name, value)
        possible = self.can_do(*self.line()) and self.can_do(BAUD_RATES[self.baud_rate])
        setattr(owner, row.name, old)
        if not possible:
            raise Refusal(INVALID_VALUE)

    def settable(self, row: "Attr") -> bool:
        return self.switched_rate < 0 if row.name == "baud_rate" else super().settable(row)

    def adjust(self, row: "Attr", value: "Any") -> "Any":
        if row.name == "block_mode" and value & HANDSHAKE:
            return value | RECEIVE_NUMBER | TRANSMIT_NUMBER
        return value

    def check(self, row: "Attr", value: "Any") -> None:
        if row.name == "baud_rate" or row.name == "parity":
            self.check_line(self, row, value)
        elif row.name == "flow_control" and value >= RTS_CTS and not self._board.input("cts1"):
            raise Refusal(INVALID_VALUE)  # nothing would ever be sent

    def apply(self) -> None:
        extras = self.extras
        baud, self.data_bits, parity, self.stop_bits = self.line()
        self.port.configure(
            baud, self.data_bits, parity, self.stop_bits, extras.fifo_size, self.flow_control,
            self.four_wire + 1,
        )  # fmt: skip
        self.io.response.configure(self, self._configure_framer())
        self.io.command.configure(self, extras.adopt_first_number)
        self._application.resized()

    def _configure_framer(self) -> int:
        """Returns the length of the end delimiter that a message keeps."""
        extras = self.extras
        start, end = extras.start_delimiter, extras.end_delimiter
        if self.block_mode & DELIMITER_ENABLED and self.block_mode & DELIMITER_STARTS:
            start = start or bytes((self.delimiter,))
        elif self.block_mode & DELIMITER_ENABLED:
            end = end or bytes((self.delimiter,))
        length, gap_ms, options = extras.message_length, extras.message_gap_ms, 0
        if start and not (end or length or gap_ms):
            length, gap_ms = self.max_receive_size, self.dialect.start_delimited_gap_ms
            options = GAP_IS_PAUSE if gap_ms else 0
        if extras.length_only and (length or gap_ms):
            end = b""
            options |= START_IS_DATA
        keep = not self.block_mode & STRIP_DELIMITER
        framer = self.port.framer
        keep_start, keep_end = keep and bool(start), keep and bool(end)
        framer.configure(start, end, keep_start, keep_end, length, gap_ms, options)
        framer.piece = self.max_receive_size
        framer.newest_only = extras.newest_only
        return len(end) if keep else 0

    def reset(self, data: bytes) -> None:
        expect_length(data, 0, 0)
        self.port.framer.clear()
        self.port.errors = self.port.shown_errors = 0
        self.port.clear_transmit()
        self.io.response.reset()

    def outputs_lost(self, timed_out: bool) -> None:
        self.io.command.outputs_lost(timed_out or self.node.is_bus_off)

    def copy_receive_data(self, target: bytearray, at: int) -> int:
        return self.io.copy_response(target, at, True)

    def copy_transmit_data(self, target: bytearray, at: int) -> int:
        target[at] = self.port.last_queued()
        return at + 1

    def set_transmit_data(self, data: bytes) -> None:
        self.io.set_data(data, self.node.poll.state == ESTABLISHED)

    def get_status(self) -> int:
        return self.io.status()

    def set_status(self, byte: int) -> None:
        keep = byte if self.dialect.zeros_clear_errors else 0
        self.port.errors &= keep
        self.port.shown_errors &= keep

    def get_receive_count(self) -> int:
        return min(self.port.framer.fifo.count, 255)

    def set_receive_count(self, _: int) -> None:
        self.port.framer.clear()

    def get_transmit_count(self) -> int:
        return min(self.port.transmit_count(), 255)

    def set_transmit_count(self, _: int) -> None:
        self.port.clear_transmit()

    def get_option_switch(self) -> int:
        return self._board.switch("serial")
