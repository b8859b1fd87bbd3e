"""A cell's outputs as an agent reads them: one text, and images."""

import json
import re
from dataclasses import dataclass, field

from jupyterlab_vigil.core.plaintext import plain
from jupyterlab_vigil.core.values import Json

from ..screen.outputs import joined, output_text
from .plotly import PLOTLY, describe_figure

_IMAGE_TYPES = ("image/png", "image/jpeg", "image/gif", "image/webp")
#: The best first.
_RICH_TYPES = ("text/markdown", "application/json", "text/latex", "text/html", "image/svg+xml")
#: The plain text of an object that has only a rich form.
_PLACEHOLDER = re.compile(r"\s*(?:<[^<>]*(?:object|at 0x\w+)[^<>]*>)?\s*")


@dataclass
class Content:
    """A cell's text, and its images as pairs of a MIME type and base64 data."""

    text: str = ""
    images: list[tuple[str, str]] = field(default_factory=list)


def content_of(outputs: list[Json], mime_type: str | None = None) -> Content:
    """Converts outputs to text and images. An output that has `mime_type` is given in it."""
    texts, images = [], []
    for output in outputs:
        data = output.get("data") or {}
        image_type = next((each for each in _IMAGE_TYPES if each in data), None)
        if mime_type in data and mime_type not in _IMAGE_TYPES:
            texts.append(_form(data, str(mime_type)))
        elif image_type:
            images.append((image_type, "".join(joined(data[image_type]).split())))
        else:
            texts.append(_text_of(data) if data else output_text(output))
    return Content("".join(texts), images)


def _text_of(data: Json) -> str:
    if PLOTLY in data:
        return describe_figure(data[PLOTLY])
    rich = [each for each in _RICH_TYPES if each in data]
    rich += [each for each in data if each.endswith("+json") and "widget" not in each]
    is_placeholder = _PLACEHOLDER.fullmatch(joined(data.get("text/plain", ""))[:1000])
    # A table reads better as plain text than as HTML. A formula or a record does not.
    if rich and (is_placeholder or rich[0] in _RICH_TYPES[:3]):
        return _form(data, rich[0])
    text = output_text({"output_type": "display_data", "data": data})
    return f"{text}[also as {', '.join(rich)}: see read_output]\n" if rich else text


def _form(data: Json, mime_type: str) -> str:
    value = data[mime_type]
    text = json.dumps(value, ensure_ascii=False) if mime_type.endswith("json") else joined(value)
    label = "" if mime_type in ("text/plain", "text/markdown") else f"[{mime_type}]\n"
    return plain(label + text).rstrip("\n") + "\n"
