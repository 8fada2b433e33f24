"""Cuts a linked program into parts that a board loads one after another.

Loading a module leaves a small hole in the heap beside each function. Loaded whole, the gateway
leaves some 20 KB of them, too small for its buffers. Each part fills the holes of the one before.
"""

import ast
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from dngate_tools.deploy.linker.busy import busy_nodes
from dngate_tools.deploy.linker.compact import GLOBAL_PREFIX
from dngate_tools.deploy.linker.program import VIPER_TYPES, is_const_call
from dngate_tools.deploy.linker.scopes import Mention, mentions
from dngate_tools.deploy.linker.spelling import Name, Table, spell
from dngate_tools.deploy.linker.trees import walk

FUNCTIONS_IN_A_PART = 120
_OUTER_FUNCTIONS = 40  # many more would overflow the collector's stack; see shorten_collections()
_ONE_BYTE_NAMES = 120

# MicroPython lets a dictionary fill up, so finding that a builtin is not among the globals can
# take a search through all of them. These are made globals too.
_BUSY_BUILTINS = ("abs", "bool", "getattr", "int", "isinstance", "len", "max", "min", "next")
_COMPILED_AWAY = {"const", "micropython", "viper", *VIPER_TYPES}


def split(
    source: str, exports: Sequence[str], part_names: Iterable[str]
) -> tuple[dict[str, str], str]:
    """Sources by module name, and the statements that import `exports` from them.

    Each line keeps its number; line 1 of `source` must be free.
    """
    lines = source.split("\n")
    body = ast.parse(source).body
    consts = [each for each in body if isinstance(each, ast.Assign) and is_const_call(each.value)]
    named = {statement: mentions(statement) for statement in body[len(consts) :]}
    defined = {mention.name for found in named.values() for mention in found if mention.binds}
    homes: dict[str, _Part] = {}
    parts: list[_Part] = []
    modules = {}
    for name, statements in zip(part_names, _cut(named), strict=False):
        part = _Part(name, {statement: named[statement] for statement in statements}, defined)
        homes |= dict.fromkeys(part.bound, part)
        kept = {number for each in (*consts, *statements) for number in _line_numbers(each)}
        text = [part.respell(line) if n in kept else "" for n, line in enumerate(lines, 1)]
        text[0] = part.opening(homes)
        for number, handing in part.handing_back(parts):
            text[number - 1] += handing
        parts.append(part)
        modules[name] = "\n".join([*text, ""])
    return modules, "; ".join(f"from {homes[each].name} import {each}" for each in exports)


