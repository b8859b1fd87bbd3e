"""Writes code cells as a script."""

import json
import re

import yaml

from ...core.values import Json
from .syntax import comment, comment_sign, language_key, shift_magics

_FOREIGN = re.compile(
    r"%%(R|bash|sh|javascript|js|perl|html|latex|markdown|ruby|script|svg|sql|cython)(?: (.*))?"
)


def write_script(sources: list[str], kernelspec: Json | None) -> str:
    language = language_key(kernelspec["language"]) if kernelspec else "python"
    sign = comment_sign(language)
    metadata: Json = {"jupytext": {"text_representation": {"format_name": "percent"}}}
    if kernelspec:
        metadata["kernelspec"] = kernelspec
    header = ["---", *yaml.safe_dump({"jupyter": metadata}).splitlines(), "---"]
    blocks = [[comment(line, sign) for line in header]]
    for source in sources:
        lines = re.split(r"\r\n|\n|\r", source)
        if foreign := language == "python" and _FOREIGN.fullmatch(lines[0]):
            # Its body is not Python, so all of it becomes comments.
            options = f" magic_args={json.dumps(foreign[2])}" if foreign[2] else ""
            marker = f'{sign} %%{options} language="{foreign[1]}"'
            blocks.append([marker, *(comment(line, sign) for line in lines[1:])])
        else:
            blocks.append([f"{sign} %%", *shift_magics(lines, language, hide=True, bare=True)])
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"
