"""The modbus profile on a two-wire line, with real character times."""

import pytest

from dngate_tools.emulator.gateway import Gateway
from host_tests.bench.modbus import BAUD_CODES, TABLES, ModbusLine
from host_tests.harness.modbus_line import COMMAND
from host_tests.target.streams import DIAGNOSTICS, LAST_CRASH

pytestmark = pytest.mark.usefixtures("pybv11_only")


@pytest.fixture(scope="module")
def line(image):
    return ModbusLine(image)


@pytest.mark.parametrize("baud", BAUD_CODES)
@pytest.mark.parametrize("table", ["drives", "mostly at rest"])
def test_the_silences_are_kept_the_driver_is_off_in_time_and_nothing_allocates(line, table, baud):
    figures = line.measure(TABLES[table], baud, rounds=3)
    assert figures.least_silence_ratio >= 1
    assert figures.driver_off_characters < 1
    assert figures.allocated_bytes == 0


def test_a_full_table_with_the_longest_names_is_saved_again_and_again_and_loads(image):
    """The names leave the heap in pieces, each shorter than the record."""
    gateway = Gateway.deploy(image, "modbus").boot()
    scanner = gateway.scanner
    scanner.allocate(0x01)
    scanner.set(5, 1, 9, b"\0\0")
    for letter in b"AB":
        for command in range(1, 33):
            scanner.set(COMMAND, command, 2, 3)
            scanner.set(COMMAND, command, 13, b"\x18%c%023d" % (letter, command))
        with gateway.board.slowed(10):
            gateway.board.run_us(1_500_000)
    gateway.board.power_cycle()
    scanner = gateway.boot().scanner
    scanner.allocate(0x01)
    assert scanner.get(COMMAND, 32, 13) == b"\x18B%023d" % 32
    assert scanner.get(DIAGNOSTICS, 1, LAST_CRASH) == b"\0"
