"""Respells a linked program's attributes and parameters with as few different names as it can.

A board keeps each distinct name on its heap. Names that can never meet, such as the attributes of
unrelated classes, can share one spelling. Globals get theirs in parts.py.
"""

import ast
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from dngate_tools.deploy.linker.busy import busy_nodes
from dngate_tools.deploy.linker.classes import Class, bound_in_class
from dngate_tools.deploy.linker.owners import Owners
from dngate_tools.deploy.linker.program import Statement
from dngate_tools.deploy.linker.reflection import BUILTIN_MEMBERS, Reflection
from dngate_tools.deploy.linker.scopes import mentions
from dngate_tools.deploy.linker.spelling import Name, Table, spell
from dngate_tools.deploy.linker.strip import has_decorator
from dngate_tools.deploy.linker.trees import children, walk

GLOBAL_PREFIX = "global__"

_FIELDS = {
    ast.Name: "id",
    ast.arg: "arg",
    ast.keyword: "arg",
    ast.Attribute: "attr",
    ast.FunctionDef: "name",
    ast.ClassDef: "name",
    ast.ExceptHandler: "name",
    ast.Constant: "value",
}
_ANY_OBJECT = "any object"


class _Use(NamedTuple):
    """A place where a member is named."""

    node: ast.AST
    owner: Class | None = None
    binds: bool = True
    scope: ast.AST | None = None  # if it stands bare there


def compact(
    statements: list[Statement], fixed_globals: set[str], owners: Owners, reflection: Reflection
) -> None:
    """Code outside the program can still use `fixed_globals`, and the drivers' public members."""
    survey = _Survey(statements, fixed_globals, owners, reflection)
    for name, spelling in spell(survey.places.keys(), survey.reserved()).items():
        for place in survey.places[name]:
            setattr(place, _FIELDS[type(place)], survey.prefixes.get(place, "") + spelling)
    for place in survey.global_places:
        if _spelling(place) in survey.globals:
            setattr(place, _FIELDS[type(place)], GLOBAL_PREFIX + _spelling(place))


def _spelling(node: ast.AST) -> str:
    spelt = getattr(node, _FIELDS.get(type(node), ""), None)
    return spelt if isinstance(spelt, str) and not isinstance(node, ast.Constant) else ""


