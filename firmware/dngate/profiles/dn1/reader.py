"""The IDENT-I System V object (class 0x41): decides when a command is new, and shows results."""

import micropython
from micropython import const

from dngate import ptr8
from dngate.devicenet.attributes import GET, RAW, SET, SETTING, SIZING, STORED, TAKES, USINT, Attr
from dngate.devicenet.objects.base import CipObject
from dngate.devicenet.status import NOT_ENOUGH_DATA, OBJECT_STATE_CONFLICT, Refusal, expect_length
from dngate.kernels import copy, fill, put
from dngate.profiles.dn1.commands import HEADS, IDC_1K, LONGEST_COMMAND, is_whole
from dngate.profiles.dn1.coupler import Coupler
from dngate.profiles.dn1.results import LONGEST_RESPONSE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.hardware import Buffer
    from dngate.serial.port import Port

_READ_WRITE = const(0x80)
_READ_ONLY = const(0x20)

_ROWS = (
    Attr(3, "command", RAW, SET, label="Command",
         help="A poll command, by explicit message. Each Set runs it."),
    Attr(4, "response", RAW, GET | TAKES, label="Response",
         help="A poll response, by explicit message. It takes no result from a polling scanner."),
    Attr(5, "data_carrier", USINT, SETTING, low=1, high=4, choices=(1, 3, 4), default=IDC_1K,
         label="Data carrier", group="ID system", names={1: "idc-256", 3: "imc", 4: "idc-1k"},
         help="The type of tag. Commands 0F and 11 change it too."),
    Attr(6, "read_write_mode", USINT, GET | STORED, high=1, default=1, label="Controller kind",
         group="ID system", names={0: "read-only", 1: "read-write"},
         help="Of the last controller seen. It decides the I/O sizes."),
    Attr(7, "head", USINT, GET | SET, low=1, high=HEADS, default=1, label="Head",
         group="ID system", help="The head of the last command, and the one that Head mode means."),
    Attr(8, "head_mode", USINT, GET | SET, high=1, label="Head mode", group="ID system",
         names={0: "manual", 1: "auto-repeat"},
         help="Setting 1 is command 81 for that head, and 0 is command 80."),
    Attr(9, "id_system_enable", USINT, SETTING | SIZING, high=1, default=1,
         label="ID system enable", group="ID system", names={0: "off", 1: "on"},
         help="Off makes the unit a plain serial gateway."),
    Attr(10, "tag_data_size", USINT, low=8, high=32, label="Tag data size", units="bytes",
         group="ID system", help="8 with a read-only controller, 32 with a read/write one."),
)  # fmt: skip


@micropython.viper
def _differs(first: ptr8, second: ptr8, length: int) -> int:
    at = 0
    while at < length and first[at] == second[at]:
        at += 1
    return length - at


def _remember(last: bytearray, data: "Buffer", length: int) -> None:
    copy(last, 0, data, 0, length)
    fill(last, length, LONGEST_COMMAND, 0)


class TagReader(CipObject):
    """After a change that bears on the I/O sizes it calls node.application.resized()."""

    CLASS_ID = 0x41

    stream: CipObject  # its apply() shares out the serial line
    data_carrier: int
    read_write_mode: int
    head: int
    id_system_enable: int

    def __init__(self, port: "Port") -> None:
        super().__init__(_ROWS)
        self.coupler = Coupler(port, self)
        self._results = self.coupler.results
        self.produced_size = self.consumed_size = 0
        # Only a power cut forgets this: an idle poll, a timeout or a Reset must not rerun a write.
        self._last_polled = bytearray(LONGEST_COMMAND)
        self._last_cut_short = bytearray(LONGEST_COMMAND)
        self._last_command = bytearray(LONGEST_COMMAND)
        self._remembered_in: "bytearray | None" = None  # for a new command, until commit()

    def take_sizes(self) -> None:
        self.produced_size = LONGEST_RESPONSE if self.read_write_mode else 13
        self.consumed_size = LONGEST_COMMAND if self.read_write_mode else 2

    def powered_up(self) -> None:
        self.coupler.reset()

    def detected(self, is_read_write: bool) -> None:
        if self.read_write_mode != is_read_write:
            self.store("read_write_mode", int(is_read_write))
            self.node.application.resized()

    # The poll connection.

    def admit(self, outputs: bytearray, length: int) -> None:
        """A whole poll has come. commit() follows, with what can wait for the response to go."""
        coupler = self.coupler
        if not coupler.is_attended:
            coupler.attend()
        if not _differs(outputs, self._last_polled, length):
            return
        if length == self.consumed_size or is_whole(outputs, length):
            self._last_cut_short[0] = 0
            self._remembered_in = self._last_polled
        elif outputs[0] and _differs(outputs, self._last_cut_short, length):
            # It gets its error once, and does not make the last whole command look new.
            self._remembered_in = self._last_cut_short
        else:
            return
        coupler.admit(outputs, length, True)

    def commit(self, outputs: bytearray, length: int) -> None:
        if self._remembered_in:
            _remember(self._remembered_in, outputs, length)
            _remember(self._last_command, outputs, length)
            self._remembered_in = None
            self.coupler.take_up(outputs, length)

    def idle(self) -> None:
        self.coupler.is_attended = False

    def produce(self, running: bool) -> int:
        results = self._results
        status = results.take() if running else 0
        status |= _READ_WRITE if self.read_write_mode else _READ_ONLY
        results.buffer[0] = status | self.coupler.repeating
        return self.produced_size

    # Explicit messages.

    def copy_last_command(self, target: bytearray, at: int) -> int:
        return put(target, at, self._last_command, self.consumed_size)

    def set_command(self, data: bytes) -> None:
        expect_length(data, 2, self.consumed_size)
        if len(data) < self.consumed_size and not is_whole(data, len(data)):
            raise Refusal(NOT_ENOUGH_DATA)
        if self.node.connections.io_established() or not self.id_system_enable:
            raise Refusal(OBJECT_STATE_CONFLICT)
        # An unread result would be taken for this command's.
        self._results.manual.is_new = self._results.loss.is_kept = False
        _remember(self._last_command, data, len(data))
        self.coupler.admit(data, len(data), False)
        self.coupler.take_up(data, len(data))

    def copy_response(self, target: bytearray, at: int) -> int:
        is_polled = self.node.connections.io_established()
        end = put(target, at, self._results.buffer, self.produce(not is_polled))
        waiting = self._results.next()
        if is_polled and waiting:
            copy(target, at + 1, waiting.data, 1, end - at - 1)
        return end

    def set_data_carrier(self, carrier: int) -> None:
        self.data_carrier = carrier
        self.coupler.controller.carrier_is_owed = True

    def get_head_mode(self) -> int:
        return self.coupler.repeating >> self.head - 1 & 1

    def set_head_mode(self, mode: int) -> None:
        if not mode:
            self.coupler.end_repeat(self.head)
        elif not self.id_system_enable:
            raise Refusal(OBJECT_STATE_CONFLICT)
        elif not self.get_head_mode():
            self.coupler.start_repeat(self.head)

    def set_id_system_enable(self, enable: int) -> None:
        if enable != self.id_system_enable:
            self.id_system_enable = enable
            self.coupler.reset()
            self.stream.apply()

    def get_tag_data_size(self) -> int:
        return 32 if self.read_write_mode else 8

    def reset(self, data: bytes) -> None:
        expect_length(data, 0, 0)
        self.coupler.reset()
