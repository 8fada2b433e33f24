"""Removes from a module what only readers, type checkers and the PC need."""

import ast

from dngate_tools.deploy.linker.trees import walk

# Keywords of an attribute row that feed the EDS and the docs, and that the firmware never reads.
DESCRIPTIVE_KEYWORDS = frozenset({"label", "help", "units", "names", "bits", "group"})

_KNOWN_ON_A_BOARD = {
    "TYPE_CHECKING": False,
    "not TYPE_CHECKING": True,
    "sys.implementation.name != 'micropython'": False,
    "sys.implementation.name == 'micropython'": True,
}


def strip(module: ast.Module) -> ast.Module:
    _Stripper().visit(module)
    return module


def has_decorator(function: ast.FunctionDef, prefix: str) -> bool:
    return any(ast.unparse(each).startswith(prefix) for each in function.decorator_list)


class _Stripper(ast.NodeTransformer):
    def generic_visit(self, node: ast.AST) -> ast.AST:
        had_finally = bool(getattr(node, "finalbody", None))
        super().generic_visit(node)
        if isinstance(node, ast.stmt | ast.ExceptHandler):
            filler = ast.copy_location(ast.Pass(), node)
            if getattr(node, "body", None) == []:
                node.body.append(filler)  # type: ignore[union-attr]
            if had_finally and isinstance(node, ast.Try) and not node.finalbody:
                node.finalbody.append(filler)
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        known = _KNOWN_ON_A_BOARD.get(ast.unparse(node.test))
        if known is None:
            return self.generic_visit(node)
        return strip(ast.Module(node.body if known else node.orelse, [])).body

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        self.generic_visit(node)
        known = _KNOWN_ON_A_BOARD.get(ast.unparse(node.test))
        if known is None:
            return node
        return node.body if known else node.orelse

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if node.value is None:
            return None
        return self.generic_visit(ast.copy_location(ast.Assign([node.target], node.value), node))

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        # Viper's annotations choose the machine types.
        if not has_decorator(node, "micropython.viper"):
            node.returns = None
            for child in walk(node.args):
                if isinstance(child, ast.arg):
                    child.annotation = None
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if isinstance(node.func, ast.Name) and node.func.id == "Attr":
            node.keywords = [each for each in node.keywords if each.arg not in DESCRIPTIVE_KEYWORDS]
        return self.generic_visit(node)
