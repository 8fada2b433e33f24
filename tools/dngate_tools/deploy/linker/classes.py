"""A linked program's classes: their ancestry, their members, and which of them are ever made."""

import ast
import functools
from collections.abc import Collection
from dataclasses import dataclass, field

from dngate_tools.deploy.linker.trees import walk


@dataclass(eq=False)
class Class:
    node: ast.ClassDef
    lineage: list["Class"] = field(default_factory=list)  # itself first, in the order of lookup
    heirs: list["Class"] = field(default_factory=list)  # itself too
    family: int = 0  # the same for classes that inheritance joins
    is_made: bool = False  # or handed to something that might make one

    def made_heirs(self) -> list["Class"]:
        return [each for each in self.heirs if each.is_made]

    def definition(self, name: str) -> ast.stmt | None:
        """The statement in a class's body that a lookup finds."""
        return self._definitions.get(name)

    @functools.cached_property
    def _definitions(self) -> dict[str, ast.stmt]:
        bodies = (statement for each in reversed(self.lineage) for statement in each.node.body)
        return {name: statement for statement in bodies for name in bound_in_class(statement)}


def bound_in_class(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    names = (node for node in walk(statement) if isinstance(node, ast.Name))
    return {node.id for node in names if isinstance(node.ctx, ast.Store)}


def find_classes(trees: list[ast.stmt], exported: Collection[str]) -> dict[str, Class]:
    """By name. Empty if some ancestry is computed, since nothing is then known of any class."""
    nodes = [tree for tree in trees if isinstance(tree, ast.ClassDef)]
    classes = {node.name: Class(node, family=number) for number, node in enumerate(nodes)}
    variables = {name for tree in trees if tree not in nodes for name in _assigned(tree)}
    everything = walk(*trees)
    inner = (node for node in everything if isinstance(node, ast.ClassDef) and node not in nodes)
    if len(classes) < len(nodes) or variables & classes.keys():
        return {}
    if any(ast.unparse(base) in classes for node in inner for base in node.bases):
        return {}
    for each in classes.values():
        each.lineage = [each]
        for base in map(ast.unparse, each.node.bases):
            if base in variables or not base.isidentifier():
                return {}
            if base in classes:
                each.lineage += classes[base].lineage
                old, new = each.family, classes[base].family
                for other in classes.values():
                    other.family = new if other.family == old else other.family
        for ancestor in dict.fromkeys(each.lineage):
            ancestor.heirs.append(each)

    harmless: set[ast.AST] = {base for node in nodes for base in node.bases}
    for node in everything:
        if isinstance(node, ast.Attribute):
            owner = classes.get(getattr(node.value, "id", ""))
            if owner and not getattr(owner.definition(node.attr), "decorator_list", None):
                harmless.add(node.value)  # but a class method is handed the class
    handled = (node.id for node in everything if type(node) is ast.Name and node not in harmless)
    for name in classes.keys() & {*handled, *exported}:
        classes[name].is_made = True
    return classes


def _assigned(tree: ast.stmt) -> set[str]:
    return set() if isinstance(tree, ast.FunctionDef) else bound_in_class(tree)
