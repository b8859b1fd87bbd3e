"""Finds bars in widget messages: ipywidgets' own, and the captions that tqdm puts beside one."""

import html
from dataclasses import dataclass
from typing import Any

from .bars import BarStack
from .patterns import MAX_LABEL, BarReading, read_bar
from .text import MAX_LINE

_MAX_WIDGETS = 300


@dataclass(slots=True)
class _ProgressWidget:
    """The state of one progress widget, with tqdm's captions if it has any."""

    key: str
    value: float = 0
    min: float = 0
    max: float = 100
    description: str = ""
    #: The ids of tqdm's captions, and the text of the left one.
    left_id: str | None = None
    right_id: str | None = None
    left: str = ""
    #: The latest reading of the captions.
    caption: BarReading | None = None


class KernelWidgets:
    """A kernel's latest progress widgets, so that a cell can advance an earlier cell's bar."""

    def __init__(self) -> None:
        self._by_comm: dict[str, _ProgressWidget] = {}

    def feed(self, msg_type: str, content: dict[str, Any], bars: BarStack, now: float) -> bool:
        """Handles a comm message. Returns whether it was about a bar."""
        comm_id, data = content.get("comm_id"), content.get("data")
        if not isinstance(comm_id, str):
            return False
        state = data.get("state") if isinstance(data, dict) else None
        if msg_type == "comm_open" and isinstance(state, dict):
            self._open(comm_id, state)
        widget = self._by_comm.get(comm_id)
        if widget is None:
            return False
        if msg_type == "comm_close":
            del self._by_comm[comm_id]
            bars.close(widget.key)
        elif isinstance(state, dict):
            if _apply(widget, comm_id, state):
                bars.update(_reading(widget), now)
            if state.get("bar_style") in ("danger", "success") and widget.right_id:
                bars.close(widget.key)
        return True

    def _open(self, comm_id: str, state: dict[str, Any]) -> None:
        model, children = state.get("_model_name"), state.get("children")
        if isinstance(model, str) and model.endswith("ProgressModel"):
            self._remember(comm_id, _ProgressWidget(comm_id))
        elif model == "HBoxModel" and isinstance(children, list) and len(children) == 3:
            left, middle, right = (str(child).removeprefix("IPY_MODEL_") for child in children)
            if widget := self._by_comm.get(middle):
                widget.left_id, widget.right_id = left, right
                for part in (left, right, comm_id):
                    if part not in self._by_comm:
                        self._remember(part, widget)

    def _remember(self, comm_id: str, widget: _ProgressWidget) -> None:
        self._by_comm[comm_id] = widget
        if len(self._by_comm) > _MAX_WIDGETS:
            # Drop the oldest finished bar first: an outer bar outlives many inner ones.
            over = (key for key, old in self._by_comm.items() if old.value >= old.max)
            del self._by_comm[next(over, next(iter(self._by_comm)))]


def _apply(widget: _ProgressWidget, comm_id: str, state: dict[str, Any]) -> bool:
    """Applies a change of state. Returns whether the bar should be read again."""
    if comm_id == widget.key:
        was_empty = widget.value == 0
        for name in ("value", "min", "max"):
            value = state.get(name)
            if isinstance(value, int | float) and abs(value) < 1e300:
                setattr(widget, name, value)
        if isinstance(state.get("description"), str):
            widget.description = state["description"][:MAX_LABEL]
        # With no total, tqdm makes a full bar of one step, and counts in its caption.
        if was_empty and widget.value == widget.max == 1 and widget.caption is None:
            return False
        return any(name in state for name in ("value", "min", "max", "description"))
    text = state.get("value")
    if not isinstance(text, str):
        return False
    text = html.unescape(text[:MAX_LINE]).replace("\u2007", " ")
    if comm_id == widget.left_id:
        widget.left = text
    elif comm_id == widget.right_id:
        widget.caption = read_bar(widget.left + text)
        return widget.caption is not None
    return False


def _reading(widget: _ProgressWidget) -> BarReading:
    caption, span = widget.caption, widget.max - widget.min
    known = span > 0 and (caption is None or caption.total is not None)
    return BarReading(
        kind="widget",
        key=widget.key,
        done=max(0, widget.value - widget.min),
        total=span if known else None,
        label=caption.label if caption else widget.description.strip(" :") or None,
        eta=caption.eta if caption else None,
    )
