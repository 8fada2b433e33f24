"""`dngate plc`, with its files read by parsers that are not ours."""

import functools
import re
import xml.etree.ElementTree as ElementTree

import blark.parse
import l5x
import pytest

from host_tests.tools.generate.plc.layouts import (
    DRIVE,
    EVERY_LAYOUT,
    MESSAGES,
    STATUS,
    channel_of,
    stream,
)

HOSTILE = [
    "*) X := 1; (*",
    "]]><a b='c'>&amp;",
    "{attribute} $N //",
    "END_VAR",
    "\u00e4\u202e",
    "9",
]
# As Studio 5000 writes them.
DEFINITION = ["Description", "Parameters", "LocalTags", "Routines", "Dependencies"]


@pytest.fixture
def plc(dngate, tmp_path):
    def run(layout, *options, text=None):
        source = ["--preset", "mt-sics"] if layout == "scale" else ["--profile", layout]
        if text or layout in (*MESSAGES, "drive"):
            source = ["--settings", path := tmp_path / "unit.toml"]
            path.write_text(text or MESSAGES.get(layout, DRIVE), encoding="utf-8")
        return dngate("plc", *source, "--serial", channel_of(layout), *options)

    return run


@functools.cache
def parsed(text):
    (block,) = blark.parse.parse_source_code(text).transform().items
    return block


def code_of(routine):
    return "\n".join(line.text.strip("\r\n") for line in routine.iter("Line"))


# Between them these have every kind of statement. blark takes seconds for each.
@pytest.mark.parametrize("layout", ["handshake", "numbered array", "jdc4 swapped strings", "scale"])
def test_blark_parses_the_structured_text(plc, layout):
    block = parsed(plc(layout).out)
    items = [item for section in block.declarations for item in section.items]
    declared = {str(each.name) for item in items for each in item.variables}
    assert {"Inputs", "Outputs", "Faulted"} <= declared
    assert block.body.statements


@pytest.mark.parametrize("layout", EVERY_LAYOUT)
def test_the_add_on_instruction_is_whole(plc, layout, tmp_path):
    path = tmp_path / "block.L5X"
    assert plc(layout, "--out", path).status == 0
    root = l5x.Project(str(path)).doc
    (definition,) = root.iterfind("Controller/AddOnInstructionDefinitions/*")
    assert definition.get("Name") == root.get("TargetName")
    assert [each.tag for each in definition] == DEFINITION[: len(definition)]
    tags = [*definition.iter("Parameter"), *definition.iter("LocalTag")]
    types = {each.get("Name") for each in root.iter("DataType")}
    types |= {"BOOL", "SINT", "DINT", "REAL", "FBD_TIMER"}
    assert {each.get("DataType") for each in tags} <= types
    for each in definition.iter("Parameter"):  # only a single number can be passed by value
        is_single = each.get("DataType") in ("BOOL", "DINT", "REAL") and not each.get("Dimensions")
        assert is_single or each.get("Usage") == "InOut"
    names = [each.get("Name") for each in tags]
    assert len({each.lower() for each in names}) == len(names) and max(map(len, names)) <= 40
    code = code_of(ElementTree.parse(path).find(".//Routine[@Name='Logic']"))
    words = re.findall(r"(?<![.#\w])[A-Za-z]\w*", re.sub(r"\(\*.*?\*\)", "", code, flags=re.DOTALL))
    assert set(words) - set(names) <= {
        *("IF", "THEN", "ELSIF", "ELSE", "END_IF", "CASE", "OF", "END_CASE", "FOR", "TO", "DO"),
        *("END_FOR", "AND", "OR", "NOT", "MOD", "COP", "TONR"),
    }


@pytest.mark.parametrize("name", HOSTILE)
def test_a_name_cannot_break_out(plc, name):
    text = DRIVE.replace('"speed"', f'"{name}"').replace('"setpoint"', f'"{name} "')
    source, instruction = (plc("drive", "--format", each, text=text) for each in ("st", "l5x"))
    if source.status:
        assert "name" in source.err and not source.data + instruction.data
        return
    plain = parsed(plc("drive").out)
    assert len(parsed(source.out).body.statements) == len(plain.body.statements)
    assert len(list(ElementTree.fromstring(instruction.data).iter("Routine"))) == 1


@pytest.mark.parametrize("name", ["a b", "END_IF", "Send", "x__y", "A_" + "b" * 40, "A_b*)"])
def test_a_bad_name_for_the_block_is_refused(plc, name):
    result = plc("handshake", "--name", name)
    assert (result.status, result.data) == (1, b"") and "name" in result.err


def test_a_safe_layout_gets_no_warning(plc):
    assert plc("handshake").err == plc("jdc4 asked").err == ""


def test_an_unsafe_layout_names_the_setting_to_change(plc):
    result = plc("", text=stream('block-mode = "delimiter,receive-number"\n' + STATUS))
    assert re.search(r"no transmit number.*Set block-mode", " ".join(result.err.split()))
    assert "WARNING: With no transmit number" in result.out


def test_a_live_node_gives_its_own_sizes(dngate, plant):
    plant.add("cdn066", [(0x40, 1, 13, 20)])
    assert "Inputs : ARRAY[0..20] OF BYTE" in dngate("plc", 5).out
