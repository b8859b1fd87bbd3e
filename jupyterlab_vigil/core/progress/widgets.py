"""Finds bars among widgets: ipywidgets' own, and the captions that tqdm puts beside one."""

import html
from collections.abc import Mapping

from ..values import as_text
from ..widgets.mirror import WidgetChange
from ..widgets.model import WidgetModel
from ..widgets.summary import tqdm_parts
from .bars import BarStack
from .patterns import MAX_LABEL, BarReading, read_bar
from .text import MAX_LINE

_BAR_VALUES = ("value", "min", "max", "description")


def read_widget(
    change: WidgetChange, models: Mapping[str, WidgetModel], bars: BarStack, now: float
) -> bool:
    """Passes a widget's change on to `bars`. Returns whether the change was about a bar."""
    model, previous = change.model, change.previous
    box = model if change.kind == "close" and model.child_ids else models.get(model.box_id or "")
    parts = tqdm_parts(box, models) if box else None
    bar = model if model.name.endswith("ProgressModel") else parts[1] if parts else None
    if bar is None:
        return False
    if change.kind == "close":
        bars.close(now, bar.id)
        return True
    if not bars.has_room_for(bar.id):
        return False
    caption = read_bar(_text(parts[0]) + _text(parts[2])) if parts else None
    if model is bar:
        # With no total, tqdm makes a full bar of one step, and counts in its caption.
        is_one_step = _number(bar, "value") == _number(bar, "max") == 1
        is_endless = is_one_step and not previous.get("value", 1) and not caption
        has_moved = not is_endless and any(name in previous for name in _BAR_VALUES)
    else:
        has_moved = bool(parts and model is parts[2] and caption and "value" in previous)
    if has_moved:
        bars.update(_reading(bar, caption), now)
    if parts and "bar_style" in previous and bar.values.get("bar_style") in ("danger", "success"):
        bars.close(now, bar.id)
    return True


def _text(caption: WidgetModel) -> str:
    text = as_text(caption.values.get("value")) or ""
    return html.unescape(text[:MAX_LINE]).replace("\u2007", " ")


def _number(bar: WidgetModel, name: str) -> float:
    value = bar.values.get(name)
    if isinstance(value, int | float) and abs(value) < 1e300:
        return value
    return 100 if name == "max" else 0


def _reading(bar: WidgetModel, caption: BarReading | None) -> BarReading:
    start = _number(bar, "min")
    span = _number(bar, "max") - start
    description = (as_text(bar.values.get("description")) or "")[:MAX_LABEL].strip(" :")
    known = span > 0 and (caption is None or caption.total is not None)
    return BarReading(
        kind="widget",
        key=bar.id,
        done=max(0, _number(bar, "value") - start),
        total=span if known else None,
        label=caption.label if caption else description or None,
        eta=caption.eta if caption else None,
    )
