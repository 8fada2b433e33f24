"""A guess at which functions run while I/O is exchanged. It bears only on speed."""

import ast

from dngate_tools.deploy.linker.strip import has_decorator
from dngate_tools.deploy.linker.trees import walk

_ALLOCATING = (ast.Raise, ast.Slice, ast.List, ast.Dict, ast.comprehension, ast.JoinedStr)


def is_busy(node: ast.AST) -> bool:
    """Not if it is for booting, or plainly allocates: the loop keeps the heap locked."""
    if not isinstance(node, ast.FunctionDef) or node.name == "__init__":
        return False
    if node.decorator_list and not has_decorator(node, "micropython."):
        return False
    return not any(
        isinstance(each, _ALLOCATING) or getattr(each, "id", "") in ("super", "bytes")
        for each in walk(node)
    )


def busy_nodes(trees: list[ast.stmt]) -> set[ast.AST]:
    functions = (node for tree in trees for node in (tree, *getattr(tree, "body", ())))
    return {node for function in filter(is_busy, functions) for node in walk(function)}
