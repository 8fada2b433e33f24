import subprocess
from pathlib import Path

import pytest

from dngate import boot, drivers
from dngate.profiles.cdn06x.profile import build
from dngate_tools.common.paths import BOARDS
from dngate_tools.deploy import boards
from dngate_tools.deploy.bundle import build_bundle
from dngate_tools.deploy.install import write_folder
from dngate_tools.model.deployment import build_deployment
from host_tests.firmware.drivers.esp32 import fakes, scenario
from host_tests.harness.runtime import MICROPYTHON
from host_tests.tools.deploy.pc import needs_x64_micropython


def deployment(profile="cdn066"):
    board = boards.load("esp32-mcp2515")
    return build_deployment(
        profile, board=board.resolve(profile), driver=board.driver, mac=5, rate=0
    )


@pytest.fixture
def open_board(driver):
    return driver("board").open_board


def test_the_whole_gateway_runs_and_ctrl_c_leaves_it_quiet(world, open_board):
    scenario.play(world, lambda: boot.run(deployment(), open_board, build))
    assert "dngate/settings" in world.nvs
    assert (world.chip.mode, world.watchdog_ms) == (4, 86_400_000)
    assert world.cpu_hz == 240_000_000


@needs_x64_micropython
@pytest.mark.long
def test_the_deployed_files_exchange_io_on_micropython_with_the_heap_locked(tmp_path):
    board = tmp_path / "on_a_pc.toml"
    text = (BOARDS / "esp32-mcp2515.toml").read_text(encoding="utf-8")
    board.write_text(text.replace("xtensawin", "x64"), encoding="utf-8")
    write_folder(build_bundle(board, "cdn066", mac=5, rate=0), tmp_path)
    command = [MICROPYTHON, scenario.__file__, Path(__file__).parents[4]]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert result.stdout + result.stderr == "played\n"


def test_pins(world, open_board):
    board = open_board(deployment("cdn127"))
    assert (world.levels[26], board.input("di1")()) == (0, 0)
    world.levels |= {16: 0, 39: 4095}
    board.output("do1")(1)
    board.output("ao1")(4095)
    assert (board.input("di1")(), board.input("ai2")()) == (1, 4095)
    assert (world.levels[26], world.levels[25]) == (1, 255)
    assert (board.input("ai3"), board.output("ao2"), board.output("de1")) == (None, None, None)


def test_after_a_soft_reset_the_dac_is_won_back_by_a_restart(world, open_board):
    open_board(deployment("cdn127")).output("ao1")
    with pytest.raises(OSError):  # any other cause is a fault, and gets recorded
        open_board(deployment("cdn127")).output("ao1")
    world.cause = 5
    with pytest.raises(fakes.Restart):
        open_board(deployment("cdn127")).output("ao1")
    open_board(deployment("cdn127")).output("ao1")(2048)
    assert world.levels[25] == 128


def test_a_crash_record_outlives_the_restart_that_silences_the_bus(world, open_board):
    world.rtc_memory = b"\xff another program's"
    board = open_board(deployment())
    assert board.last_crash() == ""
    board.can.start(125_000, [], False)
    board.record_crash("é" * 300)
    with pytest.raises(fakes.Restart):
        board.reset()
    assert world.chip.mode == 4
    assert open_board(deployment()).last_crash() == "é" * 200


def test_the_watchdog_starts_only_when_asked(world, open_board):
    feeds = []
    world.on_feed = lambda: feeds.append(world.watchdog_ms)
    board = open_board(deployment("cdn067"))
    board.rest()
    board.stop()
    assert world.watchdog_ms is None
    board.start_watchdog()
    board.rest()
    assert (feeds, board.free_heap()) == ([5000], 100_000)


@pytest.mark.parametrize(
    ("cause", "reported"), [(1, drivers.POWER_ON), (2, drivers.SOFTWARE), (3, drivers.WATCHDOG)]
)
def test_reset_causes(world, open_board, cause, reported):
    world.cause = cause
    assert open_board(deployment()).reset_cause == reported
