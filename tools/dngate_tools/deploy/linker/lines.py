"""Prints a linked program, and remembers where each of its lines came from."""

import ast
from collections.abc import Iterable, Iterator
from typing import NamedTuple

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

    `sources` is the places() of all the statements, but for any that the linker has added.
    """
    text = ast.unparse(ast.Module(statements, []))
    printed = ast.parse(text).body
    steps = [node for statement in printed for node, _ in _steps(statement)]
    originals = [node for statement in statements for node, _ in _steps(statement)]
    pairs = zip(steps, originals, strict=True)
    came_from = {node.lineno: sources[each] for node, each in pairs if each in sources}
    joins = dict(join for node in steps for join in _joins(node)) if joined else {}

    lines = ["# Linked by dngate deploy."]
    spans: dict[int, list[Place]] = {}
    for number, line in enumerate(_without_tuples(text, steps), 1):
        if number in joins:
            lines[-1] += joins[number] + line.lstrip()
        elif line:
            lines.append(line)
        if number in came_from:
            spans.setdefault(len(lines), []).append(came_from[number])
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


def _joins(node: ast.AST) -> Iterator[tuple[int, str]]:
    """The lines in this node's blocks that can go on the line above, and what to put between."""
    for part in ("body", "orelse", "finalbody"):
        block = getattr(node, part, [])
        simple = [not hasattr(each, "body") for each in block]
        if block and all(simple) and len(block) < _STATEMENTS_ON_A_LINE:
            yield block[0].lineno, " "
        run = 0
        for statement, is_simple in zip(block, simple, strict=True):
            if is_simple and run % _STATEMENTS_ON_A_LINE:
                yield statement.lineno, "; "
            run = run + 1 if is_simple else 0


def _steps(
    node: ast.AST, inside: tuple[str, ...] = ()
) -> Iterator[tuple[ast.stmt | ast.ExceptHandler, tuple[str, ...]]]:
    """Everything that starts a line, with the class and function that it is in."""
    if isinstance(node, ast.stmt | ast.ExceptHandler):
        yield node, inside
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            inside += (node.name,)
        for child in ast.iter_child_nodes(node):
            yield from _steps(child, inside)
