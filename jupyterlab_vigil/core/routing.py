"""Which output area a kernel's message belongs in: displays and Output widgets reach across."""

import weakref
from collections import deque
from dataclasses import dataclass

from .bounded import BoundedDict
from .messages import Message
from .output import Output
from .outputs import OutputArea
from .values import Json, as_dict, as_text

_MAX_DISPLAY_IDS = 10_000
_MAX_COPIES = 1000
_MAX_WIDGETS = 1000

_Display = tuple[weakref.ref[OutputArea], weakref.ref[Output]]


@dataclass(eq=False)
class _Widget:
    """An Output widget, and what it shows."""

    area: OutputArea
    #: The request whose output it captures.
    request_id: str = ""
    #: It has captured output that the kernel may not know of.
    changed: bool = False


class OutputRouter:
    """Applies output messages to cells, displays and Output widgets. One per kernel process."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._displays: BoundedDict[str, deque[_Display]] = BoundedDict(_MAX_DISPLAY_IDS)
        self._widgets: dict[str, _Widget] = {}
        self._capturing: list[_Widget] = []

    def captures(self, message: Message) -> bool:
        return message.type != "update_display_data" and self._captor(message) is not None

    def route(self, message: Message, area: OutputArea | None) -> list[OutputArea]:
        """Applies an output message from the cell that owns `area`. Returns the areas changed."""
        changed = []
        size = len(message.frames[3])
        display_id = None if message.type == "stream" else message.display_id
        for area_ref, item_ref in self._displays.get(display_id, ()) if display_id else ():
            shown_in, item = area_ref(), item_ref()
            if shown_in and item and shown_in.update(item, message.content, size):
                changed.append(shown_in)
        if message.type == "update_display_data":
            return changed

        if widget := self._captor(message):
            widget.area.add(message.type, message.content, size)
            widget.changed = True
        elif area:
            item = area.add(message.type, message.content, size)
            changed.append(area)
            if item and display_id and message.type == "display_data":
                self.add_display(display_id, area, item)
        return changed

    def add_display(self, display_id: str, area: OutputArea, item: Output) -> None:
        item.display_id = display_id
        copies = self._displays.get(display_id) or deque(maxlen=_MAX_COPIES)
        copies.append((weakref.ref(area), weakref.ref(item)))
        self._displays[display_id] = copies

    def watch_comm(self, message: Message) -> None:
        """Follows the state of Output widgets through a kernel's comm messages."""
        comm_id = as_text(message.content.get("comm_id")) or ""
        data = as_dict(message.content.get("data"))
        state = as_dict(data.get("state"))
        if message.type == "comm_open" and state.get("_model_name") == "OutputModel":
            self._widgets[comm_id] = _Widget(OutputArea(self._limit))
            if len(self._widgets) > _MAX_WIDGETS:
                self._forget(next(iter(self._widgets)))
        widget = self._widgets.get(comm_id)
        if widget is None or data.get("method") == "echo_update":
            return
        if message.type == "comm_close":
            self._forget(comm_id)
            return
        if "msg_id" in state:
            self._capture(widget, as_text(state["msg_id"]) or "")
        if isinstance(outputs := state.get("outputs"), list):
            widget.area.clear()
            widget.changed = False
            for output in map(as_dict, outputs):
                widget.area.add(str(output.get("output_type")), output, len(str(output)))

    def take_captured(self) -> dict[str, list[Json]]:
        """The outputs of each widget that has captured some since last asked, by comm id."""
        changed = {key: widget for key, widget in self._widgets.items() if widget.changed}
        for widget in changed.values():
            widget.changed = False
        return {key: widget.area.to_json() for key, widget in changed.items()}

    def _captor(self, message: Message) -> _Widget | None:
        for widget in reversed(self._capturing):
            if widget.request_id == message.parent_id:
                return widget
        return None

    def _capture(self, widget: _Widget, request_id: str) -> None:
        if widget.request_id == request_id:
            return
        if widget.request_id:
            self._capturing.remove(widget)
        widget.request_id = request_id
        if request_id:
            self._capturing.append(widget)

    def _forget(self, comm_id: str) -> None:
        self._capture(self._widgets.pop(comm_id), "")
