"""All that kernels are lent runs on Python 3.8, with nothing else of the server's."""

import ast
import builtins
import sys

import pytest

from jupyterlab_vigil.server.supervisor.lending import LENT, lent_files

FILES = dict(lent_files())
MODULES = {name[:-3].removesuffix("/__init__").replace("/", ".") for name in FILES}
#: What came after 3.8, and is easy to use unawares. `test:deploy -- pythons` runs the real one.
NEWER = {
    *("UTC", "cache", "pairwise", "batched", "removeprefix", "removesuffix", "is_relative_to"),
    *("to_thread", "bit_count", "aiter", "anext", "ExceptionGroup", "add_note", "StrEnum"),
    *("Self", "TypeAlias", "TypeGuard", "ParamSpec", "NotRequired", "Unpack", "Annotated"),
    *("tomllib", "zoneinfo", "graphlib"),
}
#: A snapshot imports the last two only where it holds their objects.
OUTSIDE = ("IPython", "numpy", "polars")
NEWER_KEYWORDS = {"zip": {"strict"}, "dataclass": {"slots", "kw_only"}, "field": {"kw_only"}}


def evaluated(node):
    """Yields the nodes that Python runs: no annotations, and nothing that is for mypy alone."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    yield node
    for name, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and name not in ("annotation", "returns"):
                yield from evaluated(child)


def imported_by(node, file):
    if isinstance(node, ast.Import):
        return [each.name for each in node.names]
    if isinstance(node, ast.ImportFrom):
        package = file.split("/")[: -node.level] if node.level else []
        return [".".join([*package, *filter(None, [node.module])])]
    return []


def is_available(module):
    return module in MODULES or module.partition(".")[0] in {*sys.stdlib_module_names, *OUTSIDE}


def faults_in(file, source):
    tree = ast.parse(source, feature_version=(3, 8))
    nodes = list(evaluated(tree))
    types = {name for name, value in vars(builtins).items() if isinstance(value, type)}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("collections"):
            types |= {each.name for each in node.names}
    is_annotated = any(getattr(each, "annotation", getattr(each, "returns", 0)) for each in nodes)
    if is_annotated and "from __future__ import annotations" not in source:
        yield "annotations are evaluated"
    for node in nodes:
        yield from (each for each in imported_by(node, file) if not is_available(each))
        yield from NEWER & {getattr(node, key, None) for key in ("attr", "name")}
        if isinstance(node, ast.Subscript) and ast.unparse(node.value) in types:
            yield ast.unparse(node)
        is_union = isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr)
        if is_union and {ast.unparse(node.left), ast.unparse(node.right)} & {*types, "None"}:
            yield ast.unparse(node)
        if isinstance(node, ast.Call):
            given = {each.arg for each in node.keywords}
            yield from NEWER_KEYWORDS.get(ast.unparse(node.func), set()) & given


def test_only_the_kernels_part_of_vigil_is_lent():
    assert {"jupyterlab_vigil.kernel", "jupyterlab_vigil.kernel.magics"} <= MODULES
    assert {name.partition(".")[0] for name in MODULES} == set(LENT)
    assert not [name for name in MODULES if ".server" in name or ".cli" in name]


@pytest.mark.parametrize("file", FILES)
def test_a_lent_file_needs_nothing_newer_and_nothing_else(file):
    source = FILES[file].read_text("utf-8")
    ast.parse(source, feature_version=(3, 8))
    # Other packages ask which Python they are on. The top module imports the server only for it.
    if file.startswith("jupyterlab_vigil/"):
        assert set(faults_in(file, source)) <= {"jupyterlab_vigil.server.extension"}


@pytest.mark.parametrize(
    "source",
    [
        "isinstance(1, int | str)",
        "Json = dict[str, int]",
        "from collections.abc import Callable\nF = Callable[[], None]",
        "def f(a: int): ...",
        "'a'.removeprefix('a')",
        "from functools import cache",
        "zip('a', 'b', strict=True)",
        "import psutil",
        "from ..core.values import Json",
    ],
)
def test_the_check_finds(source):
    assert list(faults_in("jupyterlab_vigil/kernel/new.py", source))
