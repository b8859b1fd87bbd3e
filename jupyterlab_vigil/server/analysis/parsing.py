"""Parses a cell as Python, with IPython's magics and shell commands put into Python's words."""

import ast
import re
import textwrap
import warnings

from ..monitor.stacks.cell_code import CellCode

#: The cell magics whose body is Python.
PYTHON_MAGICS = ("time", "timeit", "timeout", "capture", "prun")

_FILE = "<vigil cell>"
#: Parsing holds the GIL, so a longer cell is left out.
_MAX_SIZE = 100_000
_MAX_MAGICS = 100
_MAGIC = re.compile(r"(\s*)([\w.,\s\[\]()]+=\s*)?([!%?].*|[\w.]+\?+\s*)")
_TIMED = re.compile(r"%(time|timeit|prun)\s+(?:-\w\s*\d*\s+)*(.+)")
_INTERPOLATED = re.compile(r"[{$]([A-Za-z_]\w*)")

# A warning about a cell's code would quote that code in the server's log.
warnings.filterwarnings("ignore", module=_FILE)


def magic_of(cell: CellCode) -> list[str]:
    """Returns the words of the line with a cell's magic, without `%%`. Empty if it has none."""
    return cell.code.lstrip().partition("\n")[0].removeprefix("%%").split() if cell.body else []


def parse_cell(code: str) -> ast.Module | None:
    """Returns None for code that is not Python, or that this Python cannot parse."""
    cell = CellCode(code)
    if len(code) > _MAX_SIZE:
        return None
    if cell.body is None:
        return _parse(textwrap.dedent(code).split("\n"))
    name, *arguments = magic_of(cell) or [""]
    tree = parse_cell(cell.body.code) if name in PYTHON_MAGICS else None
    if tree and name == "timeit":
        # Its names are set in a function of its own, as a class's would be.
        scope = _parse(["class _: pass"])
        assert scope and isinstance(scope.body[0], ast.ClassDef)
        scope.body[0].body = tree.body
        return scope
    if tree and name == "capture" and arguments and arguments[-1].isidentifier():
        tree.body += getattr(_parse([f"{arguments[-1]} = ...()"]), "body", [])
    return tree


def _parse(lines: list[str]) -> ast.Module | None:
    """Rewrites only lines that fail to parse, so that a `%` in a string or a sum is left alone."""
    for _ in range(_MAX_MAGICS):
        try:
            return ast.parse("\n".join(lines), _FILE)
        except SyntaxError as error:
            at = (error.lineno or 0) - 1
        except (ValueError, RecursionError, MemoryError):
            break
        if not (0 <= at < len(lines) and _MAGIC.fullmatch(lines[at])):
            break
        while lines[at].endswith("\\") and at + 1 < len(lines):
            lines[at] = lines[at][:-1] + lines.pop(at + 1)
        lines[at] = _as_python(lines[at])
    return None


def _as_python(line: str) -> str:
    """Returns a line that reads and sets the names that a magic or shell command does."""
    magic = _MAGIC.fullmatch(line)
    if magic is None:
        return line
    indent, target, command = magic.groups("")
    if (timed := _TIMED.fullmatch(command)) and (timed[1] != "timeit" or "=" not in timed[2]):
        return indent + target + timed[2]
    return f"{indent}{target}...({', '.join(_INTERPOLATED.findall(command))})"
