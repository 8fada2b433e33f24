"""Every .trace file below this folder, on CPython and on MicroPython."""

from pathlib import Path

import pytest

from dngate.profiles import PROFILES
from host_tests.harness import trace
from host_tests.harness.runtime import run_micropython
from host_tests.harness.station import load_profile

for profile in PROFILES:
    load_profile(profile)  # now, since coverage would miss an import that a long test made


def marks_for(lines):
    steps = (text.split() for _, text in lines)
    waited_ms = sum(int(words[1]) for words in steps if words[0] == "wait")
    return [pytest.mark.long] * (waited_ms > 2000)


HERE = Path(__file__).parent
FILES = {str(path.relative_to(HERE)): str(path) for path in sorted(HERE.rglob("*.trace"))}
SCENARIOS = [
    pytest.param(path, lines, id=f"{name}: {title}", marks=marks_for(lines))
    for name, path in FILES.items()
    for title, lines in trace.read_scenarios(path)
]


@pytest.mark.parametrize(("path", "lines"), SCENARIOS)
def test_on_cpython(path, lines):
    trace.play(path, lines)


@pytest.mark.parametrize("name", FILES)
def test_on_micropython(name):
    count = len(trace.read_scenarios(FILES[name]))
    assert count > 0
    assert run_micropython(trace.__file__, FILES[name]) == f"played {count}\n"


@pytest.mark.parametrize(
    "wrong",
    [
        "get 01/1/1 = 3C 00",
        "get 01/1/1 ! 14",
        "master 42C 00 0E 01 01 01",
        "slave 42B 00",
        "line 41",
    ],
)
def test_a_wrong_trace_fails(wrong):
    with pytest.raises(AssertionError):
        trace.play("", [(1, "start cdn066"), (2, wrong)])