class _Part:
    def __init__(
        self, name: str, statements: dict[ast.stmt, list[Mention]], defined: set[str]
    ) -> None:
        """`defined` is the globals of the whole program."""
        self.name = name
        self._statements = statements
        self._found = found = [mention for each in statements.values() for mention in each]
        self.bound = [mention.name for mention in found if mention.binds]
        in_functions = {mention.name for mention in found if mention.in_function}
        self._builtins = [each for each in _BUSY_BUILTINS if each in in_functions - defined]
        used = dict.fromkeys(mention.name for mention in found)
        self._globals = [each for each in used if each in defined] + self._builtins
        self._spellings = self._spell()

    def _spell(self) -> dict[str, str]:
        names = {each: Name({self}) for each in self._globals if each.startswith(GLOBAL_PREFIX)}
        table = Table({"__name__", "__file__", *self._globals} - names.keys())
        busy = busy_nodes(list(self._statements))
        for statement, found in self._statements.items():
            bare = _bare_names(statement)
            for mention in (each for each in found if each.name in names):
                name = names[mention.name]
                name.tables = {table}
                name.forbidden |= bare
                name.uses += 1
                name.busy_uses += mention.node in busy and not mention.binds
        spellings = spell(names.values(), {mention.name for mention in self._found})
        return {each: spellings[name] for each, name in names.items()}

    def respell(self, text: str) -> str:
        return re.sub(rf"\b{GLOBAL_PREFIX}\w+", lambda m: self._spellings.get(m[0], m[0]), text)

    def opening(self, homes: dict[str, "_Part"]) -> str:
        imports = defaultdict(list)
        for each in self._globals:
            if (home := homes.get(each, self)) is not self:
                imports[home.name].append(f"{home.respell(each)} as {self.respell(each)}")
        return "; ".join(
            [
                # The compiler numbers names as it meets them, and the first 128 take one byte each.
                ".".join(["__name__ or __name__", *self._commonest_names()]),
                *(f"from {home} import {', '.join(each)}" for home, each in imports.items()),
                *(f"{each} = {each}" for each in self._builtins),
            ]
        )

    def handing_back(self, earlier: list["_Part"]) -> Iterator[tuple[int, str]]:
        """By line: text to add, which gives the earlier parts' functions what is defined here."""
        for statement, found in self._statements.items():
            handings = "; ".join(
                f"__import__({part.name!r}).{part.respell(each.name)} = {self.respell(each.name)}"
                for each in found
                for part in earlier
                if each.binds and each.name in part._globals
            )
            after = _line_numbers(statement).stop
            if handings:
                yield (
                    (after, handings)
                    if hasattr(statement, "body")
                    else (after - 1, "; " + handings)
                )

    def _commonest_names(self) -> list[str]:
        counts = Counter(self.respell(mention.name) for mention in self._found)
        for node in (node for statement in self._statements for node in walk(statement)):
            if isinstance(node, ast.Attribute):
                counts[node.attr] += 1
            elif isinstance(node, ast.arg | ast.keyword) and node.arg:
                counts[node.arg] += 1
        common = [name for name, count in counts.most_common() if count > 2 and name[0] != "_"]
        return [name for name in common if name not in _COMPILED_AWAY][:_ONE_BYTE_NAMES]


def _bare_names(statement: ast.stmt) -> set[str]:
    """Any of these could hide a global of the same spelling."""
    nodes = (node for node in walk(statement) if not isinstance(node, ast.keyword))
    return {getattr(node, each, "") for node in nodes for each in ("id", "arg", "name")}


def _cut(statements: dict[ast.stmt, list[Mention]]) -> list[list[ast.stmt]]:
    joined = _joined_to_previous(statements)
    parts: list[list[ast.stmt]] = [[]]
    functions = outer_functions = 0
    for index, statement in enumerate(statements):
        is_full = functions >= FUNCTIONS_IN_A_PART or outer_functions >= _OUTER_FUNCTIONS
        if is_full and index not in joined:
            parts.append([])
            functions = outer_functions = 0
        parts[-1].append(statement)
        functions += sum(isinstance(node, ast.FunctionDef) for node in walk(statement))
        outer_functions += isinstance(statement, ast.FunctionDef)
    return parts


def _joined_to_previous(statements: dict[ast.stmt, list[Mention]]) -> set[int]:
    """Each part has its own copy of a name. So one whose value may change stays in one part."""
    mentioned: dict[str, list[int]] = defaultdict(list)
    bound: dict[str, list[int]] = defaultdict(list)
    unsettled = set()
    for index, statement in enumerate(statements):
        is_conditional = hasattr(statement, "body") and not hasattr(statement, "name")
        for mention in statements[statement]:
            mentioned[mention.name].append(index)
            if mention.binds:
                bound[mention.name].append(index)
                if mention.in_function or is_conditional or isinstance(statement, ast.Delete):
                    unsettled.add(mention.name)
    ends = {name: places[-1] for name, places in bound.items() if len(places) > 1}
    ends |= {name: mentioned[name][-1] for name in unsettled}
    return {index + 1 for name, end in ends.items() for index in range(mentioned[name][0], end)}


def _line_numbers(statement: ast.stmt) -> range:
    first = min(each.lineno for each in (statement, *getattr(statement, "decorator_list", ())))
    return range(first, (statement.end_lineno or first) + 1)
