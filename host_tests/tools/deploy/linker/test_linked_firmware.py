import json
from pathlib import Path

import pytest

from dngate.profiles import PROFILES
from dngate_tools.deploy.linker import link
from dngate_tools.deploy.linker.compiler import MODULE, compile_in_parts
from host_tests.harness import trace
from host_tests.harness.runtime import ROOT, run_micropython
from host_tests.tools.deploy.pc import needs_x64_micropython

TOUR = "host_tests.tools.deploy.linker.tour"
HANDLES = "host_tests.tools.deploy.linker.handles"
DISTINCT_PROFILES = [name for name in PROFILES if name != "cdn066"]  # as cdn067


def deploy(entries, folder):
    linked = link(entries, [ROOT / "firmware", ROOT], compacted=True)
    for name, contents in compile_in_parts(linked, "x64").items():
        (folder / name).write_bytes(contents)


def scenarios_for(module):
    for path in sorted((ROOT / "host_tests/firmware").rglob("*.trace")):
        for title, lines in trace.read_scenarios(path):
            steps = [text.split() for _, text in lines]
            starts = [words for words in steps if words[0] in ("power", "online", "start")]
            modules = {PROFILES[words[1]] for words in starts}
            assert len(modules) == 1, f"{path}: {title}: a link holds only one profile"
            if modules == {module}:
                yield str(path), lines


@needs_x64_micropython
@pytest.mark.parametrize("profile", DISTINCT_PROFILES)
def test_linking_changes_nothing_that_a_scanner_or_the_store_can_see(profile, tmp_path):
    entries = [(TOUR, "tour"), (PROFILES[profile], "build")]
    deploy(entries, tmp_path)

    start = f"tour(build, {profile!r})"
    imports = [f"from {module} import {name}" for module, name in entries]
    from_source = run_micropython("-c", "; ".join([*imports, start]))
    imports = [f"import sys; sys.path[:] = [{str(tmp_path)!r}]; from {MODULE} import *"]
    from_link = run_micropython("-c", "; ".join([*imports, start]))
    assert from_link.splitlines() == from_source.splitlines()
    assert from_source.count("\n16 ") > 10
    assert "\nstored b" in from_source and "\npoll [(" in from_source


@needs_x64_micropython
@pytest.mark.parametrize("profile", DISTINCT_PROFILES)
def test_the_traces_play_on_the_linked_firmware(profile, tmp_path):
    offered = {
        HANDLES: ("boot", "mac_id_of"),
        "dngate.drivers": ("POWER_ON", "SOFTWARE"),
        "dngate.drivers.virtual": ("BoardReset", "VirtualBoard"),
        PROFILES[profile]: ("build",),
    }
    deploy([(module, name) for module, names in offered.items() for name in names], tmp_path)
    scenarios = list(scenarios_for(PROFILES[profile]))
    assert len(scenarios) > 10
    listing = tmp_path / "scenarios.json"
    listing.write_text(json.dumps(scenarios))
    player = Path(__file__).with_name("linked_traces.py")
    assert run_micropython(player, tmp_path, listing) == f"played {len(scenarios)}\n"
