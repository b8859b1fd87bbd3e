"""Fewer messages with the same final outputs, for when a kernel floods."""

import re
from dataclasses import dataclass, field
from enum import Enum, auto

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.values import as_dict
from jupyterlab_vigil.core.widgets.state import WidgetState

_DISPLAYS = ("display_data", "update_display_data")
_MARKUP = ("text/html", "text/markdown")
_SCRIPT = re.compile("<script", re.IGNORECASE | re.ASCII)


class Delivery(Enum):
    """What the page that ran the cell gets of a message. Other clients get all, as in stock."""

    #: It passes the rate limiter, as in stock.
    STOCK = auto()
    #: Vigil bounds this cell's output, so the rate limiter need not.
    BOUNDED = auto()
    #: Nothing: the cell's output is shortened, and the page follows it on the event stream.
    WITHHELD = auto()
    #: A widget's message. It bypasses the rate limiter, for every client that shows widgets.
    WIDGET = auto()
    #: As `WIDGET`, and it only sets values, so it may be merged with the model's next update.
    WIDGET_VALUES = auto()
    #: As `WIDGET`, and it only starts or ends an Output widget's capture.
    WIDGET_CAPTURE = auto()


WIDGET_DELIVERIES = (Delivery.WIDGET, Delivery.WIDGET_VALUES, Delivery.WIDGET_CAPTURE)


@dataclass(slots=True)
class _Held:
    """A held message, with the stream text or the widget values that were joined to it."""

    message: Message
    delivery: Delivery
    texts: list[str] = field(default_factory=list)
    state: WidgetState | None = None


class Coalescer:
    """Holds IOPub messages in order, and leaves out those that later ones make needless."""

    def __init__(self) -> None:
        self._held: list[_Held] = []
        #: The latest update of each display and each widget. They come after all of `_held`.
        self._updates: dict[tuple[str, str], _Held] = {}
        #: The content of the last held message that started a capture.
        self._capture: bytes | None = None
        self.size = 0

    def __bool__(self) -> bool:
        return bool(self._held or self._updates)

    def add(self, message: Message, delivery: Delivery) -> None:
        entry = _Held(message, delivery)
        self.size += sum(map(len, message.frames[3:]))
        if delivery is Delivery.WIDGET_VALUES:
            self._merge_values(entry)
            return
        if delivery is Delivery.WIDGET_CAPTURE:
            if self._resumes_capture(message):
                self._held.pop()
                return
        elif message.type == "stream":
            if self._join(entry):
                return
        elif message.type in _DISPLAYS and has_script(message):
            # Each script runs, and finds the page as the messages before it left it.
            self._settle_updates()
        elif display_id := message.display_id:
            # Either kind redraws every display with this id.
            self._updates.pop(("display", display_id), None)
            if message.type == "update_display_data":
                self._updates["display", display_id] = entry
                return
        elif message.type not in ("clear_output", "display_data"):
            # What else comes may depend on displays and widgets, so no update passes it.
            self._settle_updates()
        self._held.append(entry)
        self._drop_cleared()

    def take(self) -> list[tuple[Message, Delivery]]:
        self._settle_updates()
        held, self._held, self.size = self._held, [], 0
        self._capture = None
        return [(_merged(entry), entry.delivery) for entry in held]

    def _settle_updates(self) -> None:
        self._held.extend(self._updates.values())
        self._updates.clear()

    def _merge_values(self, entry: _Held) -> None:
        """Merges a widget's updates into one, so it shows only states that the kernel has had."""
        key = ("widget", str(entry.message.content.get("comm_id")))
        earlier = self._updates.pop(key, None)
        if earlier and earlier.state is None and _overwrites(entry.message, earlier.message):
            self.size -= len(earlier.message.frames[3])
        elif earlier:
            if earlier.state is None:
                earlier.state = WidgetState()
                earlier.state.apply(_state_in(earlier.message))
            entry.state = earlier.state
            entry.state.apply(_state_in(entry.message))
        self._updates[key] = entry

    def _resumes_capture(self, message: Message) -> bool:
        """Whether it undoes the last held message, as `with out:` in a loop does."""
        if not _state_in(message).values["msg_id"]:
            return False
        earlier, self._capture = self._capture, message.frames[3]
        last = self._held[-1] if self._held else None
        return (
            earlier == self._capture
            and last is not None
            and last.delivery is Delivery.WIDGET_CAPTURE
            and last.message.content.get("comm_id") == message.content.get("comm_id")
            and not _state_in(last.message).values["msg_id"]
        )

    def _join(self, entry: _Held) -> bool:
        text = entry.message.content.get("text")
        if not isinstance(text, str):
            return False
        last = self._held[-1] if self._held else None
        if (
            last
            and last.texts
            and _same_cell(last, entry)
            and last.message.content.get("name") == entry.message.content.get("name")
        ):
            last.texts.append(text)
            return True
        entry.texts.append(text)
        return False

    def _drop_cleared(self) -> None:
        """Drops the plain outputs just before a clear that has taken effect."""
        held, new = self._held, self._held[-1]
        if new.message.type == "clear_output" and not new.message.content.get("wait"):
            at = len(held) - 1
        elif (
            new.message.type in ("stream", "display_data")
            and len(held) > 1
            and held[-2].message.type == "clear_output"
            and _same_cell(held[-2], new)
        ):
            at = len(held) - 2
        else:
            return
        start = at
        while start and _same_cell(held[start - 1], new) and _is_plain(held[start - 1].message):
            start -= 1
        del held[start:at]


def _same_cell(first: _Held, second: _Held) -> bool:
    return first.message.parent_id == second.message.parent_id and first.delivery is second.delivery


def has_script(message: Message) -> bool:
    """Whether showing it runs a script. The page's rule is the same: see `vectors/scripts.json`."""
    return any(
        "javascript" in mime_type or (mime_type in _MARKUP and _SCRIPT.search(str(value)))
        for mime_type, value in as_dict(message.content.get("data")).items()
    )


def _is_plain(message: Message) -> bool:
    """Whether a message has no effect that outlasts a clear, as a display id or script would."""
    if message.type == "display_data":
        return not (message.display_id or has_script(message))
    return message.type in ("stream", "clear_output")


def _state_in(message: Message) -> WidgetState:
    return WidgetState.from_message(as_dict(message.content.get("data")), message.buffers)


def _overwrites(update: Message, earlier: Message) -> bool:
    names = as_dict(update.content["data"].get("state")).keys()
    return not earlier.buffers and as_dict(earlier.content["data"].get("state")).keys() <= names


def _merged(entry: _Held) -> Message:
    if entry.state:
        data, buffers = entry.state.as_update()
        content = {**entry.message.content, "data": data}
        return entry.message.with_content(content).with_buffers(buffers)
    if len(entry.texts) < 2:
        return entry.message
    return entry.message.with_content({**entry.message.content, "text": "".join(entry.texts)})
