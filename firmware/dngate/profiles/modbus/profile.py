"""The Modbus gateway as a whole: its objects, and the table laid out as I/O data.

inputs   a good bit for each command (4 bytes), then each read's data
outputs  a trigger bit for each command (4 bytes), then each write's data
"""

from micropython import const

from dngate.devicenet.application import EXPLICIT
from dngate.devicenet.objects.devicenet import ALLOCATE
from dngate.devicenet.objects.identity import MAJOR_RECOVERABLE_FAULT
from dngate.devicenet.objects.switches import DeviceNetWithSwitches
from dngate.devicenet.status import DEVICE_STATE_CONFLICT, Refusal
from dngate.kernels import copy, fill
from dngate.memory import lasting_buffer
from dngate.profiles.modbus.command import FAULTED_PLC, IDLE, RUNNING, UNHEARD, Command
from dngate.profiles.modbus.exchange import RtuPort
from dngate.profiles.modbus.master import Master
from dngate.profiles.modbus.pass_through import PassThrough
from dngate.profiles.modbus.rows import (
    COMMANDS,
    ECHO_UNKNOWN,
    HEADER_BYTES,
    INPUTS_TOO_LARGE,
    LARGEST_IMAGE,
    LINE_ROWS,
    OUTPUTS_TOO_LARGE,
)
from dngate.profiles.modbus.rtu import LARGEST_FRAME, same_bytes
from dngate.profiles.modbus.slave import Slave
from dngate.profiles.shared.identity import OwnIdentity
from dngate.profiles.shared.image import ImageProfile
from dngate.profiles.shared.line import Line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from dngate.hardware import Board, Deployment

_PRODUCT_CODE = const(1)


class _Line(Line):
    port: RtuPort  # type: ignore[assignment]  # it offers the loop what a Port does
    modbus: "Modbus"
    timeout_ms: int
    retries: int
    pause_ms: int
    echo: int
    reconnect_ms: int
    broadcast_wait_ms: int
    table_fault: int
    faulty_command: int

    def powered_up(self) -> None:
        self.modbus.resized()
        self.apply()

    def apply(self) -> None:
        super().apply()
        port = self.port
        port.time(self.timeout_ms, self.pause_ms, self.broadcast_wait_ms)
        port.finder.echo_is_set = bool(self.echo)
        port.finder.echo_heard = ECHO_UNKNOWN
        self.modbus.master.timeout_ms = self.timeout_ms
        for record in self.modbus.slaves:
            record.probe_wait_ms = 0  # this change may be the cure

    def get_input_size(self) -> int:
        return self.modbus.produced_size

    def get_output_size(self) -> int:
        return self.modbus.consumed_size

    def get_echo_heard(self) -> int:
        return self.port.finder.echo_heard

    def get_stray_bytes(self) -> int:
        return self.port.finder.stray_bytes


class _DeviceNet(DeviceNetWithSwitches):
    """A scanner restores settings one by one, in any order, through tables that cannot run. So
    each Set is taken, and it is I/O that is refused, with the cause as the additional code."""

    line: _Line

    def serve(self, service: int, data: bytes) -> bytes:
        if service == ALLOCATE and self.line.table_fault and len(data) == 2 and data[0] > EXPLICIT:
            raise Refusal(DEVICE_STATE_CONFLICT, self.line.table_fault)
        return super().serve(service, data)


