"""Stores a linked program's parts deflated, which saves over a quarter of their file space.

MicroPython imports only from a filesystem. So while the parts load, the front module mounts one
that inflates each file as it is read. Nothing of it stays on the heap.
"""

import zlib
from collections.abc import Iterable

from dngate_tools.deploy.linker.spelling import quick_names

PACKED_SUFFIX = ".z"
_WINDOW_BITS = 11  # the board needs a buffer of this size; a larger one saves only 2% more

_LOADER = """
import deflate, gc, sys, vfs
__name__ or __name__.{quick}  # loads these names in a row
def load(parts, folder):
    class Inflating:
        def mount(self, *_): pass
        def umount(self): pass
        def stat(self, path):
            if path[1:-4] in parts and path.endswith(".mpy"): return (0x8000,) * 10
            raise OSError(2)
        def open(self, path, mode):
            return deflate.DeflateIO(open(folder + path[1:-4] + {suffix!r}, mode), 0, 0, True)
    vfs.mount(Inflating(), "/{front}")
    sys.path.insert(0, "/{front}")
    gc.threshold(2048)  # or garbage leaves the heap in pieces too small for a buffer
    try:
        for name in parts:
            __import__(name)
            gc.collect()
    finally:
        gc.threshold(-1)
        sys.path.pop(0)
        vfs.umount("/{front}")
load({parts!r}, __file__[: -len("{front}.mpy")])
del load
"""


def loader_source(front: str, parts: Iterable[str]) -> str:
    """Code for the module `front` that imports the packed parts beside it, in order."""
    return _LOADER.format(
        quick=".".join(quick_names()), front=front, parts=tuple(parts), suffix=PACKED_SUFFIX
    )


def pack(compiled: bytes) -> bytes:
    return zlib.compress(compiled, 9, _WINDOW_BITS)


def unpack(name: str, contents: bytes) -> bytes:
    """What a board reads from this file, packed or not."""
    return zlib.decompress(contents) if name.endswith(PACKED_SUFFIX) else contents
