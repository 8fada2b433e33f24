"""Finds the places where a statement means a module-level name, by Python's scoping rules."""

import ast
from collections.abc import Iterable
from dataclasses import dataclass, field

from dngate_tools.deploy.linker.strip import has_decorator
from dngate_tools.deploy.linker.trees import children, walk

_Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
_OWN_SCOPES = (ast.FunctionDef, ast.ClassDef, ast.Lambda)


@dataclass
class Mention:
    """One place where a module-level name is read, bound or declared global."""

    name: str
    node: ast.AST
    binds: bool = False
    in_function: bool = False
    in_assembler: bool = False  # where registers and labels look like names too

    def rename(self, new: str) -> None:
        node = self.node
        if new == self.name:
            return
        if isinstance(node, ast.Name):
            node.id = new
        elif isinstance(node, ast.alias):
            node.asname = new
        elif isinstance(node, ast.Global):
            node.names = [new if each == self.name else each for each in node.names]
        else:
            assert isinstance(node, ast.FunctionDef | ast.ClassDef | ast.ExceptHandler)
            node.name = new


def mentions(statement: ast.stmt) -> list[Mention]:
    finder = _Finder()
    finder.visit(statement)
    return finder.found


def bound_name(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


def parameters(arguments: ast.arguments) -> list[ast.arg]:
    starred = [each for each in (arguments.vararg, arguments.kwarg) if each]
    return [*arguments.posonlyargs, *arguments.args, *arguments.kwonlyargs, *starred]


@dataclass
class _Scope:
    is_class: bool = False
    is_assembler: bool = False
    local: set[str] = field(default_factory=set)
    declared_global: set[str] = field(default_factory=set)


def _own_nodes(trees: Iterable[ast.AST]) -> list[ast.AST]:
    """Everything under these nodes that can bind a name in their scope."""
    nodes = list(trees)
    for node in nodes:
        if isinstance(node, ast.comprehension):
            nodes += [node.iter, *node.ifs]
        elif not isinstance(node, _OWN_SCOPES):
            nodes += children(node)
    return nodes


def _function_scope(arguments: ast.arguments, body: Iterable[ast.AST]) -> _Scope:
    scope = _Scope(local={each.arg for each in parameters(arguments)})
    for node in _own_nodes(body):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            scope.local.add(node.id)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef | ast.ExceptHandler) and node.name:
            scope.local.add(node.name)
        elif isinstance(node, ast.alias):
            scope.local.add(bound_name(node))
        elif isinstance(node, ast.Global):
            scope.declared_global.update(node.names)
    return scope


class _Finder(ast.NodeVisitor):
    def __init__(self) -> None:
        self.found: list[Mention] = []
        self._scopes: list[_Scope] = []

    def _note(self, name: str, node: ast.AST, binds: bool) -> None:
        for depth, scope in enumerate(reversed(self._scopes)):
            if scope.is_class and depth:
                continue  # a method doesn't see its class's names
            if name in scope.declared_global:
                break
            if scope.is_class and binds:
                # Only from here on: `size = size` in a class reads the module's.
                scope.local.add(name)
            if name in scope.local:
                return
        in_function = any(not scope.is_class for scope in self._scopes)
        in_assembler = any(scope.is_assembler for scope in self._scopes)
        self.found.append(Mention(name, node, binds, in_function, in_assembler))

    def generic_visit(self, node: ast.AST) -> None:
        self._visit_all(children(node))

    def visit_Constant(self, node: ast.Constant) -> None:
        """Spares the base class's slow search for outdated visitors."""

    def _visit_all(self, nodes: Iterable[ast.AST | None]) -> None:
        for node in nodes:
            if node is not None:
                self.visit(node)

    def _visit_inside(self, scope: _Scope, nodes: Iterable[ast.AST]) -> None:
        self._scopes.append(scope)
        self._visit_all(nodes)
        self._scopes.pop()

    def visit_Name(self, node: ast.Name) -> None:
        self._note(node.id, node, not isinstance(node.ctx, ast.Load))

    def visit_alias(self, node: ast.alias) -> None:
        self._note(bound_name(node), node, True)

    def visit_Global(self, node: ast.Global) -> None:
        if self._scopes:
            self._scopes[-1].declared_global.update(node.names)
        for name in node.names:
            self._note(name, node, False)

    def visit_Assign(self, node: ast.Assign) -> None:
        self._visit_all([node.value, *node.targets])

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> None:
        if node.name:
            self._note(node.name, node, True)
        self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> None:
        # Annotations are left out: those that remain are viper's own words.
        self._visit_all([*node.decorator_list, *node.args.defaults, *node.args.kw_defaults])
        scope = _function_scope(node.args, node.body)
        scope.is_assembler = has_decorator(node, "micropython.asm_")
        self._visit_inside(scope, node.body)
        self._note(node.name, node, True)

    def visit_Lambda(self, node: ast.Lambda) -> None:
        self._visit_all([*node.args.defaults, *node.args.kw_defaults])
        self._visit_inside(_function_scope(node.args, [node.body]), [node.body])

    def visit_ClassDef(self, node: ast.ClassDef) -> None:
        self._visit_all([*node.decorator_list, *node.bases, *node.keywords])
        self._visit_inside(_Scope(is_class=True), node.body)
        self._note(node.name, node, True)

    def _visit_comprehension(self, node: _Comprehension) -> None:
        first, *later = node.generators
        self.visit(first.iter)
        targets = (name for each in node.generators for name in walk(each.target))
        scope = _Scope(local={name.id for name in targets if isinstance(name, ast.Name)})
        results = [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
        self._visit_inside(scope, [*first.ifs, *later, *results])

    visit_ListComp = visit_SetComp = visit_DictComp = visit_GeneratorExp = _visit_comprehension
