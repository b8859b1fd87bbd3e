"""Warns before a running cell's kernel has no memory left, and can interrupt it in time."""

import math
import time
from collections import deque
from itertools import pairwise

from jupyterlab_vigil.core.errors import Conflict, Forbidden
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.reports import MemoryForecast
from jupyterlab_vigil.core.values import format_size

from ..execution.inflight import InFlightRequest
from ..execution.queue import ExecutionQueue
from ..jobs.store import JobStore
from ..monitor.footprint import resident
from ..monitor.memory_forecast import Growth
from ..monitor.resources import Usage
from ..timer import Timer
from .lifecycle import Lifecycle

#: A cell that ran this long, in seconds, gets a profile.
_LONG_CELL = 10
_GUARD_INTERVAL = 0.05
#: The cell is interrupted if it would pass this share of the room before it heeds the signal.
_FULL, _REACTION_TIME = 0.95, 0.25
#: A cell that has grown by less than this share is not to blame. It may be there to clean up.
_GROWN = 0.01
#: From this share of a limit on, the journal gets readings, each time that they have moved a step.
_NEAR_LIMIT, _STEP = 0.8, 0.02


class MemoryWatch:
    """Follows the memory of one kernel while a cell runs."""

    def __init__(
        self, queue: ExecutionQueue, lifecycle: Lifecycle, store: JobStore, interrupts: bool
    ) -> None:
        self._queue = queue
        self._lifecycle = lifecycle
        self._store = store
        self._interrupts = interrupts
        self._usage: Usage | None = None
        self._growth = Growth()
        self._sent_at = math.inf
        #: Of the running cell: the kernel's first reading, with its children, and the largest.
        self._first = self._peak = 0
        #: The kernel's own size when the cell began, and at the last few checks. The first is 0
        #: where a person has asked for the stop, which then holds whether or not the cell grows.
        self._size_at_start = 0
        self._sizes: deque[int] = deque(maxlen=round(_REACTION_TIME / _GUARD_INTERVAL) + 1)
        self._guard = Timer(self._check)
        queue.sent.connect(self._on_sent)
        queue.ending.connect(self._on_ending)

    def set_guard(self, execution: Execution, is_on: bool) -> None:
        """Has a cell interrupted just short of the limit, or no longer."""
        if self._interrupts and not is_on:
            raise Forbidden("This server stops every cell before the limit (c.Vigil.on_memory).")
        if is_on and self._lifecycle.local_process is None:
            raise Conflict("The memory of this kernel is unknown.")
        execution.stop_before_limit = is_on
        if execution is self._queue.running and not execution.stopping:
            self._guard_if(is_on)
        self._store.publish(execution)

    def add(self, usage: Usage) -> None:
        self._usage = usage
        execution = self._queue.running
        if execution is None or not execution.started_at:
            return
        self._peak = max(self._peak, usage.memory)
        self._first = self._first or usage.memory
        left = self._growth.seconds_left(time.monotonic(), usage.memory, usage.used, usage.room)
        eta = None if left is None else max(1, round(left))
        if usage.warning and usage.used > usage.room:
            # Only a limit that nothing enforces can be passed.
            eta = 0
        forecast = None if eta is None else MemoryForecast(eta=eta, limit=usage.room)
        if forecast != execution.memory_forecast:
            execution.memory_forecast = forecast
            self._store.publish(execution)
        self._record_if_near_limit(execution, usage)

    def _record_if_near_limit(self, execution: Execution, usage: Usage) -> None:
        """Leaves the next server a reading, in case this one is killed along with its kernel."""
        before, limit = execution.near_limit, usage.limit
        reading = [usage.used, limit] if limit and usage.used > limit * _NEAR_LIMIT else None
        if reading and before and abs(reading[0] - before[0]) < usage.room * _STEP:
            return
        if reading != before:
            execution.near_limit = reading
            self._store.journal.save(execution)

    def _on_sent(self, in_flight: InFlightRequest) -> None:
        self._growth, self._sent_at = Growth(self._lifecycle.last_memory), time.time()
        self._first = self._peak = 0
        execution = in_flight.execution
        self._size_at_start = self._own_size() if self._interrupts else 0
        if execution and self._interrupts:
            execution.stop_before_limit = True
        self._guard_if(self._interrupts or bool(execution and execution.stop_before_limit))

    def _guard_if(self, is_on: bool) -> None:
        self._sizes.clear()
        if is_on:
            self._guard.start(_GUARD_INTERVAL)
        else:
            self._guard.cancel()

    def _on_ending(self, in_flight: InFlightRequest) -> None:
        self._guard.cancel()
        if execution := in_flight.execution:
            execution.memory_forecast = execution.near_limit = None
            # The kernel's `busy` arrives some time after the cell has begun.
            began_at = min(self._sent_at, execution.started_at or math.inf)
            if self._peak and time.time() - began_at >= _LONG_CELL:
                execution.profile = {"lines": [], "peak_memory": self._peak}

    def _own_size(self) -> int:
        process = self._lifecycle.local_process
        size = resident(process.pid) if process else None
        return size.anonymous if size else 0

    def _check(self) -> None:
        """Interrupts a cell near the limit. It can take gigabytes between two full samples."""
        self._guard.start(_GUARD_INTERVAL)
        usage, size = self._usage, self._own_size()
        if usage is None or not size:
            return
        self._sizes.append(size)
        used = usage.used + size - usage.own_size
        sampled_growth = usage.memory - self._first if self._first else 0
        has_grown = max(size - self._size_at_start, sampled_growth) > usage.room * _GROWN
        # One large allocation is no sign that more will follow.
        steps = sorted(after - before for before, after in pairwise(self._sizes))
        expected = max(0, sum(steps[:-1]))
        if has_grown and used + expected > usage.room * _FULL:
            self._guard.cancel()
            limit = format_size(usage.room)
            self._queue.stop_running(f"Interrupted just short of the memory limit of {limit}")
