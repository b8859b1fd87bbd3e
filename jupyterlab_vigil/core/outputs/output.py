"""One output of a cell, in the form that a notebook can hold."""

import json
import re

from ..values import Json, as_count, as_dict
from .streams import StreamText

_JSON_TYPE = re.compile(r"application/(.*\+)?json")

#: Each output counts for this much text, so that countless empty ones meet the limit too.
OVERHEAD = 100
#: Jupyter copies a notebook by recursion, and fails on values that are nested much deeper.
_MAX_DEPTH = 150
_NO_FIELDS: Json = {}


class Output:
    """One output of a cell. Once it is unloaded, only the journal has its content."""

    __slots__ = (
        "__weakref__",
        "added_at",
        "changed_at",
        "display_id",
        "fields",
        "is_loaded",
        "is_rich",
        "position",
        "size",
        "stream",
        "text",
    )

    def __init__(self, stream: str | None = None) -> None:
        #: The name of a stream, which has `text`. Any other output has `fields`.
        self.stream = stream
        self.text = None if stream is None else StreamText()
        self.fields = _NO_FIELDS
        self.is_loaded = True
        #: It is an image, HTML, a traceback or the like, and no plain text.
        self.is_rich = False
        self.display_id: str | None = None
        self.size = self.position = self.added_at = self.changed_at = 0

    @classmethod
    def with_fields(cls, fields: Json, size: int) -> "Output":
        item = cls()
        item.fill(fields, size)
        return item

    @classmethod
    def with_text(cls, stream: str, text: StreamText) -> "Output":
        item = cls(stream)
        item.text, item.size = text, len(text)
        return item

    def fill(self, fields: Json, size: int) -> None:
        self.fields, self.size, self.is_loaded = fields, size, True
        self.is_rich = "data" not in fields or not fields["data"].keys() <= {"text/plain"}

    def unload(self) -> None:
        if self.text is not None:
            self.size = self.text.finished_size + len(self.text.line)
        # An update replaces these two, and keeps the rest.
        rest = {key: each for key, each in self.fields.items() if key not in ("data", "metadata")}
        self.fields = rest if self.display_id else _NO_FIELDS
        self.text, self.is_loaded = None, False

    @property
    def weight(self) -> int:
        return OVERHEAD + self.size

    @property
    def loaded_weight(self) -> int:
        if not self.is_loaded:
            return 0
        return self.weight - (0 if self.text is None else self.text.unloaded)

    def to_json(self) -> Json:
        """Returns the output as nbformat has it. All of it must be in memory."""
        assert self.loaded_weight == self.weight
        return self.fields if self.stream is None else stream_output(self.stream, str(self.text))


def stream_output(name: str, text: str) -> Json:
    return {"output_type": "stream", "name": name, "text": text}


def note_output(text: str) -> Json:
    """Returns a line of Vigil's own, to stand in the place of missing outputs."""
    return {"output_type": "display_data", "data": {"text/plain": f"… {text} …"}, "metadata": {}}


def _bundle(data: Json) -> Json:
    """Makes a MIME bundle valid: in a notebook, only JSON types may hold anything but text."""

    def is_valid(mime_type: str, value: object) -> bool:
        if isinstance(value, str) or _JSON_TYPE.fullmatch(mime_type):
            return True
        return isinstance(value, list) and all(isinstance(line, str) for line in value)

    return {
        key: value if is_valid(key, value) else json.dumps(value) for key, value in data.items()
    }


def output_fields(msg_type: str, content: Json) -> Json:
    """Returns what nbformat keeps of a message, valid whatever the kernel sent."""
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
    """Returns an output with only its text. Other forms, such as images, are left empty."""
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
