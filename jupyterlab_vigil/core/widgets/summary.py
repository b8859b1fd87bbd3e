"""A widget in words, for where it cannot be drawn."""

import html
import re
from collections.abc import Mapping

from ..values import as_text, one_line
from .model import WidgetModel

_TAG = re.compile(r"<[^<>]*>")
_MAX_PARTS, _MAX_MODELS, _MAX_TEXT = 20, 100, 2000
_MARKUP = ("HTMLModel", "HTMLMathModel")


def tqdm_parts(box: WidgetModel, models: Mapping[str, WidgetModel]) -> list[WidgetModel] | None:
    """Returns the left caption, bar and right caption, if the box is laid out as tqdm's are."""
    ids = box.child_ids if box.name == "HBoxModel" else []
    parts = [models[each] for each in ids if each in models] if len(ids) == 3 else []
    return parts if len(parts) == 3 and parts[1].name.endswith("ProgressModel") else None


def summarize(model: WidgetModel, models: Mapping[str, WidgetModel]) -> str:
    """Describes a widget in a few lines, or in none if words cannot stand for it."""
    return _summarize(model, models, set())


def _summarize(model: WidgetModel, models: Mapping[str, WidgetModel], seen: set[str]) -> str:
    if model.id in seen or len(seen) >= _MAX_MODELS:
        return ""
    seen.add(model.id)
    if (parts := tqdm_parts(model, models)) and all(each.name in _MARKUP for each in parts[::2]):
        return " ".join(filter(None, map(_value_of, parts[::2]))) or _describe(parts[1])
    if not model.child_ids:
        return _describe(model)
    children = map(models.get, model.child_ids[:_MAX_PARTS])
    lines = [_summarize(child, models, seen) for child in children if child]
    more = ["…"] if len(model.child_ids) > _MAX_PARTS else []
    separator = " · " if model.name == "HBoxModel" else "\n"
    return separator.join([*filter(None, lines), *more])[:_MAX_TEXT]


def _describe(model: WidgetModel) -> str:
    label = one_line(as_text(model.values.get("description")) or "").rstrip(": ")
    return ": ".join(filter(None, (label, _value_of(model))))


def _value_of(model: WidgetModel) -> str:
    values = model.values
    value, labels, index = values.get("value"), values.get("_options_labels"), values.get("index")
    if model.area:
        return model.area.last_line() or ""
    if model.name == "PasswordModel":
        return "········" if value else ""
    if model.name.endswith("ProgressModel"):
        return one_line(f"{_plain(value)} of {_plain(values.get('max'))}")
    if isinstance(labels, list):
        chosen = index[:_MAX_PARTS] if isinstance(index, list) else [index]
        known = [labels[at] for at in chosen if isinstance(at, int) and 0 <= at < len(labels)]
        return one_line(", ".join(map(str, known)))
    if isinstance(value, str) and model.name in _MARKUP:
        text = html.unescape(_TAG.sub(" ", value[:_MAX_TEXT]))
        return one_line(" ".join(text.split()))
    if isinstance(value, list) and len(value) == 2:
        return one_line(" to ".join(map(_plain, value)))
    return one_line(_plain(value))


def _plain(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value) if isinstance(value, str | int) else ""
