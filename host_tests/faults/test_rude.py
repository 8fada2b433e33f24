"""A short rude run of every variant, and planted faults that the reference models must catch."""

import json

import pytest

from dngate.profiles.cdn06x.command import Command
from dngate.profiles.jdc4.view import RecordView
from dngate.serial.framer import Framer
from dngate.serial.port import Port
from host_tests.faults.rude import run
from host_tests.harness.runtime import run_micropython


@pytest.mark.parametrize("variant", run.RIGS)
def test_on_micropython(variant):
    name, text = run_micropython(run.__file__, 1500, variant).split(" ", 1)
    figures = json.loads(text)
    assert name == variant
    assert figures["polls"] >= 1500 and figures["delivered"] > 100


@pytest.mark.parametrize(
    ("variant", "owner", "name", "fault", "complaint"),
    [
        ("cdn066", Command, "idle", lambda _: None, "the line got"),
        ("cdn066", Port, "unqueue", lambda *_: None, "the line got|transmit flag"),
        ("cdn066", Framer, "_abandon", lambda *_: None, "the PLC got|loss not flagged"),
        ("jdc4", Framer, "damage", lambda _: None, "the PLC got"),
        ("jdc4", RecordView, "_fifo_status", lambda *_: 0x10, "no record accounts|not flagged"),
    ],
)
def test_a_planted_fault_is_caught(variant, owner, name, fault, complaint, monkeypatch):
    monkeypatch.setattr(owner, name, fault)
    with pytest.raises(AssertionError, match=complaint):
        run.RIGS[variant](variant, 1).run(10_000)
