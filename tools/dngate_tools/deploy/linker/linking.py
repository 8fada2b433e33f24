"""Joins the modules that some entry points need into the source of a single module.

Each module on a board costs a directory entry, part of a cluster, its own copy of every name
that it uses, and a dictionary on the heap. Linked, the gateway fits in 46 KiB of files.
"""

import ast
import builtins
import itertools
import keyword
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from dngate_tools.common.errors import DngateError
from dngate_tools.common.paths import FIRMWARE_PACKAGE
from dngate_tools.deploy.linker.classes import find_classes
from dngate_tools.deploy.linker.compact import compact
from dngate_tools.deploy.linker.direct_calls import call_directly
from dngate_tools.deploy.linker.inlining import inline
from dngate_tools.deploy.linker.lines import places, print_program
from dngate_tools.deploy.linker.owners import Owners
from dngate_tools.deploy.linker.program import VIPER_TYPES, Program, Statement, Symbol
from dngate_tools.deploy.linker.reflection import Reflection
from dngate_tools.deploy.linker.spelling import short_names
from dngate_tools.deploy.linker.trees import walk


@dataclass(frozen=True)
class Linked:
    source: str
    exports: tuple[str, ...]
    origins: dict[int, str]  # a line of source -> "dngate/loop.py:12 (Gateway.step)"

    def origin(self, line: int) -> str | None:
        return self.origins.get(line)


def link(
    entries: Iterable[tuple[str, str]],
    roots: Sequence[Path] = (FIRMWARE_PACKAGE.parent,),
    *,
    compacted: bool = False,
) -> Linked:
    """Each entry is (module, name). The linked module offers these names and hides the rest.

    Compacted, it hides the names of attributes and parameters too, except a driver's.
    """
    program = Program(roots)
    exported = list(dict.fromkeys(program.symbol(module, name) for module, name in entries))
    statements = _needed(program.statements, exported)
    for definition in (each for symbol in exported for each in symbol.definitions):
        definition.is_exported = isinstance(definition.node, ast.ClassDef)
    # A const is only replaced in the text after it, and a private one leaves nothing to look up.
    statements.sort(key=lambda statement: not statement.is_const)
    sources = {
        node: place for each in statements for node, place in places(each.node, each.file).items()
    }
    names = _choose_names(statements, exported)
    for statement in statements:
        for mention, symbol in statement.uses:
            if symbol:
                mention.rename(names[symbol])

    if compacted:
        fixed = {new for symbol, new in names.items() if _is_const(symbol) or _is_seen(symbol)}
        row_class = next((new for symbol, new in names.items() if symbol.name == "Attr"), "")
        fixed |= {symbol.name for symbol in exported}
        trees = [statement.node for statement in statements]
        owners = Owners(trees, find_classes(trees, fixed), program.declarations)
        reflection = Reflection(walk(*trees), row_class, owners)
        statements = call_directly(statements, owners, reflection)
        statements = inline(statements, fixed, sources)
        compact(statements, fixed, owners, reflection)
    body, origins = print_program([each.node for each in statements], sources, joined=compacted)
    consts = [f"{each.name} = {names[each]}" for each in exported if names[each] != each.name]
    return Linked("\n".join([body, *consts, ""]), tuple(each.name for each in exported), origins)


def _needed(statements: list[Statement], exported: list[Symbol]) -> list[Statement]:
    waiting = [statement for statement in statements if not statement.only_defines]
    waiting += [statement for symbol in exported for statement in symbol.definitions]
    kept: set[Statement] = set()
    while waiting:
        statement = waiting.pop()
        if statement not in kept:
            kept.add(statement)
            for _, symbol in statement.uses:
                waiting += symbol.definitions if symbol else []
    return [statement for statement in statements if statement in kept]


def _choose_names(statements: list[Statement], exported: list[Symbol]) -> dict[Symbol, str]:
    uses = [use for statement in statements for use in statement.uses]
    symbols = Counter(symbol for _, symbol in uses if symbol)
    # Every use of a symbol spells its own name, so that name is safe unless another has it.
    taken = {mention.name for mention, symbol in uses if symbol is None} - VIPER_TYPES
    names: dict[Symbol, str] = {}
    for symbol in exported:
        if symbol.name in taken:
            raise DngateError(f"the entry point {symbol.name} clashes with another name")
        taken.add(symbol.name)
        if not _is_const(symbol):
            names[symbol] = symbol.name

    spelt = _identifiers(statement.node for statement in statements)
    short = (name for name in short_names() if name not in spelt)
    private = (f"_{name}" for name in short_names() if f"_{name}" not in spelt)
    for symbol, _ in symbols.most_common():
        if symbol in names:
            continue
        if _is_const(symbol):
            name = next(private)
        elif not (_is_function(symbol) or _is_seen(symbol)):
            name = next(short)
        elif symbol.name in taken:
            numbered = (f"{symbol.name}{number}" for number in itertools.count(2))
            name = next(each for each in numbered if each not in taken and each not in spelt)
        else:
            name = symbol.name
        names[symbol] = name
        taken.add(name)
    return names


def _is_const(symbol: Symbol) -> bool:
    return any(statement.is_const for statement in symbol.definitions)


def _is_function(symbol: Symbol) -> bool:
    return any(isinstance(statement.node, ast.FunctionDef) for statement in symbol.definitions)


def _is_seen(symbol: Symbol) -> bool:
    """A crash record shows an exception's name, and the compiler knows some names by sight."""
    for statement in symbol.definitions:
        if isinstance(statement.node, ast.Import | ast.ImportFrom):
            return True
        if isinstance(statement.node, ast.ClassDef):
            bases = [ast.unparse(base) for base in statement.node.bases]
            return any(base.endswith(("Error", "Exception")) for base in bases)
    return symbol.name in VIPER_TYPES


def _identifiers(nodes: Iterable[ast.AST]) -> set[str]:
    """Every word that could be the name of a variable, in any scope."""
    found = set(keyword.kwlist) | set(dir(builtins))
    for node in (inner for outer in nodes for inner in walk(outer)):
        for part in ("id", "arg", "name", "asname"):
            if isinstance(word := getattr(node, part, None), str):
                found.add(word)
    return found
