"""Pending calls on the event loop."""

import asyncio
import math
import time
from collections.abc import Callable

#: For more than so many waiting cells, these seconds. Each is a multiple of the next.
_BATCH_INTERVALS = ((100, 0.5), (50, 0.25), (25, 0.125))


class Timer:
    """At most one pending call of a callback."""

    def __init__(self, callback: Callable[[], object]) -> None:
        self._callback = callback
        self._handle: asyncio.TimerHandle | None = None

    @property
    def pending(self) -> bool:
        return self._handle is not None

    def start(self, delay: float) -> None:
        """Calls back after `delay`, in place of any pending call."""
        self.cancel()
        self._handle = asyncio.get_running_loop().call_later(delay, self._fire)

    def ensure(self, delay: float) -> None:
        """Calls back after `delay`, unless a call is pending already."""
        if self._handle is None:
            self.start(delay)

    def start_within(self, delay: float) -> None:
        """Calls back after `delay` at the latest. An earlier pending call stays."""
        loop = asyncio.get_running_loop()
        if self._handle is None or self._handle.when() > loop.time() + delay:
            self.start(delay)

    def cancel(self) -> None:
        if self._handle:
            self._handle.cancel()
            self._handle = None

    def _fire(self) -> None:
        self._handle = None
        try:
            self._callback()
        except Exception as error:
            # The event loop logs this, and the message may quote a cell's code or output.
            unquoted = RuntimeError(f"A timer of Vigil's raised {type(error).__name__}")
            raise unquoted.with_traceback(error.__traceback__) from None


class Throttle:
    """Calls back soon when it is calm, and otherwise once per `interval`.

    All throttles tick at the same moments, so a page can draw their batches in one frame.
    """

    def __init__(self, callback: Callable[[], object], interval: float) -> None:
        self.interval = interval
        self._due_at = 0.0
        self._timer = Timer(callback)

    def request(self) -> None:
        if not self._timer.pending:
            next_tick = (math.floor(self._due_at / self.interval) + 1) * self.interval
            self._due_at = max(next_tick, now := time.monotonic())
            self._timer.start(self._due_at - now)


def batch_interval(cells_waiting: int, least: float) -> float:
    """Returns the seconds between a page's batches: more behind a long queue, which slows it."""
    return next((seconds for cells, seconds in _BATCH_INTERVALS if cells_waiting > cells), least)
