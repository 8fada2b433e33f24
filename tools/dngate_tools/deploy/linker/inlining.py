"""Puts the body of a busy function in the place of its only call.

A call takes as long as four or five statements, and a function takes some 50 bytes of heap. So the
source can have as many small functions as a reader likes.
"""

import ast
import itertools
from collections import defaultdict

from dngate_tools.deploy.linker.busy import is_busy
from dngate_tools.deploy.linker.lines import Place
from dngate_tools.deploy.linker.program import Statement
from dngate_tools.deploy.linker.scopes import mentions
from dngate_tools.deploy.linker.trees import walk

_TEMPORARY = "inlined__"
_OWN_SCOPES = (ast.Lambda, ast.FunctionDef, ast.ClassDef, ast.Yield, ast.YieldFrom, ast.Await)
_INTRICATE = (ast.Global, ast.Nonlocal, ast.alias, ast.Try, ast.With, ast.Delete)
# The part of each of these that is evaluated first, and always.
_FIRST = {
    ast.Expr: "value",
    ast.Assign: "value",
    ast.Return: "value",
    ast.If: "test",
    ast.IfExp: "test",
    ast.UnaryOp: "operand",
    ast.BinOp: "left",
    ast.Compare: "left",
    ast.BoolOp: "values",
}


def inline(
    statements: list[Statement], exported: set[str], places: dict[ast.AST, Place]
) -> list[Statement]:
    """What is added gets its entry in `places`."""
    trees = [statement.node for statement in statements]
    inliner = _Inliner(trees, exported, places)
    for tree in trees:
        for function in tree.body if isinstance(tree, ast.ClassDef) else [tree]:
            if isinstance(function, ast.FunctionDef):
                inliner.expand(function)
    return [statement for statement in statements if statement.node not in inliner.gone]


def _is_plain(function: ast.FunctionDef) -> bool:
    inside = (node for statement in function.body for node in walk(statement))
    is_simple = not any(isinstance(node, _OWN_SCOPES + _INTRICATE) for node in inside)
    return is_simple and is_busy(function) and not function.decorator_list


