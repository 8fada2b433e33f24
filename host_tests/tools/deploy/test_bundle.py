import zlib

import pytest

from dngate.profiles import PROFILES
from dngate_tools.common.errors import DngateError
from dngate_tools.common.paths import BOARDS, MAIN_PY
from dngate_tools.deploy import boards
from dngate_tools.deploy.bundle import SETTINGS_ROOM_BYTES, build_bundle, merge_boot_py
from dngate_tools.deploy.linker.compiler import compile_source

FIRMWARE = MAIN_PY.parent
MPY_ARCHITECTURES = {"armv7emsp": 7, "xtensawin": 10}
# Were these linked too, the annotations would have their methods called on the stand-ins.
STOOD_IN_FOR = {"modbus": "Port", "instrument": "Framer"}
PAIRS = [
    (name, profile)
    for name in boards.names()
    for profile in PROFILES
    if boards.load(name).runs(profile)
]


@pytest.mark.parametrize("architecture", MPY_ARCHITECTURES)
def test_every_firmware_file_compiles_alone(architecture):
    paths = sorted(FIRMWARE.rglob("*.py"))
    assert len(paths) > 30
    for path in paths:
        if architecture == "armv7emsp" or "stm32" not in path.parts:
            name = str(path.relative_to(FIRMWARE))
            assert (
                compile_source(path.read_text(encoding="utf-8"), name, architecture)[:2] == b"M\6"
            )


@pytest.mark.parametrize(("name", "profile"), PAIRS)
def test_every_profile_links_compiles_and_fits_on_every_board(name, profile):
    bundle = build_bundle(name, profile, identity={"name": "x" * 32}, mac=10, rate=1)
    board = bundle.board
    assert zlib.decompress(bundle.files["dngate01.z"])[2] >> 2 == MPY_ARCHITECTURES[board.march]
    clusters = sum(-(-len(contents) // board.cluster_bytes) for contents in bundle.files.values())
    assert clusters * board.cluster_bytes + SETTINGS_ROOM_BYTES <= board.filesystem_bytes

    files = {origin.partition(":")[0] for origin in bundle.linked.origins.values()}
    drivers = {file.split("/")[2] for file in files if file.startswith("dngate/drivers/")}
    assert drivers & {"stm32", "esp32", "pc"} == {board.driver.split(".")[2]}
    # One `.name` of anything but a row keeps all the rows' names, which costs up to 3 KB of heap.
    assert "production_inhibit_ms" not in bundle.linked.source

    places = bundle.linked.origins.values()
    classes = {place.partition("(")[2].partition(".")[0] for place in places}
    assert "Channel" in classes and STOOD_IN_FOR.get(profile) not in classes


def test_a_profile_that_does_not_fit_is_refused(tmp_path):
    small = tmp_path / "small.toml"
    text = (BOARDS / "esp32-mcp2515.toml").read_text(encoding="utf-8")
    small.write_text(text.replace("2_088_960", "20_000"), encoding="utf-8")
    with pytest.raises(DngateError, match=r"cdn066 needs .* and small holds 20,000"):
        build_bundle(small, "cdn066")
    with pytest.raises(DngateError, match="nucleo-f446re has too little memory for jdc4"):
        build_bundle("nucleo-f446re", "jdc4")


def test_our_part_of_boot_py_is_replaced_and_the_owners_lines_are_kept():
    old = b"\xef\xbb\xbfabove()\r\n# dngate: begin\r\nold()\r\n# dngate: end\r\nbelow()\r\n"
    assert merge_boot_py(b"ours\n", old) == b"ours\nabove()\r\nbelow()\r\n"
