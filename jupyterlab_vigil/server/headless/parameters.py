"""Gives a notebook its parameters as papermill does: in a cell after the one with the defaults."""

import ast
import difflib
import json
import re

from nbformat import v4

from jupyterlab_vigil.core.cells import DEFAULTS_TAG, INJECTED_TAG, first_tagged, injection_place
from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.core.values import Json, one_line

from .edits import Edit
from .literals import assignment

_ASSIGNED = re.compile(
    r"(?:^|;)[ \t]*(?:(?:export|readonly|declare(?: -\w+)*) +)?([\w.]+) *(?:<<?-|=|:.*=)", re.M
)
#: The characters of JSON that a job records of one value, and of all.
_MAX_RECORDED_VALUE, _MAX_RECORDED = 4000, 32_000
_MAX_WARNINGS = 20


def injection(cells: list[Json], parameters: Json, language: str) -> Edit:
    """Returns the edit that replaces the cell of an earlier run, or else inserts one."""
    try:
        lines = [assignment(language, name, value) for name, value in parameters.items()]
    except RecursionError:
        raise Refusal("The parameters are nested too deeply.") from None
    source = "\n".join(["# Parameters", *lines, ""])
    at, exists = injection_place(cells)
    if exists:
        return Edit("set", at, source=source, cell_type="code")
    return Edit("insert", at, cell=v4.new_code_cell(source, metadata={"tags": [INJECTED_TAG]}))


def warnings_about(cells: list[Json], parameters: Json) -> list[str]:
    if (at := first_tagged(cells, DEFAULTS_TAG)) is None:
        names = one_line(", ".join(parameters))
        return [f"No cell is tagged {DEFAULTS_TAG}, so these parameters are unknown: {names}"]
    known = _assigned_names(cells[at]["source"])
    unknown = [name for name in parameters if name not in known][:_MAX_WARNINGS]
    return [
        f"The parameter {one_line(name)} is unknown to the cell tagged {DEFAULTS_TAG}"
        + "".join(f". Is it {each}?" for each in difflib.get_close_matches(name, known, 1))
        for name in unknown
    ]


def recorded(parameters: Json) -> Json:
    """Returns the parameters as a job records them: strict JSON, of a bounded size."""
    kept, room = {}, _MAX_RECORDED
    for name, value in parameters.items():
        text = json.dumps(value)
        is_short = len(text) <= _MAX_RECORDED_VALUE
        kept[name] = json.loads(text, parse_constant=str) if is_short else one_line(text)
        if (room := room - len(name) - min(len(text), _MAX_RECORDED_VALUE)) < 0:
            break
    return kept


def _assigned_names(source: str) -> list[str]:
    names = _ASSIGNED.findall(source)
    try:
        nodes = ast.walk(ast.parse(source))
    except (SyntaxError, ValueError, RecursionError):
        return names
    stored = (each for each in nodes if isinstance(each, ast.Name))
    return names + [each.id for each in stored if isinstance(each.ctx, ast.Store)]
