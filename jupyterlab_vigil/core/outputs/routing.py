"""Which output area a kernel's message belongs in: a display can reach across cells."""

import weakref
from collections import deque

from ..bounded import BoundedDict
from ..messages import Message
from .area import OutputArea
from .limits import Pace
from .output import Output

_MAX_DISPLAY_IDS = 10_000
_MAX_COPIES = 1000

_Display = tuple[weakref.ref[OutputArea], weakref.ref[Output]]


class OutputRouter:
    """Applies output messages to cells and displays. One per kernel process."""

    def __init__(self) -> None:
        self._displays: BoundedDict[str, deque[_Display]] = BoundedDict(_MAX_DISPLAY_IDS)

    def route(
        self,
        message: Message,
        area: OutputArea | None,
        updates_results: bool = False,
        pace: Pace = Pace.CALM,
    ) -> list[OutputArea]:
        """Applies an output message from the cell that owns `area`. Returns the areas changed.

        nbclient lets a display id update an `execute_result` too. JupyterLab does not.
        """
        changed = []
        size = len(message.frames[3])
        display_id = None if message.type == "stream" else message.display_id
        for area_ref, item_ref in self._displays.get(display_id, ()) if display_id else ():
            shown_in, item = area_ref(), item_ref()
            if shown_in and item and shown_in.update(item, message.content, size):
                changed.append(shown_in)
        if area and message.type != "update_display_data":
            item = area.add(message.type, message.content, size, pace)
            changed.append(area)
            if item and display_id and (updates_results or message.type == "display_data"):
                self.add_display(display_id, area, item)
        return changed

    def add_display(self, display_id: str, area: OutputArea, item: Output) -> None:
        area.name_display(item, display_id)
        copies = self._displays.get(display_id) or deque(maxlen=_MAX_COPIES)
        copies.append((weakref.ref(area), weakref.ref(item)))
        self._displays[display_id] = copies
