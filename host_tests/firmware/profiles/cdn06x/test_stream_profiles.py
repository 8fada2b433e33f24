"""The cdn067, and the dn1 as a serial gateway, behave as the cdn066 does under abuse."""

from pathlib import Path

import pytest

from host_tests.harness import trace

OPENINGS = {
    "cdn067": ["start cdn067"],
    "dn1": ["start dn1", "set 41/1/9 00", "wait 1000", "line 76 76 03"],
}
SCENARIOS = [
    pytest.param(path, lines, id=title)
    for path in sorted(Path(__file__).parent.glob("rude_*.trace"))
    for title, lines in trace.read_scenarios(path)
]


@pytest.mark.parametrize("profile", OPENINGS)
@pytest.mark.parametrize(("path", "lines"), SCENARIOS)
@pytest.mark.long
def test_the_same_trace(path, lines, profile):
    (number, first), *rest = lines
    assert first == "start cdn066"
    trace.play(path, [(number, text) for text in OPENINGS[profile]] + rest)
