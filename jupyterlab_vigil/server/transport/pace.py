"""Whether a kernel's output is a flood, and for how long that is held."""

import math
from collections import deque

from jupyterlab_vigil.core.allowance import Allowance

#: Jupyter's default rate limit: so many messages in so many seconds.
_STOCK_MESSAGES, _STOCK_WINDOW = 3000, 3
#: Up to this many messages pass at once, and this many more each second.
_BURST, _RATE = 20, 15
#: Holds are short up to stock's rate limit.
_SHORT_HOLD, _LONG_HOLD, _LONGEST_HOLD = 0.05, 0.2, 5
#: Past that limit, a page gets about this many updates of widgets a second.
_WIDGET_RATE = 200
#: The limit counts as passed for so many seconds more.
_MEMORY = 2


class StockLimit:
    """Counts messages as Jupyter's limiter does. Up to its limit, stock shows every frame."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=_STOCK_MESSAGES + 1)

    def count(self, now: float) -> bool:
        """Counts a message, and returns whether the limit is passed. `now` is in seconds."""
        self._times.append(now)
        return len(self._times) > _STOCK_MESSAGES and now - self._times[0] < _STOCK_WINDOW


class FloodPace:
    """Counts one kernel's messages. `now` is in seconds, on any one clock."""

    def __init__(self) -> None:
        self._calm = Allowance(_BURST, _RATE)
        self._stock_limit = StockLimit()
        self._limit_passed_at = -math.inf

    def count(self, now: float) -> None:
        if self._stock_limit.count(now):
            self._limit_passed_at = now

    def must_hold(self, now: float) -> bool:
        """Whether to hold a message back. Call it for each one that could be merged."""
        return not self._calm.take(now, drain=True) or self._is_past_limit(now)

    def hold_time(self, moving_widgets: int, now: float) -> float:
        if not self._is_past_limit(now):
            return _SHORT_HOLD
        return min(max(_LONG_HOLD, moving_widgets / _WIDGET_RATE), _LONGEST_HOLD)

    def _is_past_limit(self, now: float) -> bool:
        return now - self._limit_passed_at < _MEMORY