class Modbus(ImageProfile):
    largest_consumed_size = explicit_produced_size = LARGEST_IMAGE
    explicit_consumed_size = LARGEST_FRAME + 4
    lead_fragments = 0  # the response stands ready, and waiting for a poll would hold up the line

    def __init__(self, deployment: "Deployment", board: "Board") -> None:
        self.inputs = lasting_buffer(LARGEST_IMAGE)
        self.outputs = lasting_buffer(LARGEST_IMAGE)  # of the last poll that was not idle
        self.held = lasting_buffer(LARGEST_IMAGE)  # triggered data, and that for idle or fault
        self.written = lasting_buffer(LARGEST_IMAGE)  # what each write sent last
        time_bytes = getattr(board.uarts[0], "time_bytes", None)
        self.port = port = RtuPort(board.ticks_us, time_bytes() if time_bytes else board.ticks_us)
        as_port: "Any" = port
        self.ports = (as_port,)
        self.line = line = _Line(LINE_ROWS, as_port, board.uarts[0], 0)
        line.modbus = self
        self.slaves = [Slave() for _ in range(COMMANDS)]  # each is for a command's slave, or spare
        self.commands = [Command(self, index + 1, self.slaves[index]) for index in range(COMMANDS)]
        port.counted = self.commands
        # Lists that are kept get their room now. Made later, they would split the free heap into
        # pieces too small for a full table's stored record.
        self._triggered = list(self.commands)
        pass_through = PassThrough(self)
        self.master = Master(port, pass_through)

        devicenet = _DeviceNet(board.switch)
        devicenet.line = line
        identity = OwnIdentity(
            _PRODUCT_CODE, "dngate modbus", deployment["identity"], board.unique_id
        )
        self.assemble(board, identity, devicenet, line, pass_through, *self.commands)

    def resized(self) -> None:
        """The table has changed. Nothing is written until the PLC has sent outputs for it."""
        for command in self.commands:
            command.measure()
        commands = [command for command in self.commands if command.size]
        line = self.line
        line.table_fault, line.faulty_command = _first_fault(commands)
        identity = self.node.identity
        identity.faults &= ~MAJOR_RECOVERABLE_FAULT
        if line.table_fault:
            identity.faults |= MAJOR_RECOVERABLE_FAULT
            commands = []
        self.master.restart(commands, self.node.now_ms)
        self.plc = UNHEARD
        fill(self.inputs, 0, LARGEST_IMAGE, 0)
        self._triggered[:] = [command for command in commands if command.is_triggered()]
        sizes = [HEADER_BYTES, HEADER_BYTES]
        firsts: "dict[int, Command]" = {}
        lasts: "dict[int, Command]" = {}
        for command in commands:
            first = firsts.setdefault(command.slave, command)
            record = self.slaves[first.instance - 1]
            record.reset(first)
            command.place(sizes[command.is_read], record, first)
            lasts.get(command.slave, command).sibling = command
            lasts[command.slave] = command
            sizes[command.is_read] += _even(command.size)
        self.consumed_size, self.produced_size = sizes

    def commit(self, outputs: bytearray, length: int) -> None:
        if length < self.consumed_size:
            self.idle()
            return
        before = self.outputs
        # A bit that is set in the very first poll did not rise: we may have just replaced a unit.
        if self.plc != UNHEARD and same_bytes(before, outputs, 0, HEADER_BYTES) < HEADER_BYTES:
            for command in self._triggered:
                index = command.instance - 1
                if (outputs[index >> 3] & ~before[index >> 3]) >> (index & 7) & 1:
                    command.trigger(outputs)
        if self.plc != RUNNING or same_bytes(before, outputs, 0, length) < length:
            copy(before, 0, outputs, 0, length)
            self.plc = RUNNING
            self.master.stir()

    def advance(self, now_ms: int) -> bool:
        return self.master.advance(now_ms, self.give_way)

    def idle(self) -> None:
        self._leave_running(IDLE)

    def outputs_lost(self, timed_out: bool) -> None:
        self._leave_running(FAULTED_PLC)

    def _leave_running(self, plc: int) -> None:
        if self.plc != UNHEARD and self.plc != plc:
            self.plc = plc
            self.master.withdraw()
            self.master.stir()


def _even(size: int) -> int:
    return size + 1 & ~1


def _first_fault(commands: "list[Command]") -> "tuple[int, int]":
    sizes = [HEADER_BYTES, HEADER_BYTES]
    for command in commands:
        sizes[command.is_read] += _even(command.size)
        fault = command.fault()
        if not fault and sizes[command.is_read] > LARGEST_IMAGE:
            fault = INPUTS_TOO_LARGE if command.is_read else OUTPUTS_TOO_LARGE
        if fault:
            return fault, command.instance
    return 0, 0


def build(deployment: "Deployment", board: "Board") -> Modbus:
    return Modbus(deployment, board)
