"""Pending calls on the event loop."""

import asyncio
import time
from collections.abc import Callable

_BATCH_TIME_PER_CELL, _LONGEST_BATCH = 0.001, 0.5


class Timer:
    """At most one pending call of a callback."""

    def __init__(self, callback: Callable[[], object]) -> None:
        self._callback = callback
        self._handle: asyncio.TimerHandle | None = None

    @property
    def pending(self) -> bool:
        return self._handle is not None

    def start(self, delay: float) -> None:
        """Replaces any pending call."""
        self.cancel()
        self._handle = asyncio.get_running_loop().call_later(delay, self._fire)

    def ensure(self, delay: float) -> None:
        """Leaves a pending call as it is."""
        if self._handle is None:
            self.start(delay)

    def start_within(self, delay: float) -> None:
        """Replaces a pending call only if that would come later."""
        loop = asyncio.get_running_loop()
        if self._handle is None or self._handle.when() > loop.time() + delay:
            self.start(delay)

    def cancel(self) -> None:
        if self._handle:
            self._handle.cancel()
            self._handle = None

    def _fire(self) -> None:
        self._handle = None
        self._callback()


class Throttle:
    """Calls back soon when it is calm, and otherwise once per `interval`."""

    def __init__(self, callback: Callable[[], object], interval: float) -> None:
        self._callback = callback
        self.interval = interval
        self._called_at = -interval
        self._timer = Timer(self._fire)

    def request(self) -> None:
        self._timer.ensure(self._called_at + self.interval - time.monotonic())

    def _fire(self) -> None:
        self._called_at = time.monotonic()
        self._callback()


def batch_interval(cells_waiting: int, least: float) -> float:
    """Each frame costs a page time by the cell, so behind a long queue it gets fewer batches."""
    return max(least, min(cells_waiting * _BATCH_TIME_PER_CELL, _LONGEST_BATCH))
