"""The IVI-F47-DN1: the poll connection carries tag commands or, if those are disabled, a stream."""

from dngate.devicenet.application import UNDECIDED
from dngate.devicenet.attributes import BOOL, Attr
from dngate.devicenet.node import Node
from dngate.devicenet.objects.assembly import Assembly
from dngate.devicenet.objects.devicenet import DeviceNet
from dngate.devicenet.objects.identity import Identity
from dngate.profiles.base import Profile
from dngate.profiles.cdn06x.rows import LARGEST_MESSAGE
from dngate.profiles.diagnostics import Diagnostics
from dngate.profiles.dn1.line import SharedPort, SharedStream
from dngate.profiles.dn1.reader import TagReader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.hardware import Board, Deployment

_LINK_ROWS = (
    Attr(60, "controller_answers", BOOL, label="Controller answers", group="Diagnostics",
         names={0: "no", 1: "yes"}, help="Whether the link to the IDENT controller is up."),
)  # fmt: skip


class _LinkDiagnostics(Diagnostics):
    reader: TagReader

    def get_controller_answers(self) -> bool:
        return self.reader.coupler.controller.is_up


class Dn1(Profile):
    largest_consumed_size = LARGEST_MESSAGE + 2
    lead_fragments = 7

    def __init__(self, deployment: "Deployment", board: "Board") -> None:
        port = SharedPort()
        self.ports = (port,)
        self.reader = reader = TagReader(port)
        self.stream = stream = SharedStream(self, port, board, reader)
        self.inputs = stream.io.response.buffer

        factory = (57, 0, 1, (1, 89), "IVI-F47-DN1")
        identity = Identity(factory, deployment["identity"], board.unique_id)
        Node(self, identity, DeviceNet(board.switch)).add(
            Assembly(1, self._copy_inputs),
            Assembly(2, self._copy_outputs, self._set_outputs),
            stream,
            reader,
        )
        _LinkDiagnostics(self, board, _LINK_ROWS).reader = reader

    def resized(self) -> None:
        if self.node.connections.io_established():
            return
        reader, stream = self.reader, self.stream
        reader.take_sizes()
        if reader.id_system_enable:
            self.produced_size = reader.produced_size
            self.consumed_size = reader.consumed_size
            self.inputs = reader.coupler.results.buffer
        else:
            self.produced_size = stream.io.response.size
            self.consumed_size = stream.io.command.size

    def advance(self, now_ms: int) -> None:
        self.stream.advance(now_ms, self.give_way)
        if not self.reader.id_system_enable:
            self.stream.io.advance()

    def prepare(self, outputs: bytearray, seen: int, arrived: int, length: int) -> int:
        reader = self.reader
        if not reader.id_system_enable:
            count = self.stream.io.prepare(outputs, arrived, length)
            self.inputs = self.stream.io.response.buffer
            return count
        if arrived < length:
            return UNDECIDED
        reader.admit(outputs, length)
        return reader.produce(True)

    def commit(self, outputs: bytearray, length: int) -> None:
        if self.reader.id_system_enable:
            self.reader.commit(outputs, length)
        else:
            self.stream.io.commit(outputs, length)

    def produce(self, running: bool) -> int:
        if self.reader.id_system_enable:
            return self.reader.produce(running)
        count = self.stream.io.produce(running)
        self.inputs = self.stream.io.response.buffer
        return count

    def idle(self) -> None:
        reader = self.reader
        (reader if reader.id_system_enable else self.stream.io.command).idle()

    def outputs_lost(self, timed_out: bool) -> None:
        self.reader.idle()
        if not self.reader.id_system_enable:
            self.stream.outputs_lost(timed_out)
        self.resized()

    def _copy_inputs(self, target: bytearray, at: int) -> int:
        if self.reader.id_system_enable:
            return self.reader.copy_response(target, at)
        return self.stream.copy_receive_data(target, at)

    def _copy_outputs(self, target: bytearray, at: int) -> int:
        if self.reader.id_system_enable:
            return self.reader.copy_last_command(target, at)
        return self.stream.copy_transmit_data(target, at)

    def _set_outputs(self, data: bytes) -> None:
        if self.reader.id_system_enable:
            self.reader.set_command(data)
        else:
            self.stream.set_transmit_data(data)


def build(deployment: "Deployment", board: "Board") -> Profile:
    return Dn1(deployment, board)
