"""The Discrete (class 8) and Analog (class 0x0A) Input Points, and their indicators."""

from micropython import const

from dngate.devicenet.attributes import BOOL, UINT, USINT, Attr
from dngate.devicenet.objects.base import CipObject
from dngate.devicenet.objects.identity import MAJOR_UNRECOVERABLE_FAULT
from dngate.profiles.cdn127.layout import FULL_SCALE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from dngate.hardware import Board
    from dngate.profiles.cdn127.configuration import Configuration

_DISCRETE_INPUTS = const(7)
_ALL_BITS = const(0x7F)
_INDICATORS = ("io6", "io3", "io5", "io4", "io7")  # of inputs 1 to 5

_DISCRETE_ROWS = (
    Attr(3, "input_state", BOOL, label="Input state", group="Inputs", names={0: "off", 1: "on"},
         help="The pin, after NoNcMask."),
    Attr(4, "input_status", BOOL, default=0, label="Input status", names={0: "ok", 1: "fault"},
         help="Always 0."),
)  # fmt: skip

_ANALOG_ROWS = (
    Attr(3, "analog_input", UINT, high=FULL_SCALE, default=0, label="Analog input",
         group="Inputs", help="4095 is full scale."),
    Attr(4, "analog_input_status", BOOL, default=0, label="Analog input status",
         names={0: "ok", 1: "fault"}, help="1 if the last conversion failed."),
    Attr(7, "analog_input_range", USINT, default=2, label="Analog input range",
         names={2: "0-10V"}, help="Fixed. Scaling 10 V to the pin is up to the wiring."),
    Attr(8, "analog_input_type", USINT, default=0, label="Analog input type", names={0: "int"},
         help="Fixed."),
)  # fmt: skip


class DiscreteInput(CipObject):
    CLASS_ID = 0x08
    REVISION = 2

    def __init__(self, instance: int, inputs: "Inputs") -> None:
        super().__init__(_DISCRETE_ROWS, instance)
        self._inputs = inputs

    def get_input_state(self) -> int:
        self._inputs.sample()
        return self._inputs.reported >> (self.instance - 1) & 1


class AnalogInput(CipObject):
    CLASS_ID = 0x0A

    analog_input: int
    analog_input_status: int

    def __init__(self, instance: int, pin: "Callable[[], int] | None") -> None:
        super().__init__(_ANALOG_ROWS, instance)
        self._pin = pin

    def sample(self) -> None:
        """A failed conversion leaves the last good value, and a fault that only a reset ends."""
        if self._pin:
            try:
                self.analog_input = self._pin()
                self.analog_input_status = 0
            except OSError:
                self.analog_input_status = 1
                self.node.identity.faults |= MAJOR_UNRECOVERABLE_FAULT

    def value(self, row: Attr) -> object:
        if row.name == "analog_input":
            self.sample()
        return CipObject.value(self, row)  # super() would allocate


class Inputs:
    """The latest sample of every input. Instance n is bit n-1."""

    def __init__(self, board: "Board", configuration: "Configuration") -> None:
        self._configuration = configuration
        self._pins = [
            (1 << at, pin)
            for at, pin in enumerate([board.input(f"di{n + 1}") for n in range(_DISCRETE_INPUTS)])
            if pin
        ]
        self._indicators = [board.output(name) for name in _INDICATORS]
        self._active = self.reported = 0  # before and after NoNcMask
        self._indicated = 0
        self.discretes = [DiscreteInput(n + 1, self) for n in range(_DISCRETE_INPUTS)]
        self.analogs = [AnalogInput(n, board.input(f"ai{n}")) for n in (1, 2)]

    def sample(self) -> None:
        self.sample_analogs()
        self.sample_discretes()

    def sample_analogs(self) -> None:
        for point in self.analogs:
            point.sample()

    def sample_discretes(self) -> None:
        active = 0
        for bit, pin in self._pins:
            if pin():
                active |= bit
        self.reported = (active ^ self._configuration.no_nc_mask) & _ALL_BITS
        self._active = active

    def indicate(self) -> None:
        active = self._active
        if active != self._indicated:
            self._indicated = active
            for indicator in self._indicators:
                if indicator:
                    indicator(active & 1)
                active >>= 1
