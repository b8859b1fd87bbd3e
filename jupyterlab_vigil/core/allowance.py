"""A rate limit that lets bursts through."""


class Allowance:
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

    def take(self, now: float, cost: float = 1) -> bool:
        """False, and nothing is taken, if too little is left."""
        if self.left(now) < cost:
            return False
        self._left -= cost
        return True
