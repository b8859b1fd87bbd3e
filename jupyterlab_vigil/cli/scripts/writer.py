"""Writes cells as a script."""

import json
import re
from collections.abc import Sequence

import yaml

from jupyterlab_vigil.core.values import Json, as_dict

from .syntax import FOREIGN_LANGUAGES, comment, comment_sign, language_key, shift_magics

_FOREIGN = re.compile(rf"%%({'|'.join(sorted(set(FOREIGN_LANGUAGES) - {'python'}))})(?: (.*))?")
_OPTION_NAME = re.compile(r"[A-Za-z_][\w.-]{0,100}")
#: Metadata about outputs and their last run, which a script does not have.
_VIEW_METADATA = ("collapsed", "scrolled", "trusted", "execution", "ExecuteTime")


def write_script(cells: Sequence[Json], kernelspec: Json | None) -> str:
    """Returns the script for a notebook's cells."""
    language = language_key(kernelspec.get("language") or "python") if kernelspec else "python"
    sign = comment_sign(language)
    metadata: Json = {"jupytext": {"text_representation": {"format_name": "percent"}}}
    if kernelspec:
        metadata["kernelspec"] = kernelspec
    header = ["---", *yaml.safe_dump({"jupyter": metadata}).splitlines(), "---"]
    blocks = [[comment(line, sign) for line in header]]
    blocks += (_block(cell, language) for cell in cells)
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _block(cell: Json, language: str) -> list[str]:
    sign, lines = comment_sign(language), re.split(r"\r\n|\n|\r", cell["source"])
    options = {
        key: value
        for key, value in as_dict(cell.get("metadata")).items()
        if key not in _VIEW_METADATA and _OPTION_NAME.fullmatch(key)
    }
    kind = "" if cell["cell_type"] == "code" else f" [{cell['cell_type']}]"
    if kind:
        body = [comment(line, sign) for line in lines]
    elif foreign := language == "python" and _FOREIGN.fullmatch(lines[0]):
        # Its body is not Python, so all of it becomes comments.
        options |= {"magic_args": foreign[2]} if foreign[2] else {}
        options["language"] = foreign[1]
        body = [comment(line, sign) for line in lines[1:]]
    else:
        body = list(shift_magics(lines, language, hide=True, bare=True))
    pairs = "".join(f" {key}={json.dumps(value)}" for key, value in options.items())
    return [comment(f"%%{kind}{pairs}", sign), *body]
