"""Turns `x.method(a)` into `function(x, a)` where only one method can be meant.

To find a method, MicroPython first searches all of the object's attributes and then its classes.
That takes longer than the call. Methods that nothing looks up any more leave their classes.
"""

import ast
from collections import defaultdict

from dngate_tools.deploy.linker.busy import is_busy
from dngate_tools.deploy.linker.classes import Class
from dngate_tools.deploy.linker.owners import Owners
from dngate_tools.deploy.linker.program import Statement
from dngate_tools.deploy.linker.reflection import Reflection
from dngate_tools.deploy.linker.trees import walk

_LIFTED_PREFIX = "method__"


def call_directly(
    statements: list[Statement], owners: Owners, reflection: Reflection
) -> list[Statement]:
    """The lifted methods come before their class."""
    calls = _Calls(statements, owners, reflection)
    result = []
    for statement in statements:
        node = statement.node
        if isinstance(node, ast.ClassDef) and node.name in owners.classes:
            result += [Statement(statement.file, each) for each in calls.lift(node)]
        result.append(statement)
    return result


class _Calls:
    def __init__(self, statements: list[Statement], owners: Owners, reflection: Reflection) -> None:
        self._owners = owners
        self._names: dict[ast.AST, str] = {}  # of the methods to lift
        nodes = [node for statement in statements for node in walk(statement.node)]
        self._accesses: dict[str, list[ast.Attribute]] = defaultdict(list)
        for node in nodes:
            if isinstance(node, ast.Attribute):
                self._accesses[node.attr].append(node)
        self._movable = {
            method: owner
            for statement in statements
            if (owner := owners.classes.get(getattr(statement.node, "name", "")))
            for method in owner.node.body
            if isinstance(method, ast.FunctionDef)
            and not (reflection.may_reach(owner, method.name) or statement.offers(method.name))
            and self._is_movable(method, owner)
        }
        for node in nodes:
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
                self._redirect(node, node.func)
        accesses = (each for same_name in self._accesses.values() for each in same_name)
        self._looked_up = {method for each in accesses for method in self._meant_by(each)}

    def lift(self, node: ast.ClassDef) -> list[ast.stmt]:
        lifted: list[ast.stmt] = []
        body: list[ast.stmt] = []
        for member in node.body:
            is_needed = member not in self._movable or member in self._looked_up
            if isinstance(member, ast.FunctionDef) and member in self._names:
                alias = ast.parse(f"{member.name} = {self._names[member]}").body[0]
                body += [ast.copy_location(alias, member)] * is_needed
                member.name = self._names[member]
                lifted.append(member)
            elif is_needed:
                body.append(member)
        node.body = body or [ast.copy_location(ast.Pass(), node)]
        return lifted

    def _is_movable(self, method: ast.FunctionDef, owner: Class) -> bool:
        """It needs nothing of its class's body, and nothing can take its place on an object."""
        outside = [each for each in owner.node.body if not isinstance(each, ast.FunctionDef)]
        bare = {getattr(node, "id", "") for each in outside for node in walk(each)}
        defaults = filter(None, [*method.args.defaults, *method.args.kw_defaults])
        needs = {getattr(node, "id", "") for each in defaults for node in walk(each)}
        inside = {getattr(node, "id", "") for node in walk(method)}
        stores = (each for each in self._accesses[method.name] if type(each.ctx) is not ast.Load)
        return not (
            method.decorator_list
            or method.name in bare
            or any(map(owner.definition, needs - {""}))
            or inside & {"super", "__class__"}
            or any((self._owners.of(each) or owner).family == owner.family for each in stores)
        )

    def _meant_by(self, access: ast.Attribute) -> set[ast.stmt | None]:
        owner = self._owners.of(access)
        classes = list(self._owners.classes.values())
        if self._owners.class_named(access.value) and owner:
            classes = [owner]
        elif ast.unparse(access.value) != "super()" and owner:
            classes = owner.made_heirs()
        return {each.definition(access.attr) for each in classes}

    def _redirect(self, call: ast.Call, access: ast.Attribute) -> None:
        if not self._owners.of(access) or ast.unparse(access.value) == "super()":
            return
        method, *others = self._meant_by(access)
        if others or not (method and method in self._movable and is_busy(method)):
            return
        name = self._names.setdefault(method, f"{_LIFTED_PREFIX}{len(self._names)}")
        if not self._owners.class_named(access.value):
            call.args.insert(0, access.value)
        call.func = ast.Name(name, ast.Load())
        self._accesses[access.attr].remove(access)
