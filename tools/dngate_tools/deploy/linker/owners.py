"""Works out, where annotations and assignments allow, the class of the x in each `x.member`.

It trusts the annotations, which mypy checks. In any doubt it says nothing.
"""

import ast
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from dngate_tools.deploy.linker.classes import Class
from dngate_tools.deploy.linker.declared import Declarations, Named
from dngate_tools.deploy.linker.scopes import mentions
from dngate_tools.deploy.linker.trees import walk


class _Kind(NamedTuple):
    of: Class  # or an heir of it
    depth: int = 0  # 1 is a sequence of them


class _Source(NamedTuple):
    """Where a variable gets a value from. With neither field, from somewhere unknown."""

    target: ast.AST
    value: ast.expr | None = None
    steps_in: int = 0  # 1 for a loop over the value


class Owners:
    def __init__(
        self, trees: list[ast.stmt], classes: dict[str, Class], declarations: Declarations
    ) -> None:
        self.classes = classes
        self._declarations = declarations
        self._by_full_name = {declarations.classes[each.node]: each for each in classes.values()}
        self._globals = {mention.node for tree in trees for mention in mentions(tree)}
        self._scopes: dict[ast.AST, ast.AST] = {}
        self._selfs: dict[ast.AST, Class] = {}  # by a method, and by its first parameter
        self._sources: dict[Hashable, list[_Source]] = defaultdict(list)
        self._inner: set[ast.AST] = set()  # in a scope inside a function
        self._known: dict[Hashable, _Kind | None] = {}
        for tree in trees:
            owner = classes.get(tree.name) if isinstance(tree, ast.ClassDef) else None
            for scope in owner.node.body if owner else [tree]:
                self._note(scope, owner)
        # All at once, so that the code may be rearranged afterwards.
        self._classes = {n: self._class_of(n) for n in self._scopes if isinstance(n, ast.expr)}
        self._owners = {
            node: self.class_named(node.value) or self.class_of(node.value)
            for node in self._scopes
            if isinstance(node, ast.Attribute)
        }

    def of(self, attribute: ast.Attribute) -> Class | None:
        """The attribute is on this class, or on an object of it or of an heir."""
        return self._owners.get(attribute)

    def class_named(self, node: ast.expr) -> Class | None:
        return (
            self.classes.get(node.id) if type(node) is ast.Name and node in self._globals else None
        )

    def class_of(self, node: ast.expr) -> Class | None:
        return self._classes.get(node)

    def _class_of(self, node: ast.expr) -> Class | None:
        kind = self._kind(node)
        return kind.of if kind and not kind.depth and kind.of.made_heirs() else None

    def _note(self, scope: ast.stmt, owner: Class | None) -> None:
        self._scopes |= dict.fromkeys(walk(scope), scope)
        if not isinstance(scope, ast.FunctionDef):
            return
        for node in walk(*scope.body):
            if isinstance(node, ast.comprehension | ast.Lambda | ast.FunctionDef | ast.ClassDef):
                self._inner.update(walk(node))
        if owner and scope.args.args and scope.args.args[0].arg == "self":
            self._selfs[scope] = self._selfs[scope.args.args[0]] = owner
        for source in _sources(scope):
            match source.target:
                case ast.Attribute(value=ast.Name(id="self"), attr=name) if scope in self._selfs:
                    self._sources[owner, name].append(source)
                case ast.Name(id=name) | ast.arg(arg=name) | ast.ExceptHandler(name=name):
                    self._sources[scope, name].append(source)
                case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                    self._sources[scope, name].append(source)

    def _kind(self, node: ast.expr) -> _Kind | None:
        match node:
            case ast.Name(id=name) if node not in self._globals:
                key = self._scopes.get(node), name
                return self._variable(key, self._sources.get(key, []))
            case ast.Attribute(value=value, attr=name) if owner := self._class_of(value):
                return self._member(owner, name)
            case ast.Call(func=ast.Name(id="super"), args=[]):
                owner = self._selfs.get(self._scopes[node])
                return _Kind(owner) if owner else None
            case ast.Call(func=function) if owner := self.class_named(function):
                return _Kind(owner)
            case ast.IfExp(body=first, orelse=second):
                return self._common(map(_Source, [node] * 2, [first, second]))
            case ast.BoolOp(values=values):
                return self._common(_Source(node, value) for value in values)
            case ast.Subscript(value=value, slice=index) if not isinstance(index, ast.Slice):
                return self._common([_Source(node, value, 1)])
            case ast.ListComp(elt=item):
                return self._common([_Source(node, item, -1)])
        return None

    def _member(self, owner: Class, name: str) -> _Kind | None:
        for each in owner.lineage:
            if (each.node, name) in self._declarations.members:
                return self._resolve(self._declarations.members[each.node, name])
        if any(each.definition(name) for each in owner.heirs):
            return None
        # An heir may narrow it, which says nothing of the other heirs.
        own, heirs = (
            [source for each in classes for source in self._sources.get((each, name), [])]
            for classes in (owner.lineage, owner.heirs)
        )
        return self._variable((owner, name), own or heirs)

    def _variable(self, key: tuple[object, str], sources: list[_Source]) -> _Kind | None:
        if key[1] in self._declarations.announced:
            return None
        if key not in self._known:
            self._known[key] = None  # for a value that depends on itself
            declared = self._declarations.variables
            # Once a variable is annotated, whatever is assigned to it must conform.
            binding = [
                each
                for each in sources
                if each.target in declared or isinstance(each.target, ast.arg)
            ]
            is_shadowed = any(each.target in self._inner for each in sources)
            self._known[key] = self._common(sources if is_shadowed else binding or sources)
        return self._known[key]

    def _common(self, sources: Iterable[_Source]) -> _Kind | None:
        kinds: set[_Kind | None] = set()
        for target, value, steps_in in sources:
            if target in self._selfs:
                kinds.add(_Kind(self._selfs[target]))
            elif target in self._declarations.variables:
                kinds.add(self._resolve(self._declarations.variables[target]))
            elif not (isinstance(value, ast.Constant) and value.value is None):
                kind = self._kind(value) if value else None
                is_known = kind and kind.depth >= steps_in
                kinds.add(_Kind(kind.of, kind.depth - steps_in) if kind and is_known else None)
        return kinds.pop() if len(kinds) == 1 else None

    def _resolve(self, named: Named) -> _Kind | None:
        found = self._by_full_name.get(named.name)
        return _Kind(found, named.depth) if found else None


def _sources(function: ast.FunctionDef) -> Iterator[_Source]:
    """One for everything that is bound in the function, or in a scope inside it."""
    known: dict[ast.AST, _Source] = {}
    for node in walk(function):
        match node:
            case ast.Assign(targets=[ast.Tuple(elts=targets)], value=ast.Tuple(elts=values)):
                if not any(isinstance(each, ast.Starred) for each in (*targets, *values)):
                    known |= {t: _Source(t, v) for t, v in zip(targets, values, strict=False)}
            case ast.Assign(targets=targets, value=value):
                known |= {target: _Source(target, value) for target in targets}
            case ast.For(target=target, iter=value) | ast.comprehension(target=target, iter=value):
                known[target] = _Source(target, value, 1)
        is_stored = isinstance(getattr(node, "ctx", None), ast.Store)
        is_named = isinstance(node, ast.arg | ast.ExceptHandler | ast.FunctionDef | ast.ClassDef)
        if is_stored or (is_named and node is not function):
            yield known.get(node, _Source(node))
