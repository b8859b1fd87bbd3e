"""The global names that a Python cell reads and sets, as far as its code shows."""

import ast
from collections.abc import Iterable
from dataclasses import dataclass, field

from .parsing import parse_cell

_Function = ast.FunctionDef | ast.AsyncFunctionDef
_Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


@dataclass(frozen=True, slots=True)
class Binding:
    """What a cell sets one name to."""

    #: The same for two bindings that are sure to mean the same: a constant, import or function.
    fingerprint: int | None = None
    is_import: bool = False
    #: The global names that it reads when it is called.
    uses: frozenset[str] = frozenset()


@dataclass(slots=True)
class Names:
    """A cell's names. `reads` has those that it reads before it has set them, in order."""

    reads: dict[str, None] = field(default_factory=dict)
    sets: dict[str, Binding] = field(default_factory=dict)
    #: What is set even by a run that fails: the constants and functions that the cell opens with.
    sets_first: dict[str, Binding] = field(default_factory=dict)


def names_in(code: str) -> Names:
    """Returns no names for code that cannot be parsed."""
    tree, scope = parse_cell(code), _Scope()
    opening: dict[str, Binding] | None = None
    try:
        for statement in tree.body if tree else ():
            if not scope.bind_fixed(statement):
                if opening is None and not isinstance(statement, ast.Import | ast.ImportFrom):
                    opening = dict(scope.names.sets)
                scope.visit(statement)
    except RecursionError:
        return Names()
    first = scope.names.sets if opening is None else opening
    scope.names.sets_first = {name: each for name, each in first.items() if not each.is_import}
    return scope.names


def _is_constant(node: ast.expr | None) -> bool:
    """Whether an expression always gives the same value, which cannot be changed in place."""
    if isinstance(node, ast.Tuple | ast.UnaryOp | ast.BinOp):
        parts = (each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr))
        return all(map(_is_constant, parts))
    return node is None or isinstance(node, ast.Constant)


def _defaults_of(arguments: ast.arguments) -> list[ast.expr]:
    return [*arguments.defaults, *filter(None, arguments.kw_defaults)]


def _free_names(function: _Function | ast.Lambda) -> frozenset[str]:
    """Returns the names that a function's body reads from outside it."""
    scope = _Scope()
    scope.visit_all([function.body] if isinstance(function, ast.Lambda) else function.body)
    arguments = (each.arg for each in ast.walk(function.args) if isinstance(each, ast.arg))
    local = {*arguments, *scope.names.sets} - scope.globals
    return frozenset({*scope.names.reads, *scope.deferred} - local)


class _Scope(ast.NodeVisitor):
    """Walks the statements of one scope in the order in which they run."""

    def __init__(self) -> None:
        self.names = Names()
        self.globals: set[str] = set()
        #: What its functions read when they are called.
        self.deferred: set[str] = set()
        self._called: set[str] = set()

    def bind_fixed(self, statement: ast.stmt) -> bool:
        """Takes a top-level statement that means the same in each run. Returns False for others."""
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                if value is None or not _is_constant(value):
                    return False
                self._set(name, Binding(hash(ast.dump(value))))
            case ast.FunctionDef(name, arguments, decorator_list=[]):
                if not all(map(_is_constant, _defaults_of(arguments))):
                    return False
                self._set(name, Binding(hash(ast.dump(statement)), uses=_free_names(statement)))
            case _:
                return False
        return True

    def visit_all(self, nodes: Iterable[ast.AST | None]) -> None:
        for node in filter(None, nodes):
            self.visit(node)

    def _read(self, name: str) -> None:
        if (binding := self.names.sets.get(name)) is None:
            self.names.reads[name] = None
        elif name not in self._called:
            self._called.add(name)
            self._read_all(sorted(binding.uses))

    def _read_all(self, names: Iterable[str]) -> None:
        for name in names:
            self._read(name)

    def _set(self, name: str | None, binding: Binding | None = None) -> None:
        if name:
            self.names.sets[name] = binding or Binding()
            self.deferred |= self.names.sets[name].uses
            self._called.discard(name)

    def visit_Name(self, node: ast.Name) -> None:
        if isinstance(node.ctx, ast.Load):
            self._read(node.id)
        else:
            self._set(node.id)

    def visit_Global(self, node: ast.Global) -> None:
        self.globals.update(node.names)

    def visit_Assign(self, node: ast.Assign) -> None:
        self.visit_all([node.value, *node.targets])

    def visit_AnnAssign(self, node: ast.AnnAssign | ast.NamedExpr) -> None:
        if node.value:
            self.visit_all([node.value, node.target])

    visit_NamedExpr = visit_AnnAssign

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        if isinstance(node.target, ast.Name):
            self._read(node.target.id)
        self.visit_all([node.value, node.target])

    def visit_For(self, node: ast.For | ast.AsyncFor) -> None:
        self.visit_all([node.iter, node.target, *node.body, *node.orelse])

    visit_AsyncFor = visit_For

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> None:
        module = getattr(node, "module", None)
        for alias in (each for each in node.names if each.name != "*"):
            imported = alias.name if alias.asname else alias.name.partition(".")[0]
            self._set(alias.asname or imported, Binding(hash((module, imported)), is_import=True))

    visit_ImportFrom = visit_Import

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> None:
        self.visit_all([node.type])
        self._set(node.name)
        self.visit_all(node.body)

    def visit_MatchAs(self, node: ast.MatchAs | ast.MatchStar) -> None:
        self.generic_visit(node)
        self._set(node.name)

    visit_MatchStar = visit_MatchAs

    def visit_Lambda(self, node: ast.Lambda) -> None:
        # Most are called at once, by what they are given to.
        self.visit_all(_defaults_of(node.args))
        self._read_all(sorted(_free_names(node)))

    def visit_FunctionDef(self, node: _Function) -> None:
        self.visit_all([*node.decorator_list, *_defaults_of(node.args)])
        self._set(node.name, Binding(uses=_free_names(node)))

    visit_AsyncFunctionDef = visit_FunctionDef

    def visit_ClassDef(self, node: ast.ClassDef) -> None:
        self.visit_all([*node.decorator_list, *node.bases, *node.keywords])
        body = _Scope()
        body.visit_all(node.body)
        self._read_all(body.names.reads)
        bases = {each.id for each in node.bases if isinstance(each, ast.Name)}
        self._set(node.name, Binding(uses=frozenset(body.deferred | bases)))

    def visit_ListComp(self, node: _Comprehension) -> None:
        inner = _Scope()
        for each in node.generators:
            inner.visit_all([each.iter, each.target, *each.ifs])
        inner.visit_all([node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt])
        self._read_all(inner.names.reads)

    visit_SetComp = visit_DictComp = visit_GeneratorExp = visit_ListComp
