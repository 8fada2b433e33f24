"""Prints a linked program, and remembers where each of its lines came from."""

import ast
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from dngate_tools.deploy.linker.trees import children

# Line numbers take a byte of heap a line. Joining more than this saves little, and blurs a crash.
_STATEMENTS_ON_A_LINE = 4


class Place(NamedTuple):
    file: str
    line: int
    inside: str  # the class and function


def places(statement: ast.stmt, file: str) -> dict[ast.AST, Place]:
    """To be taken before anything is renamed."""
    return {node: Place(file, node.lineno, ".".join(inside)) for node, inside in _steps(statement)}


def print_program(
    statements: list[ast.stmt], sources: dict[ast.AST, Place], *, joined: bool
) -> tuple[str, dict[int, str]]:
    """The text, whose first line is a comment, and each line's origin.

    A blank line follows each compound statement, for parts.py to write on.
    `sources` is the places() of all the statements, but for any that the linker has added.
    """
    text = ast.unparse(ast.Module(statements, []))
    printed = ast.parse(text).body
    steps = [node for statement in printed for node, _ in _steps(statement)]
    originals = [node for statement in statements for node, _ in _steps(statement)]
    pairs = zip(steps, originals, strict=True)
    came_from = {node.lineno: sources[each] for node, each in pairs if each in sources}
    joins = dict(join for node in steps for join in _joins(node, came_from)) if joined else {}

    ends = {each.end_lineno for each in printed if hasattr(each, "body")}

    lines = ["# Linked by dngate deploy."]
    spans: dict[int, list[Place]] = {}
    for number, line in enumerate(_without_tuples(text, steps), 1):
        if number in joins:
            lines[-1] += joins[number] + line.lstrip()
        elif line:
            lines.append(line)
        if number in came_from:
            spans.setdefault(len(lines), []).append(came_from[number])
        if number in ends:
            lines.append("")
    return "\n".join(lines), {number: _describe(span) for number, span in spans.items()}


def _without_tuples(text: str, steps: Iterable[ast.AST]) -> list[str]:
    """The lines, with `a, b = (b, a)` as `a, b = b, a`: MicroPython allocates for the first."""
    lines = text.split("\n")
    for node in steps:
        match node:
            case ast.Assign(targets=[ast.Tuple()], value=ast.Tuple(elts=[_, _, *_]) as value):
                line, at = lines[value.lineno - 1].encode(), value.col_offset
                lines[value.lineno - 1] = (line[:at] + line[at + 1 : -1]).decode()
    return lines


def _describe(span: list[Place]) -> str:
    first, last = span[0], span[-1]
    numbers = f"{first.line}-{last.line}" if last.line > first.line else first.line
    return f"{first.file}:{numbers}" + (f" ({last.inside})" if last.inside else "")


def _joins(node: ast.AST, came_from: dict[int, Place]) -> Iterator[tuple[int, str]]:
    """The lines in this node's blocks that can go on the line above, and what to put between.

    A line has one origin, so what was inlined does not share one with its caller.
    """

    def function_of(statement: ast.AST) -> str:
        return came_from.get(getattr(statement, "lineno", 0), Place("", 0, "")).inside

    for part in ("body", "orelse", "finalbody"):
        block = getattr(node, part, [])
        is_own = all(function_of(each) == function_of(node) for each in block)
        is_simple = not any(hasattr(each, "body") for each in block)
        if block and is_simple and is_own and len(block) < _STATEMENTS_ON_A_LINE:
            yield block[0].lineno, " "
        for (is_compound, _), run in groupby(block, lambda s: (hasattr(s, "body"), function_of(s))):
            for count, statement in enumerate(run):
                if count % _STATEMENTS_ON_A_LINE and not is_compound:
                    yield statement.lineno, "; "


def _steps(
    node: ast.AST, inside: tuple[str, ...] = ()
) -> Iterator[tuple[ast.stmt | ast.ExceptHandler, tuple[str, ...]]]:
    """Everything that starts a line, with the class and function that it is in."""
    if isinstance(node, ast.stmt | ast.ExceptHandler):
        yield node, inside
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            inside += (node.name,)
        for child in children(node):
            yield from _steps(child, inside)
