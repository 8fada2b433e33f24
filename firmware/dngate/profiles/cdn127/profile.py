"""The CDN127: joins the points to the poll connection, and to every way of losing the master."""

from struct import pack_into

from micropython import const

from dngate.devicenet.node import Node
from dngate.devicenet.offline import OfflineConnectionSet
from dngate.profiles.base import Profile
from dngate.profiles.cdn127.assemblies import InputAssembly, OutputAssembly
from dngate.profiles.cdn127.configuration import NO_POLL_UPDATE, Configuration
from dngate.profiles.cdn127.connections import AutoDeleteExplicit, SelectablePoll
from dngate.profiles.cdn127.identity import PumpIdentity
from dngate.profiles.cdn127.inputs import Inputs
from dngate.profiles.cdn127.layout import INPUT_ASSEMBLIES, LARGEST_ASSEMBLY, OUTPUT_ASSEMBLIES
from dngate.profiles.cdn127.network import DeviceNetWithRemovableSwitches
from dngate.profiles.cdn127.outputs import Outputs
from dngate.profiles.cdn127.supervisor import Supervisor
from dngate.profiles.diagnostics import Diagnostics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.hardware import Board, Deployment
    from dngate.profiles.cdn127.layout import Layout

_EXPLICIT_SIZE = const(24)


class Cdn127(Profile):
    explicit_consumed_size = _EXPLICIT_SIZE
    largest_consumed_size = 4

    def __init__(self, deployment: "Deployment", board: "Board") -> None:
        self._poll = poll = SelectablePoll(self.resized)
        self.output_points = outputs = Outputs(board, poll)  # early: the DAC floats until now
        is_padded = deployment.get("dialect") == "padded"
        self.dialect_name = "padded" if is_padded else ""
        self.configuration = configuration = Configuration(poll, is_padded)
        self.input_points = inputs = Inputs(board, configuration)
        self._supervisor = Supervisor(inputs, outputs)
        self.inputs = bytearray(LARGEST_ASSEMBLY)
        self._sampled_ms = -1

        identity = PumpIdentity(deployment["identity"], board, poll)
        # An owner's long name must still be readable.
        self.explicit_produced_size = max(_EXPLICIT_SIZE, len(identity.product_name) + 1)
        devicenet = DeviceNetWithRemovableSwitches(board.switch)
        node = Node(self, identity, devicenet, AutoDeleteExplicit(), poll)
        for number in sorted(INPUT_ASSEMBLIES + OUTPUT_ASSEMBLIES):
            if number in INPUT_ASSEMBLIES:
                node.add(InputAssembly(number, configuration, self._read_inputs))
            else:
                node.add(OutputAssembly(number, configuration, outputs))
        node.add(*inputs.discretes)
        node.add(*outputs.discretes)
        node.add(*inputs.analogs)
        node.add(outputs.analog, self._supervisor, configuration)
        Diagnostics(self, board).last_crash = _shortened(board.last_crash().encode())
        OfflineConnectionSet(node)

    def resized(self) -> None:
        configuration = self.configuration
        self.produced_assembly, self.consumed_assembly = self._poll.assemblies()
        self._produced = configuration.layout(self.produced_assembly)
        self.output_points.polled = configuration.layout(self.consumed_assembly)
        self.produced_size = configuration.number_produced = self._produced.size
        self.consumed_size = configuration.number_consumed = self.output_points.polled.size
        self._read_inputs(self._produced, self.inputs, 0)

    def prepare(self, outputs: bytearray, seen: int, arrived: int, length: int) -> int:
        """A poll is one frame. With NoPollUpdate the response stands ready, and goes first."""
        if not self.configuration.mode & NO_POLL_UPDATE:
            self._command(outputs, length)
            self._read_inputs(self._produced, self.inputs, 0)
        return self.produced_size

    def commit(self, outputs: bytearray, length: int) -> None:
        if self.configuration.mode & NO_POLL_UPDATE:
            self._command(outputs, length)

    def _command(self, outputs: bytearray, length: int) -> None:
        points = self.output_points
        if length < self.consumed_size:
            points.idle()
        else:
            points.command(points.polled, outputs)

    def idle(self) -> None:
        self.output_points.idle()

    def fail(self) -> None:
        self.output_points.fault()

    def produce(self, running: bool) -> int:
        if not self.configuration.mode & NO_POLL_UPDATE:
            self._read_inputs(self._produced, self.inputs, 0)
        return self.produced_size

    def _read_inputs(self, layout: "Layout", data: bytearray, start: int) -> None:
        self.input_points.sample_analogs()
        self.input_points.sample_discretes()
        self._lay_out(layout, data, start)

    def _lay_out(self, layout: "Layout", data: bytearray, start: int) -> None:
        """Bytes of data beyond the layout's size are spoilt."""
        inputs = self.input_points
        at = start + layout.discrete_at
        if layout.discrete_at:
            data[start] = self._supervisor.get_exception_status()
        # With no discretes this is the 0 of a pad, or else the first analog value replaces it.
        data[at] = inputs.reported & layout.discrete_mask
        data[at + 1] = 0
        first, second = inputs.analogs
        pack_into("<HH", data, start + layout.analog_at, first.analog_input, second.analog_input)

    def advance(self, now_ms: int) -> None:
        if now_ms != self._sampled_ms or self.node.settings_changed:
            self._sampled_ms = now_ms
            points = self.input_points
            points.sample_analogs()
            self.give_way(now_ms)
            points.sample_discretes()
            self.give_way(now_ms)
            self._lay_out(self._produced, self.inputs, 0)
            self.give_way(now_ms)
            points.indicate()

    def outputs_lost(self, timed_out: bool) -> None:
        self.master_lost()

    def master_lost(self) -> None:
        if self.node.will_reset:
            # The reset is about to turn them off, so a fault value of On would be a mere pulse.
            self.output_points.switch_off()
        else:
            self.output_points.fault()


def _shortened(crash: bytes) -> bytes:
    """To fit a response, the exception's name gives way to its place."""
    room = _EXPLICIT_SIZE - 1
    words = crash.split(b" ", 2)
    if len(words) > 1:
        words[0] = words[0][: max(room - 1 - len(words[1]), 4)]
    return b" ".join(words)[:room]


def build(deployment: "Deployment", board: "Board") -> Profile:
    return Cdn127(deployment, board)
