"""What goes on by the clock while a cell runs: heartbeats, estimates, the cullers' timestamps."""

import logging
import time
from typing import Any

from ..core.durations import format_duration
from ..core.records import Execution
from ..journal.ledger import Ledger
from ..timer import Timer
from .activity import note_activity
from .queue import Queue

_TICK = 1


class Pulse:
    def __init__(
        self, manager: Any, queue: Queue, ledger: Ledger, interval: float, log: logging.Logger
    ) -> None:
        self._manager = manager
        self._queue = queue
        self._ledger = ledger
        self._interval = interval
        self._log = log
        self._beat_at = 0.0
        self._tick_timer = Timer(self._tick)
        self._beat_timer = Timer(self._beat)

    def start(self) -> None:
        self._tick_timer.ensure(_TICK)
        self._beat_at = time.time()
        if self._interval:
            self._beat_timer.start(self._interval)

    def stop(self) -> None:
        self._beat_timer.cancel()
        note_activity(self._manager)

    @property
    def _running(self) -> Execution | None:
        execution = self._queue.turn.execution if self._queue.turn else None
        return execution if execution and execution.state != "queued" else None

    def _tick(self) -> None:
        turn = self._queue.turn
        if turn is None:
            return
        self._tick_timer.start(_TICK)
        turn.recovery.check_silence(awaited=bool(self._queue.waiting))
        if (execution := self._running) and execution.state == "running":
            # A silent kernel would look idle.
            note_activity(self._manager)
            if execution.progress or execution.estimate:
                self._ledger.tell_soon(execution)

    def _beat(self) -> None:
        self._beat_timer.start(self._interval)
        execution = self._running
        if execution is None:
            return
        since, self._beat_at = self._beat_at, time.time()
        execution.refresh(self._beat_at)
        if execution.last_line and (execution.last_output_at or 0) > since:
            text = execution.last_line
        else:
            doing = "waiting for input" if execution.state == "input" else "still running"
            text = f"{doing} ({format_duration(self._beat_at - (execution.started_at or since))})"
        job_id = execution.job.id
        self._log.info("Job %s, execution %s: %s", job_id, execution.id, text)
        self._ledger.changes.publish(
            "heartbeat", job_id=job_id, execution_id=execution.id, text=text
        )
