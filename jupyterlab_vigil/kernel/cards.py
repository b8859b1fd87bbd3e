"""Cards: components that the panel shows under the job."""

from __future__ import annotations

import math
import threading
import uuid
from collections.abc import Callable, Mapping, Sequence
from datetime import date, time
from typing import TYPE_CHECKING, Any

from jupyterlab_vigil.core.bounded import BoundedDict

from .channel import Message, channel
from .host import kernel_shell
from .pacing import PacedSender
from .tables import column_order, row_labels, with_exact_integers

if TYPE_CHECKING:
    Listener = Callable[[Any], object]
    Buffer = bytes | bytearray | memoryview

_MAX_LISTENING = 1000

# Well within the server's limit.
_sender = PacedSender(burst=500, per_second=20)
_listening: BoundedDict[str, Card] = BoundedDict(_MAX_LISTENING)


class Card:
    """A card that `card()` has shown. Use it to update the card and to receive its events."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.id = uuid.uuid4().hex
        self._listeners: list[Listener] = []
        self._unsent: dict[str, Any] = {}
        self._buffers: list[bytes] = []
        self._lock = threading.Lock()
        #: The props of a table that its user has set, and those that were worked out from its rows.
        self._given: set[str] = set()
        self._derived: set[str] = set()

    def update(
        self, props: Mapping[str, Any] | None = None, /, buffers: Sequence[Buffer] = (), **more: Any
    ) -> None:
        """Changes the props given, and keeps the rest. `buffers` replace the card's."""
        if kernel_shell() is None:
            return
        channel.warn_if_refused()
        changes = self._encode(props, more)
        with self._lock:
            self._unsent.update(changes)
            self._buffers = [memoryview(each).tobytes() for each in buffers] or self._buffers
        _sender.request(self._send)

    def on_event(self, listener: Listener) -> Listener:
        """Calls `listener` with each event that the component sends. Works as a decorator."""
        self._listeners.append(listener)
        _listening[self.id] = self
        return listener

    def __repr__(self) -> str:
        return f"<Vigil card {self.name!r}>"

    def _encode(self, props: Mapping[str, Any] | None, more: dict[str, Any]) -> dict[str, Any]:
        is_table = self.name == "table"
        if is_table and hasattr(props, "columns"):
            props = {"rows": props}
        given = {**({} if props is None else props), **more}
        changes: dict[str, Any] = _to_json(given)
        self._given.update(changes if is_table else ())
        if is_table and "rows" in changes:
            changes["rows"] = with_exact_integers(changes["rows"])
            derived = {
                "labels": row_labels(given["rows"]),
                "columns": column_order(changes["rows"]),
            }
            for name in derived.keys() - self._given:
                if derived[name] or name in self._derived:
                    changes[name] = derived[name]
                    self._derived.add(name)
        return changes

    def _send(self) -> None:
        with self._lock:
            props, buffers, self._unsent, self._buffers = self._unsent, self._buffers, {}, []
        if props or buffers:
            channel.send({"type": "card_update", "id": self.id, "props": props}, buffers)


def card(
    name: str,
    props: Mapping[str, Any] | None = None,
    *,
    buffers: Sequence[Buffer] = (),
    on_event: Listener | None = None,
) -> Card:
    """Shows the component registered as `name`, such as "metrics" or "table", under the job."""
    handle = Card(name)
    if kernel_shell() is not None:
        if not isinstance(name, str) or not name:
            raise TypeError(f"A card's name is text, such as 'metrics', not {name!r}")
        channel.warn_if_refused()
        if on_event:
            handle.on_event(on_event)
        given = handle._encode(props, {})
        message = {"type": "card", "id": handle.id, "name": name, "props": given}
        channel.send(message, [memoryview(each).tobytes() for each in buffers])
    return handle


def _to_json(value: Any) -> Any:
    """Returns a copy that JSON can hold. Converts NumPy values, arrays and data frames."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, Mapping):
        return {str(key): _to_json(each) for key, each in value.items()}
    if isinstance(value, (list, tuple, set, frozenset, range)):
        return [_to_json(each) for each in value]
    if isinstance(value, (date, time)):
        return value.isoformat()
    if isinstance(value, (bytes, bytearray, memoryview)):
        raise TypeError("A card's props cannot hold bytes: pass them as buffers=[...]")
    if hasattr(value, "tolist"):
        return _to_json(value.tolist())
    if hasattr(value, "columns") and hasattr(value, "to_dict"):
        return _to_json(
            value.to_dicts() if hasattr(value, "to_dicts") else value.to_dict("records")
        )
    return _to_json(float(value)) if hasattr(value, "__float__") else str(value)


def _deliver(message: Message) -> None:
    handle = _listening.get(message["id"])
    for listener in list(handle._listeners) if handle else ():
        listener(message["event"])


channel.handlers["card_event"] = _deliver
