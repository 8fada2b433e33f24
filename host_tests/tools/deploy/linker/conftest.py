"""Small programs are linked, compiled, and run on the real MicroPython."""

import subprocess
import textwrap

import pytest

from dngate_tools.common.paths import FIRMWARE_PACKAGE
from dngate_tools.deploy.linker import link, parts
from dngate_tools.deploy.linker.compiler import MODULE, compile_in_parts
from host_tests.harness.runtime import MICROPYTHON


@pytest.fixture(params=[False, True], ids=["plain", "compacted"])
def linked(tmp_path, request):
    def build(entries=("main",), **modules):
        package = tmp_path / "source" / "app"
        package.mkdir(parents=True)
        for name, text in {"__init__": "", **modules}.items():
            (package / f"{name}.py").write_text(textwrap.dedent(text).lstrip("\n"))
        roots = [package.parent, FIRMWARE_PACKAGE.parent]
        return link([("app.top", name) for name in entries], roots, compacted=request.param)

    return build


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "FUNCTIONS_IN_A_PART", 1)  # cut wherever that is allowed

    def run(program, expression="main()"):
        for name, contents in compile_in_parts(program, "x64").items():
            (tmp_path / name).write_bytes(contents)
        command = [MICROPYTHON, "-c", f"from {MODULE} import *; print({expression})"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
        return (result.stdout + result.stderr).strip()

    return run
