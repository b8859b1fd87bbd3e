"""Jupyter's default rate limit. Up to it, stock shows every frame, and so must Vigil."""

from collections import deque

_MAX_MESSAGES, _WINDOW = 3000, 3


class StockLimit:
    """Counts messages over a sliding window, as Jupyter's limiter does."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_MAX_MESSAGES + 1)

    def count(self, messages: int, now: float) -> bool:
        """Counts messages, and returns whether the limit is passed. `now` is in seconds."""
        self._times.extend([now] * messages)
        return len(self._times) > _MAX_MESSAGES and now - self._times[0] < _WINDOW
