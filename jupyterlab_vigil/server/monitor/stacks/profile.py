"""Where a cell's time went, by the samples of its stack."""

from collections import defaultdict

from jupyterlab_vigil.core.reports import LineShare

_MAX_LINES = 30


class LineTimes:
    """Credits the time since the last sample to the line that the next one finds."""

    def __init__(self, started_at: float) -> None:
        self._seconds: dict[int | None, float] = defaultdict(float)
        self._at = started_at

    def add(self, line: int | None, now: float) -> None:
        self._seconds[line] += max(0, now - self._at)
        self._at = now

    def shares(self) -> list[LineShare]:
        """Returns each line's share, largest first. Time on no known line counts in the whole."""
        total = sum(self._seconds.values())
        known = [(seconds, line) for line, seconds in self._seconds.items() if line and seconds]
        largest = sorted(known, reverse=True)[:_MAX_LINES]
        return [{"line": line, "share": round(seconds / total, 3)} for seconds, line in largest]
