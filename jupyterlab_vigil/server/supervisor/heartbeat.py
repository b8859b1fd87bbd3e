"""What happens by the clock while a cell runs."""

import logging
import time

from jupyterlab_vigil.core.durations import format_duration
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.summary import describe_whereabouts

from ..compat.activity import note_activity
from ..compat.managers import KernelManager
from ..execution.inflight import InFlightRequest
from ..execution.queue import ExecutionQueue
from ..jobs.store import JobStore
from ..timer import Timer

_TICK = 1


class Heartbeat:
    """While a cell runs: publishes heartbeats and estimates, and keeps the cullers away."""

    def __init__(
        self,
        manager: KernelManager,
        queue: ExecutionQueue,
        store: JobStore,
        interval: float,
        log: logging.Logger,
    ) -> None:
        self._manager = manager
        self._queue = queue
        self._store = store
        self._interval = interval
        self._log = log
        self._heartbeat_at, self._revision = 0.0, 0
        self._tick_timer = Timer(self._tick)
        self._heartbeat_timer = Timer(self._publish_heartbeat)
        queue.sent.connect(self._start)
        queue.ended.connect(self._stop)

    def _start(self, in_flight: InFlightRequest) -> None:
        self._tick_timer.ensure(_TICK)
        self._heartbeat_at, self._revision = time.time(), 0
        if self._interval:
            self._heartbeat_timer.start(self._interval)

    def _stop(self, in_flight: InFlightRequest) -> None:
        self._heartbeat_timer.cancel()
        note_activity(self._manager)
        # Where the kernel's `idle` was lost, Jupyter would say busy for good.
        self._manager.execution_state = "idle"

    @property
    def _running(self) -> Execution | None:
        execution = self._queue.running
        return execution if execution and execution.state != "queued" else None

    def _tick(self) -> None:
        in_flight = self._queue.in_flight
        if in_flight is None:
            return
        self._tick_timer.start(_TICK)
        in_flight.recovery.check_silence(awaited=bool(self._queue.waiting))
        if (execution := self._running) and execution.state == "running":
            # A silent kernel would look idle.
            note_activity(self._manager)
            if execution.progress or execution.estimate:
                self._store.publish_soon(execution)

    def _publish_heartbeat(self) -> None:
        self._heartbeat_timer.start(self._interval)
        execution = self._running
        if execution is None:
            return
        since, self._heartbeat_at = self._heartbeat_at, time.time()
        execution.refresh(self._heartbeat_at)
        doing = "waiting for input" if execution.state == "input" else "still running"
        state = f"{doing} ({format_duration(self._heartbeat_at - (execution.started_at or since))})"
        job_id = execution.job.id
        self._log.info("Job %s, execution %s: %s", job_id, execution.id, state)
        # A widget's bar counts as output, but brings no line.
        has_output = (execution.last_output_at or 0) > since
        has_printed = has_output and execution.revision != self._revision
        new_line, self._revision = execution.last_line if has_printed else None, execution.revision
        text = " · ".join([new_line or state, *describe_whereabouts(execution.to_json())])
        self._store.events.publish("heartbeat", job_id=job_id, execution_id=execution.id, text=text)
