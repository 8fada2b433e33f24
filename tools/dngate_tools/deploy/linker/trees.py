"""Goes through syntax trees. A link does little else, and ast.walk() takes three times as long."""

import ast

_LEAVES = ("ctx", "op", "ops", "id", "attr", "arg", "kind", "type_comment")
_BRANCHES = {
    kind: ()
    if kind is ast.Constant
    else tuple(each for each in kind._fields if each not in _LEAVES)
    for kind in vars(ast).values()
    if isinstance(kind, type) and issubclass(kind, ast.AST)
}


def children(node: ast.AST) -> list[ast.AST]:
    """Without operators and contexts."""
    found: list[ast.AST] = []
    for field in _BRANCHES[type(node)]:
        child = getattr(node, field, None)
        if type(child) is list:
            found += [each for each in child if type(each) in _BRANCHES]
        elif type(child) in _BRANCHES:
            found.append(child)  # type: ignore[arg-type]
    return found


def walk(*trees: ast.AST) -> list[ast.AST]:
    """Each node comes before its children."""
    nodes = list(trees)
    for node in nodes:
        if _BRANCHES[type(node)]:
            nodes += children(node)
    return nodes
