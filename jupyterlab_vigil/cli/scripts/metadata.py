"""The metadata of a notebook and of its cells, as Jupytext's text formats write it."""

import ast
import json
import re
from itertools import takewhile

import yaml

from jupyterlab_vigil.core.cells import tags_of
from jupyterlab_vigil.core.values import Json

from ..errors import CommandError

OPTION = re.compile(r"(?:^|(?<=[\s,]))([A-Za-z_][\w.-]{0,100}) *= *")
_VALUE_END = re.compile(r"""[\]})"']|\w\b""")
_LONGEST_OPTIONS = 2000


def parse_yaml(lines: list[str], what: str) -> Json:
    try:
        # The round trip through JSON turns the dates that YAML parsed back into text.
        return dict(json.loads(json.dumps(yaml.safe_load("\n".join(lines)) or {}, default=str)))
    except (yaml.YAMLError, TypeError, ValueError, RecursionError) as error:
        raise CommandError(f"{what} is not valid YAML: {error}") from None


def header_length(lines: list[str]) -> int:
    """Returns how many lines a block between `---` and `---` takes at the start, or 0."""
    bare = [line.rstrip() for line in lines]
    return bare.index("---", 1) + 1 if bare[:1] == ["---"] and "---" in bare[1:] else 0


def parse_header(header: list[str]) -> tuple[Json, list[Json]]:
    """Returns a header's `jupyter:` section, and the rest, which may be prose, as a raw cell."""
    inner = header[1:-1]
    start = next((at for at, line in enumerate(inner) if line.rstrip() == "jupyter:"), len(inner))
    section = list(takewhile(lambda line: not line[:1].strip(), inner[start + 1 :]))
    rest = [*inner[:start], *inner[start + 1 + len(section) :]]
    raw = [new_cell("raw", "\n".join(["---", *rest, "---"]), {})] if rest else []
    return parse_yaml(section, "The header"), raw


def parse_options(options: str) -> Json:
    """Parses `key=value` pairs in JSON or in Python's notation, or one object."""
    metadata, position = {}, 0
    while pair := OPTION.search(options, position):
        position = pair.end()
        if value := _literal_at(options, position):
            metadata[pair[1]], position = value
    whole = None if metadata or "{" not in options else _literal_at(options, options.index("{"))
    return whole[0] if whole and isinstance(whole[0], dict) else metadata


def _literal_at(text: str, start: int) -> tuple[object, int] | None:
    """Returns the value that begins there, and where it ends."""
    try:
        return json.JSONDecoder().raw_decode(text, start)
    except (ValueError, RecursionError):
        pass
    for end in _VALUE_END.finditer(text, start, start + _LONGEST_OPTIONS):
        try:
            return json.loads(json.dumps(ast.literal_eval(text[start : end.end()]))), end.end()
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
            continue
    return None


def new_cell(kind: str, source: str, metadata: Json) -> Json:
    runs: Json = {"execution_count": None, "outputs": []} if kind == "code" else {}
    return {"cell_type": kind, "metadata": metadata, "source": source, **runs}


def new_notebook(cells: list[Json], metadata: Json) -> Json:
    for number, cell in enumerate(cells):
        cell["id"] = f"cell-{number}"
    metadata.pop("jupytext", None)
    return {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}


def is_inactive(metadata: Json, where: str = "ipynb") -> bool:
    """Whether Jupytext's `active` metadata keeps a cell from being code in the format `where`."""
    rules = [tag for tag in tags_of({"metadata": metadata}) if tag.startswith("active-")]
    rule = next(iter(rules), str(metadata.get("active", where)))
    return where not in re.split(r"[-.,]", rule.lower())
