"""Which attribute names a program might reach by their spelling, and so must keep."""

import ast
import collections
import io
import re
import types
from collections.abc import Iterator

from dngate_tools.deploy.linker.classes import Class
from dngate_tools.deploy.linker.owners import Owners

# Whatever the core can get hold of without importing a hardware module.
_BUILTIN_TYPES = (
    *(str, bytes, bytearray, memoryview, int, list, tuple, dict, set, range, slice, property),
    *(OSError, StopIteration, collections.deque, io.StringIO, io.BytesIO, types.GeneratorType),
)
BUILTIN_MEMBERS = frozenset(name for each in _BUILTIN_TYPES for name in dir(each))

_WORD = r"(?<![\w.-])\w+(?![\w.-])"  # not a piece of a file's name, or of an option's
_PLACEHOLDER = r"%[-0-9]*[dsxX]|\{[^{}]*\}"
_STREAM_METHODS = ("readinto", "write", "ioctl")  # which MicroPython itself may call
_BY_NAME = ("getattr", "setattr", "hasattr")
_METHOD_NAMES = ("getter", "setter", "copier")  # members that are kept only to be given to getattr


class Reflection:
    """An attribute row's name is a string, yet may change if it is only ever used as a name."""

    def __init__(self, nodes: list[ast.AST], row_class: str, owners: Owners) -> None:
        self.row_names = _row_names(nodes, row_class) if _only_used_as_names(nodes) else []
        self.row_prefixes = {prefix for node in nodes if (prefix := _row_prefix(node))}
        calls = (node for node in nodes if isinstance(node, ast.Call) and _is_by_name(node))
        holders = (call.args[0] for call in calls if _is_name_attribute(call.args[1]))
        self._row_holders = set(map(owners.class_of, holders))
        self._rows = {_text(name) for name in self.row_names}
        rows = set(self.row_names)
        texts = [text for node in nodes if node not in rows and (text := _text(node))]
        self.words = {word for text in texts for word in re.findall(_WORD, text)}
        patterns = {each for node in nodes for each in _patterns(node) if each.replace(".*", "")}
        self._built = re.compile("|".join(sorted(patterns)) or "(?!)")

    def may_spell(self, name: str) -> bool:
        return name in self.words or bool(self._built.fullmatch(name))

    def may_reach(self, owner: Class, name: str) -> bool:
        """Whether a member may be used with no `.name` in the program."""
        is_special = name.endswith("__") or name in _STREAM_METHODS
        is_row = name in self._rows and self.may_hold_rows(owner)
        return is_special or is_row or self.may_spell(name) or bool(self.split(name)[0])

    def may_hold_rows(self, owner: Class) -> bool:
        return any(not each or each.family == owner.family for each in self._row_holders)

    def split(self, name: str) -> tuple[str, str]:
        """The "get_" of a row's method, or "", and the rest."""
        prefix = max((each for each in self.row_prefixes if name.startswith(each)), default="")
        rest = name.removeprefix(prefix)
        return (prefix, rest) if rest in self._rows or self.may_spell(rest) else ("", name)


def _is_by_name(call: ast.Call) -> bool:
    return getattr(call.func, "id", "") in _BY_NAME


def _text(node: ast.AST) -> str:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""


def _is_name_attribute(node: ast.AST) -> bool:
    return isinstance(node, ast.Attribute) and node.attr == "name"


def _row_prefix(node: ast.AST) -> str:
    """The "get_" of `"get_" + row.name`."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return _text(node.left) if _is_name_attribute(node.right) else ""
    return ""


def _patterns(node: ast.AST) -> Iterator[str]:
    """Regular expressions for the words that this expression may build."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(re.escape(_text(part)) or ".*" for part in node.values)
    elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add) and not _row_prefix(node):
        yield (re.escape(_text(node.left)) or ".*") + (re.escape(_text(node.right)) or ".*")
    elif re.search(_PLACEHOLDER, _text(node)):
        hole = r"\d+" if set(re.findall(_PLACEHOLDER, _text(node))) == {"%d"} else ".*"
        yield hole.join(map(re.escape, re.split(_PLACEHOLDER, _text(node))))


def _row_names(nodes: list[ast.AST], row_class: str) -> list[ast.Constant]:
    calls = (node for node in nodes if isinstance(node, ast.Call))
    rows = (call for call in calls if getattr(call.func, "id", "") == row_class)
    names = (name for row in rows for name in row.args[1:2])
    found = [name for name in names if isinstance(name, ast.Constant) and _text(name)]
    known = {name.value for name in found}
    sought = (
        part
        for node in nodes
        if isinstance(node, ast.Compare) and ast.unparse(node.left) == "row.name"
        for part in _compared(node)
    )
    return found + [
        part for part in sought if isinstance(part, ast.Constant) and part.value in known
    ]


def _compared(node: ast.Compare) -> list[ast.expr]:
    return [part for each in node.comparators for part in getattr(each, "elts", [each])]


def _only_used_as_names(nodes: list[ast.AST]) -> bool:
    harmless: set[ast.AST] = set()
    for node in nodes:
        if isinstance(node, ast.Call) and _is_by_name(node):
            name = node.args[1]
            harmless.add(name.right if isinstance(name, ast.BinOp) and _row_prefix(name) else name)
        elif isinstance(node, ast.Assign) and getattr(node.targets[0], "attr", "") in _METHOD_NAMES:
            harmless.add(getattr(node.value, "right", node))
        elif isinstance(node, ast.Compare) and _row_prefix(node.left):
            harmless.add(getattr(node.left, "right", node))  # sought among an object's members
        elif isinstance(node, ast.Compare) and all(map(_text, _compared(node))):
            harmless.add(node.left)
    return all(
        node in harmless or isinstance(getattr(node, "ctx", None), ast.Store)
        for node in filter(_is_name_attribute, nodes)
    )
