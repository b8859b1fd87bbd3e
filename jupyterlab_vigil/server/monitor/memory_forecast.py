"""When a kernel that keeps growing will have no memory left.

Loading data looks like a leak until it stops, so growth is never projected further than a part of
what has been seen of it.
"""

from collections import deque
from itertools import pairwise
from statistics import median

#: A new high counts once it is this share of the limit above the last.
_STEP = 0.002
#: The pace is the median of the latest steps, so that one large load does not set it.
_STEPS, _LEAST_STEPS = 5, 3
#: The cell must have taken this many times what is left.
_EVIDENCE = 2
#: Growth has stopped after so many of its usual pauses, and at least so many seconds.
_PAUSES, _LEAST_PAUSE = 2, 1.5
#: Further off than this, in seconds, it is not worth a warning.
_HORIZON = 600


class Growth:
    """Follows a kernel's size during one cell, by the highs that it reaches."""

    def __init__(self, size: int | None = None) -> None:
        self._lowest = size
        self._began_at: float | None = None
        self._highs: deque[tuple[float, int]] = deque(maxlen=_STEPS + 1)

    def seconds_left(self, now: float, size: int, used: int, room: int) -> float | None:
        """Takes a reading, and forecasts the time left. `used` is what counts against `room`."""
        self._lowest = size if self._lowest is None else min(self._lowest, size)
        self._began_at = now if self._began_at is None else self._began_at
        if self._highs and size < (self._lowest + self._highs[-1][1]) / 2:
            # Most of it was given back, so what follows is growth of its own.
            self._highs.clear()
        if not self._highs or (
            size > self._highs[-1][1] + room * _STEP and now > self._highs[-1][0]
        ):
            self._highs.append((now, size))
        steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(self._highs)]
        left = max(0, room - used)
        if len(steps) < _LEAST_STEPS or size - self._lowest < _EVIDENCE * left:
            return None
        usual_pause = median(seconds for seconds, _ in steps)
        if now - self._highs[-1][0] > max(_LEAST_PAUSE, _PAUSES * usual_pause):
            return None
        seconds_left = left / median(rise / seconds for seconds, rise in steps)
        return seconds_left if seconds_left <= min(_HORIZON, now - self._began_at) else None
