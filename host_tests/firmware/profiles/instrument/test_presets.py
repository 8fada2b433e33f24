import pytest

from dngate_tools.model.presets import load_preset, preset_names
from host_tests.firmware.profiles.instrument.examples import EXAMPLES, IGNORED, VALID
from host_tests.firmware.profiles.instrument.rig import Rig, reals


def test_each_preset_has_examples_and_says_what_is_unconfirmed():
    assert sorted(EXAMPLES) == preset_names()
    assert all(load_preset(name).unconfirmed for name in EXAMPLES)


@pytest.mark.parametrize("preset", EXAMPLES)
def test_each_line_gives_its_reading_or_none(preset):
    rig = Rig(preset)
    good = EXAMPLES[preset][0][0]
    for line, status, *values in EXAMPLES[preset]:
        before = rig.hear(good)
        inputs = rig.hear(line)
        if status is IGNORED:
            assert inputs == before, line
        else:
            assert (inputs[0], inputs[1]) == (status, before[1] + 1), line
            assert inputs[4:] == (reals(*values) if status & VALID else before[4:]), line


@pytest.mark.parametrize("preset", EXAMPLES)
@pytest.mark.long
def test_a_stream_joined_at_any_byte_gives_no_wrong_reading(preset):
    line, status, *values = next(e for e in EXAMPLES[preset][::-1] if (e[1] or 0) & VALID)
    rig = Rig(preset)
    for at in range(1, len(line)):
        station = rig.station
        station.power_on()
        station.device_sends(line[at:].translate(rig.table))
        station.wait(10)
        assert not station.application.inputs[0] & VALID, at
        station.device_sends(2 * line.translate(rig.table))
        station.wait(20)
        inputs = station.application.inputs
        assert (inputs[0], inputs[4 : 4 + 4 * len(values)]) == (status, reals(*values)), at


def test_a_toledo_stream_joined_at_a_checksum_that_is_stx():
    frame = b"\2,0 099999000600\r\2"
    inputs = Rig("toledo-continuous").hear(frame[-1:] + frame)
    assert inputs == b"\1\1\x10\0" + reals(999.99, 6)


@pytest.mark.parametrize(
    ("preset", "request_bytes"),
    [
        ("mt-sics", b"SI\r\n"), ("a-and-d", b"Q\r\n"), ("sartorius-sbi", b"\x1bP\r\n"),
        ("ohaus", b"IP\r\n"), ("kern", b"w"), ("cardinal", b"\nW\r"), ("alicat", b"A\r"),
        ("pfeiffer", b"0010074002=?106\r"), ("mks-900", b"@253PR1?;FF"), ("scpi", b"READ?\n"),
        ("toledo-continuous", b""), ("rice-lake", b""), ("nmea-wind", b""),
    ],
)  # fmt: skip
@pytest.mark.long
def test_the_request(preset, request_bytes):
    rig = Rig(preset)
    rig.wait(5130)
    rig.sent()
    rig.hear(EXAMPLES[preset][0][0])
    rig.wait(600)
    assert rig.sent() == request_bytes
