"""What a module's annotations say of its classes, noted before they are stripped."""

import ast
from typing import NamedTuple

from dngate_tools.deploy.linker.trees import walk

_SEQUENCES = ("list", "Sequence", "tuple")


class Named(NamedTuple):
    """A class by its full name, which is "" for anything else."""

    name: str
    depth: int = 0  # 1 is a sequence of them


class Declarations:
    def __init__(self) -> None:
        self.classes: dict[ast.ClassDef, str] = {}  # their full names
        self.variables: dict[ast.AST, Named] = {}  # by the parameter, or the assignment's target
        self.announced: set[str] = set()  # annotated in a function, with no value
        self.members: dict[tuple[ast.ClassDef, str], Named] = {}

    def read(self, tree: ast.Module, module: str) -> None:
        homes = {each.name: module for each in tree.body if isinstance(each, ast.ClassDef)}
        for node in walk(tree):
            if isinstance(node, ast.ImportFrom):
                homes |= {each.name: node.module or "" for each in node.names if not each.asname}
        gathering: set[ast.arg] = set()  # *these and **these are annotated by their items
        for node in walk(tree):
            if isinstance(node, ast.arg) and node.annotation and node not in gathering:
                self.variables[node] = _named(node.annotation, homes)
            elif isinstance(node, ast.AnnAssign):
                self.variables[node.target] = _named(node.annotation, homes)
            elif isinstance(node, ast.FunctionDef):
                gathering.update(filter(None, (node.args.vararg, node.args.kwarg)))
                bare = (
                    n.target for n in walk(node) if isinstance(n, ast.AnnAssign) and not n.value
                )
                self.announced |= {ast.unparse(each).split(".")[-1] for each in bare}
        for node in (each for each in tree.body if isinstance(each, ast.ClassDef)):
            self.classes[node] = f"{module}.{node.name}"
            for member in node.body:
                if isinstance(member, ast.AnnAssign) and isinstance(member.target, ast.Name):
                    self.members[node, member.target.id] = self.variables[member.target]


def _named(annotation: ast.expr, homes: dict[str, str]) -> Named:
    match annotation:
        case ast.Constant(value=str(text)):
            return _named(ast.parse(text, mode="eval").body, homes)
        case ast.Name(id=name) if name in homes:
            return Named(f"{homes[name]}.{name}")
        case ast.BinOp(left=inner, right=ast.Constant(value=None)):
            return _named(inner, homes)
        case ast.Subscript(value=ast.Name(id=outer), slice=inner) if outer in _SEQUENCES:
            name, depth = _named(inner, homes)
            return Named(name, depth + 1)
        case ast.Tuple(elts=[inner, ast.Constant(value=rest)]) if rest is ...:
            return _named(inner, homes)
    return Named("")
