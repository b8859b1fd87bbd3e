"""The limits on a running request's time."""

import time

from jupyterlab_vigil.core.durations import format_duration
from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.values import Json

from ..timer import Timer
from .clock import AwakeClock

#: The wall time of a deadline moves when the wall clock is set, or the machine sleeps.
_RECHECK = 1


class Deadline:
    """Emits `passed` with the cause, once a request or its job has had its time."""

    def __init__(self, execution: Execution | None, cap: float | None, clock: AwakeClock) -> None:
        """A request that is no execution has only the server's `cap`."""
        self.passed: Emitter[[str]] = Emitter()
        #: The wall time at which it will pass has moved.
        self.moved: Emitter[[Execution]] = Emitter()
        self._execution = execution
        self._cap = cap
        self._clock = clock
        self._timer = Timer(self._recheck)
        self._started: float | None = None
        self._paused_since: float | None = None
        self._paused_for = 0.0
        self._stopped = False

    @property
    def paused(self) -> bool:
        return self._paused_since is not None

    def start(self) -> None:
        self._started = self._clock.now()
        if execution := self._execution:
            execution.started_at = time.time()
            self._clock.set_wall_time(self._started, execution.started_at)
            job = execution.job
            job.started_at = job.started_at or execution.started_at
            if job.clock_at_start is None:
                job.clock_at_start = self._started
        self.update()

    def checkpoint(self) -> Json:
        return {"started": self._started, "since": self._paused_since, "paused": self._paused_for}

    def resume(self, checkpoint: Json) -> None:
        """Takes up an earlier host's times. No timer runs until `update`."""
        self._started = checkpoint["started"]
        self._paused_since, self._paused_for = checkpoint["since"], checkpoint["paused"]

    def pause(self, paused: bool) -> None:
        if paused == self.paused:
            return
        now = self._clock.now()
        if self._paused_since is not None:
            self._paused_for += now - self._paused_since
        self._paused_since = now if paused else None
        if self._execution:
            self._execution.paused = paused
        self.update()

    def stop(self) -> None:
        self._stopped = True
        self._timer.cancel()

    def update(self) -> None:
        """Sets the timer again, as is needed after the execution's `timeout` has changed."""
        self._timer.cancel()
        if self._started is None or self._stopped:
            return
        limit = min(self._limits(self._started), default=None)
        if self._execution:
            self._execution.deadline_at = self._clock.wall_time(limit[0]) if limit else None
        if limit is None:
            return
        due, cause = limit
        if (left := due - self._clock.now()) > 0:
            self._timer.start(min(left, _RECHECK))
        else:
            self._stopped = True
            self.passed.emit(cause)

    def _limits(self, started: float) -> list[tuple[float, str]]:
        execution, limits = self._execution, []
        timeout = execution.timeout if execution else self._cap
        if timeout and not self.paused:
            due = started + self._paused_for + timeout
            limits.append((due, f"Passed its deadline of {format_duration(timeout)}"))
        job = execution.job if execution else None
        if job and job.timeout and job.clock_at_start is not None:
            due = job.clock_at_start + job.timeout
            limits.append((due, f"Passed the job's deadline of {format_duration(job.timeout)}"))
        return limits

    def _recheck(self) -> None:
        execution = self._execution
        before = execution.deadline_at if execution else None
        self.update()
        if execution and execution.deadline_at != before:
            self.moved.emit(execution)