class _Inliner:
    def __init__(
        self, trees: list[ast.stmt], exported: set[str], places: dict[ast.AST, Place]
    ) -> None:
        self.gone: set[ast.AST] = set()
        self._places = places
        self._begun: set[ast.AST] = set()
        self._finished: set[ast.AST] = set()
        found = defaultdict(list)
        for mention in (mention for tree in trees for mention in mentions(tree)):
            found[mention.name].append(mention.node)
        self._globals = {node for nodes in found.values() for node in nodes}
        self._called_once = {
            tree.name: tree
            for tree in trees
            if isinstance(tree, ast.FunctionDef) and len(found[tree.name]) == 2
            if tree.name not in exported and _is_plain(tree)
        }

    def expand(self, function: ast.FunctionDef) -> None:
        if function not in self._begun and _is_plain(function):
            self._begun.add(function)
            own = set(self._locals(function))
            for block in _blocks(function):
                block[:] = [new for old in block for new in self._expanded(old, own)]
            self._finished.add(function)

    def _locals(self, function: ast.FunctionDef) -> list[str]:
        nodes = (node for node in walk(function) if node not in self._globals)
        names = (getattr(node, "id", "") or getattr(node, "arg", "") for node in nodes)
        return [name for name in dict.fromkeys(names) if name]

    def _expanded(self, statement: ast.stmt, callers_locals: set[str]) -> list[ast.stmt]:
        parent, call = _first_evaluated(statement)
        if not (isinstance(call, ast.Call) and call.func in self._globals):
            return [statement]
        callee = self._called_once.get(getattr(call.func, "id", ""))
        if not callee or not _fits(call, callee):
            return [statement]
        self.expand(callee)
        needed = {getattr(node, "id", "") for node in walk(callee) if node in self._globals}
        is_tail = isinstance(parent, ast.Return)
        loops = (node for node in walk(callee) if isinstance(node, ast.For | ast.While))
        if callee not in self._finished or needed & callers_locals:
            return [statement]
        if not is_tail and any(map(_returns, loops)):
            return [statement]

        self.gone.add(callee)
        added = self._bind(call, callee)
        body = callee.body
        if not isinstance(body[-1], ast.Return):
            body.append(ast.Return())
        if not is_tail:
            is_used = not isinstance(parent, ast.Expr)
            body = self._without_returns(body, f"{_TEMPORARY}0" if is_used else "")
            _replace(parent, ast.Name(f"{_TEMPORARY}0", ast.Load()))
            body += [statement] * is_used
        for each in (*added, *body):
            self._places.setdefault(each, self._places[statement])
            ast.fix_missing_locations(each)
        return added + body

    def _bind(self, call: ast.Call, callee: ast.FunctionDef) -> list[ast.stmt]:
        """Renames the callee's locals, and returns what gives the parameters their values."""
        names = [node for node in walk(callee) if isinstance(node, ast.Name)]
        names = [node for node in names if node not in self._globals]
        changed = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        unused = (f"{_TEMPORARY}{number}" for number in itertools.count())
        renamed: dict[str, str] = defaultdict(lambda: next(unused))
        added: list[ast.stmt] = []
        for parameter, value in zip(callee.args.args, call.args, strict=True):
            is_local = isinstance(value, ast.Name) and value not in self._globals
            if is_local and parameter.arg not in changed:
                renamed[parameter.arg] = ast.unparse(value)
            else:
                added.append(ast.Assign([ast.Name(renamed[parameter.arg], ast.Store())], value))
        for node in names:
            node.id = renamed[node.id]
        return added

    def _without_returns(self, body: list[ast.stmt], result: str) -> list[ast.stmt]:
        """The body ends with one. An earlier one leaves a loop that goes round once."""
        is_early = any(map(_returns, body[:-1]))
        holder = ast.While(ast.Constant(1), body, [])
        for block in _blocks(holder):
            for old in [each for each in block if isinstance(each, ast.Return)]:
                new: list[ast.stmt] = [ast.Break()] * is_early
                if result:
                    value = old.value or ast.Constant(None)
                    new.insert(0, ast.Assign([ast.Name(result, ast.Store())], value))
                elif old.value:
                    new.insert(0, ast.Expr(old.value))
                block[block.index(old) : block.index(old) + 1] = new
                if old in self._places:
                    self._places |= dict.fromkeys(new, self._places[old])
        return [holder] if is_early else body or [ast.Pass()]


def _fits(call: ast.Call, callee: ast.FunctionDef) -> bool:
    """Each parameter gets one argument, by position."""
    taken = callee.args
    is_unusual = taken.vararg or taken.kwarg or taken.kwonlyargs or taken.posonlyargs
    is_spread = call.keywords or any(isinstance(each, ast.Starred) for each in call.args)
    assigns = any(isinstance(node, ast.NamedExpr) for node in walk(call))
    return not (is_unusual or is_spread or assigns) and len(call.args) == len(taken.args)


def _returns(node: ast.AST) -> bool:
    return any(isinstance(each, ast.Return) for each in walk(node))


def _blocks(tree: ast.stmt) -> list[list[ast.stmt]]:
    statements = (node for node in walk(tree) if isinstance(node, ast.stmt))
    return [getattr(node, part, []) for node in statements for part in ("body", "orelse")]


def _first_evaluated(statement: ast.stmt) -> tuple[ast.AST, ast.AST | None]:
    """With its parent."""
    parent: ast.AST = statement
    node: ast.AST | None = statement
    while node and type(node) in _FIRST:
        parent, child = node, getattr(node, _FIRST[type(node)])
        node = child[0] if isinstance(child, list) else child
    return parent, node


def _replace(parent: ast.AST, first: ast.expr) -> None:
    if isinstance(parent, ast.BoolOp):
        parent.values[0] = first
    else:
        setattr(parent, _FIRST[type(parent)], first)
