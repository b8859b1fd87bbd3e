"""The progress of one execution, from its IOPub messages."""

from typing import Any

from ..reports import ProgressReport
from .bars import BarStack
from .patterns import HINT, HTML, MAX_LABEL, BarReading
from .text import TAIL, TextReader
from .widgets import KernelWidgets

_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


class ProgressReader:
    """Tracks one execution's progress. `now` is in seconds, on any one clock."""

    def __init__(self, widgets: KernelWidgets | None = None) -> None:
        self._bars = BarStack()
        self._text = TextReader(self._bars)
        self._widgets = widgets or KernelWidgets()
        self._reported: BarStack | None = None
        self._last: ProgressReport | None = None

    def feed(self, msg_type: str, content: dict[str, Any], now: float) -> bool:
        """Handles any IOPub message of the execution. Returns whether the progress changed."""
        if msg_type == "stream":
            text = content.get("text")
            stderr = content.get("name") == "stderr"
            read = isinstance(text, str) and self._text.write(text, stderr, now)
        elif msg_type in ("display_data", "update_display_data"):
            read = self._read_display(content.get("data"), now)
        elif msg_type in ("comm_open", "comm_msg", "comm_close"):
            read = self._widgets.feed(msg_type, content, self._bars, now)
        else:
            return False
        return read and self._reported is None and self._changed(now)

    def report(self, done: float, total: float | None, label: str | None, now: float) -> None:
        """Sets progress that the cell reported itself. From then on, printed bars are ignored."""
        self._reported = self._reported or BarStack()
        known = total if total is not None and total > 0 else None
        label = label[:MAX_LABEL] if label else None
        self._reported.update(BarReading("report", max(0, done), known, label, key="report"), now)

    def current(self, now: float) -> ProgressReport | None:
        return (self._reported or self._bars).current(now)

    def _read_display(self, data: object, now: float) -> bool:
        # A widget's plain text is a stale picture of it.
        if not isinstance(data, dict) or _WIDGET_VIEW in data:
            return False
        markup, text = data.get("text/html"), data.get("text/plain")
        if isinstance(markup, str) and (reading := HTML.read(markup[:TAIL])):
            self._bars.update(reading, now)
            return True
        if isinstance(text, str) and HINT.search(text[-TAIL:]):
            self._text.read(text[-TAIL:], now)
            return True
        return False

    def _changed(self, now: float) -> bool:
        last, self._last = self._last, self._bars.current(now)
        if last is None or self._last is None:
            return last is not self._last
        return (
            last["fraction"] != self._last["fraction"]
            or last["label"] != self._last["label"]
            or (last["eta"] is None) != (self._last["eta"] is None)
        )
