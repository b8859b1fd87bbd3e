"""The clock of a running execution."""

import time
from collections.abc import Callable

from ..core.durations import format_duration
from ..core.records import Execution
from ..timer import Timer

#: Timers stand still while the machine sleeps, so the wall clock is read again this often.
_RECHECK = 1


class Deadline:
    def __init__(self, execution: Execution, on_passed: Callable[[str], None]) -> None:
        self._execution = execution
        self._on_passed = on_passed
        self._timer = Timer(self.update)
        self._started: float | None = None
        self._paused_since: float | None = None
        self._paused_for = 0.0
        self._stopped = False

    def start(self) -> None:
        self._started = self._execution.started_at = time.time()
        job = self._execution.job
        job.started_at = job.started_at or self._started
        self.update()

    def pause(self, paused: bool) -> None:
        if paused == (self._paused_since is not None):
            return
        if self._paused_since is not None:
            self._paused_for += time.time() - self._paused_since
        self._paused_since = time.time() if paused else None
        self._execution.paused = paused
        self.update()

    def stop(self) -> None:
        self._stopped = True
        self._timer.cancel()

    def update(self) -> None:
        """Takes up a new `timeout` too."""
        self._timer.cancel()
        if self._started is None or self._stopped:
            return
        execution, job = self._execution, self._execution.job
        limits = []
        if execution.timeout and self._paused_since is None:
            due = self._started + self._paused_for + execution.timeout
            limits.append((due, f"Passed its deadline of {format_duration(execution.timeout)}"))
        if job.timeout and job.started_at:
            due = job.started_at + job.timeout
            limits.append((due, f"Passed the job's deadline of {format_duration(job.timeout)}"))
        execution.deadline_at = None
        if not limits:
            return
        execution.deadline_at, cause = min(limits)
        left = execution.deadline_at - time.time()
        if left > 0:
            self._timer.start(min(left, _RECHECK))
        else:
            self._stopped = True
            self._on_passed(cause)
