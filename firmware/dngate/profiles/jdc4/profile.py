"""The W5-JDC4 as a whole: its identity, its objects, and the assemblies that join the channels."""

from micropython import const

from dngate import __version__
from dngate.devicenet.application import EXPLICIT, POLL, UNDECIDED, UNPOLLED
from dngate.devicenet.autobaud import AUTOBAUD_ROW, Autobaud
from dngate.devicenet.heartbeat import HEARTBEAT_ROW, Heartbeat
from dngate.devicenet.leds import FLASHING_GREEN
from dngate.devicenet.node import Node
from dngate.devicenet.objects.assembly import Assembly
from dngate.devicenet.objects.identity import Identity
from dngate.devicenet.objects.switches import DeviceNetWithSwitches
from dngate.devicenet.status import expect_length
from dngate.devicenet.unpolled import Unpolled
from dngate.kernels import copy, put
from dngate.memory import lasting_buffer
from dngate.profiles.base import Profile
from dngate.profiles.diagnostics import Diagnostics
from dngate.profiles.jdc4.dialects import ManualDialect, QueuedDialect
from dngate.profiles.jdc4.fields import HEADER_BYTES, LARGEST_PART, refuse_if_polled
from dngate.profiles.jdc4.rows import BUILD_ROW, SIZE_ROWS
from dngate.profiles.jdc4.serial_port import SerialPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.hardware import Board, Deployment, Uart

_CHANNELS = const(4)
_LARGEST_ASSEMBLY = _CHANNELS * LARGEST_PART


class _Identity(Identity):
    build_number = int("".join(["%02d" % int(part) for part in __version__.split(".")[:3]]))

    def reset_class(self, data: bytes) -> None:
        self.reset(data)

    def module_led(self) -> int:
        # super() would allocate.
        return FLASHING_GREEN if self.node.silent else Identity.module_led(self)


class _DeviceNet(DeviceNetWithSwitches):
    consume_assembly_size = 0
    produce_assembly_size = 0


class Jdc4(Profile):
    choices = EXPLICIT | POLL | UNPOLLED
    cos_consumes = False
    default_io_rate_ms = 0
    consumed_assembly = 101
    produced_assembly = 102
    largest_consumed_size = explicit_produced_size = _LARGEST_ASSEMBLY
    explicit_consumed_size = _LARGEST_ASSEMBLY + 4  # service, class, instance and attribute

    def __init__(self, deployment: "Deployment", board: "Board") -> None:
        self.inputs = lasting_buffer(_LARGEST_ASSEMBLY)
        self._composed_bytes = 0  # of a response whose poll is still arriving
        dialect = ManualDialect if deployment.get("dialect") == "manual" else QueuedDialect
        self.dialect_name = dialect.word
        uarts: "list[Uart | None]" = [None] * _CHANNELS
        uarts[: len(board.uarts)] = board.uarts
        resized, announce = self.resized, self._announce
        self._channels = channels = [
            SerialPort(index + 1, uarts[index], dialect, resized, announce)
            for index in range(_CHANNELS)
        ]
        self.ports = [each.port for each in channels if each.uart]

        identity = _Identity(
            (9, 12, 730, (1, 7), "W5-JDC4"), deployment["identity"], board.unique_id,
            (HEARTBEAT_ROW, BUILD_ROW),
        )  # fmt: skip
        self._devicenet = devicenet = _DeviceNet(board.switch, (AUTOBAUD_ROW,) + SIZE_ROWS)
        node = Node(self, identity, devicenet)
        node.add(
            Assembly(self.consumed_assembly, self._copy_outputs, self._set_outputs),
            Assembly(self.produced_assembly, self._copy_inputs),
        )
        for each in channels:
            node.add(each, each.transmit, each.receive)
        Diagnostics(self, board)
        Unpolled(node)
        Heartbeat(node)
        Autobaud(node)

    def resized(self) -> None:
        self._enabled: "list[SerialPort]" = []
        consumed = produced = 0
        for each in self._channels:
            transmit_size = each.transmit.max_transmit_size
            receive_size = each.receive.max_receive_size
            if transmit_size or receive_size:
                each.outputs_at = consumed
                each.outputs_end = consumed = consumed + HEADER_BYTES + transmit_size
                produced += HEADER_BYTES + receive_size
                self._enabled.append(each)
        self.consumed_size = self._devicenet.consume_assembly_size = consumed
        self.produced_size = self._devicenet.produce_assembly_size = produced

    def _announce(self) -> None:
        self.unannounced = True

    def prepare(self, outputs: bytearray, seen: int, arrived: int, length: int) -> int:
        """Each channel is answered as soon as its own part of the poll is there."""
        to = self._composed_bytes if seen else 0
        for channel in self._enabled:
            if channel.outputs_end <= seen:
                continue
            if arrived < length and arrived < channel.outputs_end:
                self._composed_bytes = to
                return UNDECIDED
            at = channel.outputs_at
            transmit = channel.transmit
            view = channel.view
            has_header = at + HEADER_BYTES <= length
            if has_header and outputs[at + 1] != transmit.transmit_number:
                status = transmit.plan(outputs, at, length)
            else:
                status = transmit.status()
            request = outputs[at] if has_header else view.last_request
            to = view.compose(self.inputs, to, request, status, True)
        return to

    def commit(self, outputs: bytearray, length: int) -> None:
        for channel in self._enabled:
            at = channel.outputs_at
            has_header = at + HEADER_BYTES <= length
            if has_header and outputs[at + 1] != channel.transmit.transmit_number:
                channel.transmit.commit(outputs, at)
            channel.view.commit(outputs[at] if has_header else channel.view.last_request)

    def produce(self, running: bool) -> int:
        at = 0
        for channel in self._enabled:
            view = channel.view
            request = view.last_request
            at = view.compose(self.inputs, at, request, channel.transmit.status(), running)
            if running:
                view.commit(request)
        return at

    def has_news(self) -> bool:
        for channel in self._enabled:
            if channel.view.has_news(channel.transmit.status()):
                return True
        return False

    def advance(self, now_ms: int) -> None:
        for channel in self._enabled:
            view = channel.view
            if not view.is_prepared and view.prepare():
                self.give_way(now_ms)

    def _copy_inputs(self, target: bytearray, at: int) -> int:
        return put(target, at, self.inputs, self.produce(True))

    def _copy_outputs(self, target: bytearray, at: int) -> int:
        return put(target, at, self.node.poll.command, self.consumed_size)

    def _set_outputs(self, data: bytes) -> None:
        expect_length(data, self.consumed_size, self.consumed_size)
        refuse_if_polled(self.node.poll)
        outputs = self.node.poll.command
        copy(outputs, 0, data, 0, len(data))
        for channel in self._enabled:
            channel.set_outputs(outputs)


def build(deployment: "Deployment", board: "Board") -> Profile:
    return Jdc4(deployment, board)
