"""One output of a cell, in the form that a notebook can hold."""

import json
import re

from .streams import StreamText
from .values import Json, as_count, as_dict

_JSON_TYPE = re.compile(r"application/(.*\+)?json")

#: Each output counts for this much text, so that countless empty ones meet the limit too.
OVERHEAD = 100
#: Jupyter copies a notebook by recursion, and fails on values that are nested much deeper.
_MAX_DEPTH = 150


class Output:
    """One output. `version` grows with each change other than text added at its end."""

    __slots__ = (
        "__weakref__",
        "display_id",
        "fields",
        "hidden",
        "rich_size",
        "text",
        "text_size",
        "version",
    )

    def __init__(self, fields: Json, size: int = 0) -> None:
        self.text = StreamText() if fields["output_type"] == "stream" else None
        self.version = 0
        self.display_id: str | None = None
        #: The user cleared it from the cell. The job still has it.
        self.hidden = False
        self.fill(fields, size)

    def fill(self, fields: Json, size: int) -> None:
        self.fields = fields
        plain = as_dict(fields.get("data")).keys() <= {"text/plain"}
        self.text_size = size if plain else 0
        self.rich_size = 0 if plain else size
        self.version += 1

    @property
    def weight(self) -> int:
        text_size = self.text_size if self.text is None else len(self.text)
        return OVERHEAD + text_size

    def to_json(self) -> Json:
        return self.fields if self.text is None else {**self.fields, "text": str(self.text)}


def _bundle(data: Json) -> Json:
    """In a valid notebook, only JSON types hold anything but text."""

    def is_valid(mime_type: str, value: object) -> bool:
        if isinstance(value, str) or _JSON_TYPE.fullmatch(mime_type):
            return True
        return isinstance(value, list) and all(isinstance(line, str) for line in value)

    return {
        key: value if is_valid(key, value) else json.dumps(value) for key, value in data.items()
    }


def output_fields(msg_type: str, content: Json) -> Json:
    """What nbformat keeps of a message, valid whatever the kernel sent."""
    if msg_type == "error":
        lines = content.get("traceback")
        return {
            "output_type": "error",
            "ename": str(content.get("ename", "")),
            "evalue": str(content.get("evalue", "")),
            "traceback": list(map(str, lines)) if isinstance(lines, list) else [],
        }
    fields: Json = {
        "output_type": "execute_result" if msg_type == "execute_result" else "display_data",
        "data": _bundle(as_dict(content.get("data"))),
        "metadata": as_dict(content.get("metadata")),
    }
    if msg_type == "execute_result":
        fields["execution_count"] = as_count(content.get("execution_count"))
    return fields


def as_text_only(output: Json) -> Json:
    """Keeps the names of its other forms, such as images, with nothing in them."""
    if "data" not in output:
        return output
    texts = ("text/plain", "text/markdown")
    return {**output, "data": {k: v if k in texts else "" for k, v in output["data"].items()}}


def has_nested_values(output: Json) -> bool:
    data = as_dict(output.get("data"))
    return bool(output.get("metadata")) or not all(isinstance(each, str) for each in data.values())


def savable(output: Json) -> Json:
    """Returns the output without the parts that would keep its whole notebook from being saved."""
    if "data" not in output:
        return output
    kept = {
        part: {key: value for key, value in output[part].items() if not _is_too_deep(value)}
        for part in ("data", "metadata")
    }
    if output["data"] and not kept["data"]:
        kept["data"] = {"text/plain": "This output is nested too deeply to save. The job keeps it."}
    return {**output, **kept}


def _is_too_deep(value: object) -> bool:
    level = [value]
    for _ in range(_MAX_DEPTH):
        level = [
            child
            for each in level
            if isinstance(each, dict | list)
            for child in (each.values() if isinstance(each, dict) else each)
        ]
        if not level:
            return False
    return True