class _Survey:
    def __init__(
        self, statements: list[Statement], fixed: set[str], owners: Owners, reflection: Reflection
    ) -> None:
        self.places: dict[Name, list[ast.AST]] = defaultdict(list)
        self.prefixes: dict[ast.AST, str] = {}
        self._owners = owners
        self._reflection = reflection
        self._names: dict[Hashable, Name] = defaultdict(Name)
        trees = [statement.node for statement in statements]
        self._nodes = walk(*trees)
        self._busy = busy_nodes(trees)
        found = [mention for tree in trees for mention in mentions(tree)]
        self.global_places = {mention.node for mention in found}
        bound = {mention.name for mention in found if mention.binds}
        declared = (each for each in found if isinstance(each.node, ast.Global | ast.alias))
        self.globals = bound - fixed - {mention.name for mention in declared}
        self._keywords = {_spelling(node) for node in self._nodes if type(node) is ast.keyword}
        self._foreign = set(BUILTIN_MEMBERS)  # an object of unknown class may have these
        self._fixed_locals = {"self"}
        self._offered: set[tuple[int, str]] = set()  # by a family, to code outside
        self._uses: dict[str, list[_Use]] = defaultdict(list)
        self._tables = {each: Table() for each in owners.classes.values() if each.is_made}

        for statement in statements:
            self._note_foreign(statement)
            if isinstance(statement.node, ast.ClassDef):
                self._survey_class(statement.node)
            else:
                self._survey_code([statement.node], statement.node)
        self._name_members()

    def reserved(self) -> set[str]:
        """The spellings that stay in use."""
        renamed = {place for places in self.places.values() for place in places}
        renamed |= {place for place in self.global_places if _spelling(place) in self.globals}
        kept = {_spelling(node) for node in self._nodes if node not in renamed}
        aliases = (node for node in self._nodes if isinstance(node, ast.alias))
        return kept | self._reflection.words | {each.asname or each.name for each in aliases}

    def _is_foreign(self, node: ast.AST) -> bool:
        """Whether this is something imported or built in, or an attribute of that."""
        while isinstance(node, ast.Attribute):
            node = node.value
        return node in self.global_places and _spelling(node) not in self.globals

    def _note_foreign(self, statement: Statement) -> None:
        owner = self._owners.classes.get(_spelling(statement.node))
        if owner and statement.is_exported:
            public = {
                n for each in owner.node.body for n in bound_in_class(each) if statement.offers(n)
            }
            self._foreign |= public
            self._offered |= {(owner.family, each) for each in public}
        for node in walk(statement.node):
            spelt = _spelling(node)
            if isinstance(node, ast.Attribute | ast.keyword | ast.FunctionDef):
                is_offered = statement.offers(spelt) and node not in self.global_places
                if is_offered or (isinstance(node, ast.Attribute) and self._is_foreign(node)):
                    self._foreign.add(spelt)
                    holder = self._owners.of(node) if isinstance(node, ast.Attribute) else owner
                    self._offered |= {(holder.family, spelt)} if holder else set()
            elif isinstance(node, ast.Call):
                if self._is_foreign(node.func) or _spelling(node.func) in BUILTIN_MEMBERS:
                    self._foreign.update(map(_spelling, node.keywords))
            elif isinstance(node, ast.ClassDef) and node is not statement.node:
                self._fixed_locals.update(map(_spelling, walk(node)))
            elif isinstance(node, ast.Nonlocal):
                self._fixed_locals.update(node.names)

    def _survey_class(self, node: ast.ClassDef) -> None:
        owner = self._owners.classes.get(node.name)
        body: list[ast.AST] = [*node.decorator_list, *node.bases, *node.keywords]
        for each in node.body:
            if not isinstance(each, ast.FunctionDef):
                body.append(each)
                continue
            self._uses[each.name].append(_Use(each, self._if_closed(owner), True, node))
            arguments = each.args
            body += filter(
                None, [*each.decorator_list, *arguments.defaults, *arguments.kw_defaults]
            )
            parameters = [a for a in children(arguments) if type(a) is ast.arg]
            self._survey_code([*parameters, *each.body], each)
        self._survey_code(body, node)

    def _survey_code(self, trees: Iterable[ast.AST], scope: ast.AST) -> None:
        if isinstance(scope, ast.FunctionDef) and has_decorator(scope, "micropython.asm_"):
            return
        nodes = [node for tree in trees for node in walk(tree) if _spelling(node)]
        parameters = {node.arg for node in nodes if isinstance(node, ast.arg)}
        # With **keywords, any parameter could catch a keyword that was not meant for it.
        takes_any = any(getattr(node, "kwarg", None) for node in walk(scope))
        callable_by_name = parameters - {"self"} if takes_any else parameters & self._keywords
        for node in (each for each in nodes if each not in self.global_places):
            spelt = _spelling(node)
            if isinstance(node, ast.Attribute):
                binds = not isinstance(node.ctx, ast.Load)
                self._uses[spelt].append(_Use(node, self._if_closed(self._owners.of(node)), binds))
            elif isinstance(node, ast.keyword):
                self._uses[spelt].append(_Use(node))
            elif isinstance(scope, ast.ClassDef):
                owner = self._owners.classes.get(scope.name)
                self._uses[spelt].append(_Use(node, self._if_closed(owner), True, scope))
            elif spelt in callable_by_name:
                self._uses[spelt].append(_Use(node, scope=scope))
            elif spelt in parameters and spelt not in self._fixed_locals:
                # Other locals leave no name behind.
                self._add(self._names[scope, spelt], node, {scope})

    def _if_closed(self, owner: Class | None) -> Class | None:
        """Not a class that has members from elsewhere: a base that is built in, or __getattr__."""
        for each in (each for heir in (owner.heirs if owner else ()) for each in heir.lineage):
            if each.definition("__getattr__") or each.definition("__setattr__"):
                return None
            if any(ast.unparse(base) not in self._owners.classes for base in each.node.bases):
                return None
        return owner

    def _add(self, name: Name, node: ast.AST, groups: set[Hashable]) -> None:
        self.places[name].append(node)
        name.groups |= groups
        name.uses += 1
        name.busy_uses += node in self._busy

    def _name_members(self) -> None:
        for row_name in self._reflection.row_names:
            self._uses[str(row_name.value)].append(_Use(row_name))
        stems = {spelt: self._reflection.split(spelt) for spelt in self._uses}
        kept = {stem for spelt, (_, stem) in stems.items() if self._is_kept(spelt)}
        for spelt, uses in self._uses.items():
            prefix, stem = stems[spelt]
            unknown = [use.node for use in uses if not use.owner]
            is_row = any(isinstance(node, ast.Constant) for node in unknown)
            is_shared = bool(prefix) or not all(isinstance(node, ast.Constant) for node in unknown)
            for use in uses:
                # If the owner is known at every use, each family's member is a name of its own.
                owner = None if is_shared else use.owner
                if owner and not (is_row and self._reflection.may_hold_rows(owner)):
                    family, is_fixed = owner.family, (owner.family, spelt) in self._offered
                else:
                    family, is_fixed = None, stem in self._foreign
                if is_fixed or stem in kept or self._is_kept(stem):
                    for table in self._tables_of(use):
                        table.fixed.add(spelt)
                    continue
                name = self._names["member", family, stem]
                name.tables |= self._tables_of(use)
                is_of_row = bool(prefix) or isinstance(use.node, ast.Constant)
                self._add(name, use.node, self._groups_of(use, is_of_row))
                self.prefixes[use.node] = prefix

    def _is_kept(self, spelt: str) -> bool:
        is_spelt_out = self._reflection.may_spell(spelt)
        return spelt in self._fixed_locals or spelt.endswith("__") or is_spelt_out

    def _groups_of(self, use: _Use, is_row: bool) -> set[Hashable]:
        """The classes whose objects it may be on. What is only read was bound somewhere else."""
        groups: set[Hashable] = {use.scope} if use.scope else set()
        classes = self._owners.classes.values()
        if is_row:
            return groups | {_ANY_OBJECT, *filter(self._reflection.may_hold_rows, classes)}
        if use.owner:
            return groups | set(use.owner.heirs)
        return groups | {_ANY_OBJECT, *classes} if use.binds else groups

    def _tables_of(self, use: _Use) -> set[Table]:
        if not (use.owner and use.binds) or use.scope:
            return set()
        return {self._tables[each] for each in use.owner.made_heirs()}
