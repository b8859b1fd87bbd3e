"""A rate limit that lets bursts through."""

from __future__ import annotations


class Allowance:
    """A token bucket: `burst` tokens at most, refilled at `per_second`."""

    def __init__(self, burst: float, per_second: float) -> None:
        self._burst = burst
        self._per_second = per_second
        self._left = burst
        self._at: float | None = None

    def left(self, now: float) -> float:
        if self._at is not None:
            self._left = min(self._burst, self._left + (now - self._at) * self._per_second)
        self._at = now
        return self._left

    def take(self, now: float, cost: float = 1, drain: bool = False) -> bool:
        """Takes `cost` tokens, or returns False if too few are left. `drain` takes those few."""
        if self.left(now) < cost:
            if drain:
                self._left = 0
            return False
        self._left -= cost
        return True
