"""Reads the modules that some entry points import, and ties each name to its definition."""

import ast
import builtins
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dngate_tools.common.errors import DngateError
from dngate_tools.deploy.linker.declared import Declarations
from dngate_tools.deploy.linker.scopes import Mention, bound_name, mentions
from dngate_tools.deploy.linker.strip import strip
from dngate_tools.deploy.linker.trees import walk

VIPER_TYPES = frozenset({"ptr", "ptr8", "ptr16", "ptr32", "uint"})
_PREDEFINED = VIPER_TYPES | set(dir(builtins))
# Only these modules hold objects of the hardware's, whose attributes the linker can't know.
_DRIVERS = "dngate/drivers/"


@dataclass(eq=False)
class Symbol:
    """A module-level name, shared by every module that imports it."""

    name: str
    definitions: list["Statement"] = field(default_factory=list)


@dataclass(eq=False)
class Statement:
    """A top-level statement. A mention without a symbol is of a builtin."""

    file: str
    node: ast.stmt
    uses: list[tuple[Mention, Symbol | None]] = field(default_factory=list)
    is_exported: bool = False  # it defines a class that is an entry point

    def offers(self, member: str) -> bool:
        """Whether code outside the program may use a member that is named here."""
        return (self.is_exported or self.file.startswith(_DRIVERS)) and not member.startswith("_")

    @property
    def is_const(self) -> bool:
        return isinstance(self.node, ast.Assign) and is_const_call(self.node.value)

    @property
    def only_defines(self) -> bool:
        """Whether it can go if nothing uses the names that it binds."""
        if isinstance(self.node, ast.Assign):
            parts = (part for target in self.node.targets for part in walk(target))
            return not any(isinstance(part, ast.Attribute | ast.Subscript) for part in parts)
        return isinstance(self.node, ast.FunctionDef | ast.ClassDef | ast.Import | ast.ImportFrom)


class Program:
    """Modules under `roots` are ours, and are read; any other import is left to the board."""

    def __init__(self, roots: Sequence[Path]) -> None:
        self.statements: list[Statement] = []  # in the order in which Python would run them
        self.declarations = Declarations()
        self._roots = roots
        self._modules: dict[str, dict[str, Symbol]] = {}
        self._loading: list[str] = []
        self._foreign: dict[str, Symbol] = {}

    def symbol(self, module: str, name: str, wanted_by: str = "the deployment") -> Symbol:
        if module in self._loading:
            circle = " -> ".join([*self._loading[self._loading.index(module) :], module])
            raise DngateError(f"{wanted_by}: these modules import each other: {circle}")
        if module not in self._modules:
            self._loading.append(module)
            self._modules[module] = self._load(module, wanted_by)
            self._loading.pop()
        if name not in self._modules[module]:
            raise DngateError(f"{wanted_by}: {module} does not define {name} on a board")
        return self._modules[module][name]

    def _find(self, module: str) -> tuple[Path, str] | None:
        stem = module.replace(".", "/")
        for root in self._roots:
            for file in (f"{stem}/__init__.py", f"{stem}.py"):
                if (root / file).is_file():
                    return root / file, file
        return None

    def _is_ours(self, module: str) -> bool:
        return self._find(module) is not None or self._find(module.partition(".")[0]) is not None

    def _load(self, module: str, wanted_by: str) -> dict[str, Symbol]:
        found = self._find(module)
        if found is None:
            raise DngateError(f"{wanted_by}: there is no module {module}")
        path, file = found
        try:
            tree = ast.parse(path.read_bytes())
        except SyntaxError as error:
            raise DngateError(f"{file}:{error.lineno}: {error.msg}") from None
        self.declarations.read(tree, module)
        strip(tree)

        names: dict[str, Symbol] = {}
        own: list[tuple[Statement, list[Mention]]] = []
        for node in _one_import_each(tree.body):
            if isinstance(node, ast.Import | ast.ImportFrom) and self._share(node, file, names):
                continue
            self._check_imports(node, file)
            _unwrap_inner_consts(node)
            statement = Statement(file, node)
            self.statements.append(statement)
            own.append((statement, mentions(node)))

        imported = set(names)
        for statement, found_mentions in own:
            for mention in (each for each in found_mentions if each.binds):
                if mention.name in imported:
                    raise DngateError(f"{_place(file, mention)} is imported, then bound again")
                symbol = names.setdefault(mention.name, Symbol(mention.name))
                if not mention.in_function:
                    symbol.definitions.append(statement)
        for statement, found_mentions in own:
            for mention in found_mentions:
                known = mention.name in names or mention.name in _PREDEFINED
                if not (known or mention.name == "const" or mention.in_assembler):
                    raise DngateError(f"{_place(file, mention)} is not defined on a board")
                statement.uses.append((mention, names.get(mention.name)))
        return names

    def _share(
        self, node: ast.Import | ast.ImportFrom, file: str, names: dict[str, Symbol]
    ) -> bool:
        """Bind a top-level import to the symbol that every importer shares, if it can be."""
        alias = node.names[0]
        if isinstance(node, ast.ImportFrom) and self._is_ours(node.module or ""):
            if node.level or alias.asname or alias.name == "*":
                return False
            names[alias.name] = self.symbol(node.module or "", alias.name, f"{file}:{node.lineno}")
            return True
        self._check_imports(node, file)
        text = ast.unparse(node)
        if text == "from micropython import const":
            return True  # the compiler knows it without
        if text not in self._foreign:
            statement = Statement(file, node)
            self._foreign[text] = Symbol(bound_name(alias), [statement])
            statement.uses = [(mention, self._foreign[text]) for mention in mentions(node)]
            self.statements.append(statement)
        names[bound_name(alias)] = self._foreign[text]
        return True

    def _check_imports(self, statement: ast.stmt, file: str) -> None:
        for node in walk(statement):
            if isinstance(node, ast.ImportFrom):
                bad = node.level or node.names[0].name == "*" or self._is_ours(node.module or "")
            elif isinstance(node, ast.Import):
                bad = any(self._is_ours(each.name) or "." in each.name for each in node.names)
            else:
                continue
            if bad:
                raise DngateError(
                    f"{file}:{node.lineno}: `{ast.unparse(node)}` can't be linked; "
                    "write `from package.module import name` at the top of the file"
                )


def _place(file: str, mention: Mention) -> str:
    return f"{file}:{getattr(mention.node, 'lineno', 0)}: {mention.name}"


def _one_import_each(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    for node in body:
        if isinstance(node, ast.Import):
            yield from (ast.copy_location(ast.Import([each]), node) for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            for each in node.names:
                yield ast.copy_location(ast.ImportFrom(node.module, [each], node.level), node)
        else:
            yield node


def is_const_call(node: ast.AST) -> bool:
    return isinstance(node, ast.Call) and ast.unparse(node.func) == "const" and len(node.args) == 1


def _unwrap_inner_consts(statement: ast.stmt) -> None:
    """MicroPython would put a class's const in place of that name in every later module."""
    for node in walk(statement):
        if node is not statement and isinstance(node, ast.Assign) and is_const_call(node.value):
            assert isinstance(node.value, ast.Call)
            node.value = node.value.args[0]
