"""The progress of one execution, from its IOPub messages."""

from collections.abc import Mapping
from typing import Any

from ..reports import ProgressReport
from ..widgets.mirror import WidgetChange
from ..widgets.model import WidgetModel
from ..widgets.state import VIEW_TYPE
from .bars import BarStack
from .counts import LineCounts
from .patterns import HINT, HTML, MAX_LABEL, BarReading
from .text import TAIL, TextReader
from .widgets import read_widget


class ProgressReader:
    """Tracks one execution's progress. `now` is in seconds, on any one clock."""

    def __init__(self, sees_all: bool = True) -> None:
        """Without `sees_all`, the execution has printed before, so its lines cannot be counted."""
        self._bars = BarStack()
        self._text = TextReader(self._bars)
        self._counts = LineCounts(self._bars, sees_all)
        self._reported: BarStack | None = None
        self._last: ProgressReport | None = None

    def feed(self, msg_type: str, content: dict[str, Any], now: float) -> bool:
        """Handles any output of the execution. Returns whether the progress changed."""
        if msg_type == "stream":
            text = content.get("text")
            stderr = content.get("name") == "stderr"
            read = isinstance(text, str) and self._read_stream(text, stderr, now)
        elif msg_type in ("display_data", "update_display_data"):
            read = self._read_display(content.get("data"), now)
        else:
            return False
        return read and self._reported is None and self._changed(now)

    def feed_widget(
        self, change: WidgetChange, models: Mapping[str, WidgetModel], now: float
    ) -> bool:
        """As `feed`, for what a message of the execution did to one of the kernel's `models`."""
        read = read_widget(change, models, self._bars, now)
        return read and self._reported is None and self._changed(now)

    def report(self, done: float, total: float | None, label: str | None, now: float) -> None:
        """Sets progress that the cell reported itself. From then on, printed bars are ignored."""
        self._reported = self._reported or BarStack()
        known = total if total is not None and total > 0 else None
        label = label[:MAX_LABEL] if label else None
        self._reported.update(BarReading("report", max(0, done), known, label, key="report"), now)

    def current(self, now: float) -> ProgressReport | None:
        if self._reported:
            return self._reported.current(now)
        label = self._counts.label
        count: ProgressReport = {"fraction": None, "label": label, "eta": None}
        return self._bars.current(now) or (count if label else None)

    def _read_stream(self, text: str, stderr: bool, now: float) -> bool:
        if text[-TAIL:].strip():
            self._bars.note_text(now)
        return self._counts.write(text, stderr, now) | self._text.write(text, stderr, now)

    def _read_display(self, data: object, now: float) -> bool:
        # A widget's plain text is a stale picture of it.
        if not isinstance(data, dict) or VIEW_TYPE in data:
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
        last, self._last = self._last, self.current(now)
        if last is None or self._last is None:
            return last is not self._last
        return (
            last["fraction"] != self._last["fraction"]
            or last["label"] != self._last["label"]
            or (last["eta"] is None) != (self._last["eta"] is None)
        )
