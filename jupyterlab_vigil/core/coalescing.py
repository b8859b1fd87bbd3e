"""Fewer messages with the same final outputs, for when a kernel floods."""

from dataclasses import dataclass, field
from enum import Enum, auto

from .messages import Message

_DISPLAYS = ("display_data", "update_display_data")


class Delivery(Enum):
    """What the page that ran the cell gets of a message. Other clients get all, as in stock."""

    #: It passes the rate limiter, as in stock.
    STOCK = auto()
    #: Vigil bounds this cell's output, so the rate limiter need not.
    BOUNDED = auto()
    #: Nothing: the cell's output is shortened, and the page follows it on the event stream.
    WITHHELD = auto()


@dataclass(slots=True)
class _Held:
    """A held message, with the stream text that has been joined to it."""

    message: Message
    delivery: Delivery
    texts: list[str] = field(default_factory=list)


class Coalescer:
    """Holds IOPub messages in order, and leaves out those that later ones make needless."""

    def __init__(self) -> None:
        self._held: list[_Held] = []
        self._updates: dict[str, _Held] = {}
        self.size = 0

    def __bool__(self) -> bool:
        return bool(self._held or self._updates)

    def add(self, message: Message, delivery: Delivery) -> None:
        entry = _Held(message, delivery)
        self.size += len(message.frames[3])
        if message.type == "stream":
            if self._join(entry):
                return
        elif message.type in _DISPLAYS and _has_script(message):
            # Each script runs, and finds the page as the messages before it left it.
            self._settle_updates()
        elif display_id := message.display_id:
            # Either kind redraws every display with this id.
            self._updates.pop(display_id, None)
            if message.type == "update_display_data":
                self._updates[display_id] = entry
                return
        elif message.type not in ("clear_output", "display_data"):
            # What else comes may depend on the displays, so no update passes it.
            self._settle_updates()
        self._held.append(entry)
        self._drop_cleared()

    def take(self) -> list[tuple[Message, Delivery]]:
        self._settle_updates()
        held, self._held, self.size = self._held, [], 0
        return [(_merged(entry), entry.delivery) for entry in held]

    def _settle_updates(self) -> None:
        self._held.extend(self._updates.values())
        self._updates.clear()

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
        """Once a clear has taken effect, the plain outputs just before it are never seen."""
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


def _has_script(message: Message) -> bool:
    content = message.frames[3]
    return b"javascript" in content or b"<script" in content


def _is_plain(message: Message) -> bool:
    """It has no effect that outlasts a clear, as a display id or a script would."""
    if message.type == "display_data":
        return not (message.display_id or _has_script(message))
    return message.type in ("stream", "clear_output")


def _merged(entry: _Held) -> Message:
    if len(entry.texts) < 2:
        return entry.message
    return entry.message.with_content({**entry.message.content, "text": "".join(entry.texts)})
