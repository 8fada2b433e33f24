"""Makes a small heap go further: buffers outside it, less code in it, and short collections."""

import gc
import sys

from dngate.kernels import fill

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    from dngate.hardware import Board

    _Function = TypeVar("_Function")

_spare: "list[Any]" = []
_boot_code: "list[Any]" = []


def boot_only(function: "_Function") -> "_Function":
    """Marks a function that is never called once the loop runs, for forget_boot_code()."""
    _boot_code.append(function)
    return function


@boot_only
def offer(buffer_at: "Callable[[int, int], bytearray]", address: int, size: int) -> None:
    """RAM outside the heap, for lasting_buffer(). buffer_at takes an address and a size."""
    _spare[:] = [buffer_at, address, address + size]


@boot_only
def lasting_buffer(size: int) -> bytearray:
    """Zeroed, and never given back. It may be out of DMA's reach, and must not be resized."""
    if _spare:
        buffer_at, address, end = _spare
        if address + size <= end:
            _spare[1] = address + (size + 3 & ~3)
            buffer: bytearray = buffer_at(address, size)
            fill(buffer, 0, size, 0)
            return buffer
    return bytearray(size)


@boot_only
def collect_every(allocated_bytes: int) -> None:
    if sys.implementation.name == "micropython":
        gc.threshold(allocated_bytes)  # type: ignore[attr-defined,unused-ignore]


@boot_only
def forget_constructors(built: "list[Any] | None" = None) -> None:
    """Of these objects' classes, or of all: no more will be made, and that code takes kilobytes."""
    for part in _linked_parts():
        for each in part.__dict__.values():
            if not (isinstance(each, type) and "__init__" in each.__dict__):
                continue
            if built is None or any(isinstance(item, each) for item in built):
                each.__init__ = None  # type: ignore[misc]  # del would not free it


@boot_only
def forget_boot_code() -> None:
    forget_constructors()
    for part in _linked_parts():
        for owner in [part] + [each for each in part.__dict__.values() if isinstance(each, type)]:
            for name, member in owner.__dict__.items():
                if member in _boot_code:
                    setattr(owner, name, None)
    _boot_code.clear()


@boot_only
def shorten_collections(board: "Board") -> None:
    """Halves their time, by leading the collector through the firmware's code in small steps.

    It keeps 64 blocks waiting to be marked, and if there are more it goes over the whole heap
    again. It starts from the caller's globals, and takes the newest waiting block first. So the
    parts wait while their classes and tables are marked, a few at a time.
    """
    route = _linked_parts()
    if route:
        few: "tuple[Any, ...]" = ()
        for part in route:
            for each in part.__dict__.values():
                if isinstance(each, (type, tuple)):
                    few = (few, each) if len(few) == 6 else few + (each,)
        scope: "dict[str, Any]" = {"route": route + [few], "gc": gc.collect}
        exec("def collect(): gc()", scope)
        board.collect = scope["collect"]  # type: ignore[method-assign]


@boot_only
def _linked_parts() -> "list[Any]":
    """The firmware's modules as deployed. There are none on the PC."""
    return [sys.modules[name] for name in sys.modules if name.startswith("dngate0")]
