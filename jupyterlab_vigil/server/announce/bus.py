"""Lifecycle events on Jupyter's event bus, for other extensions.

They hold no code, output or cause: subscribing does not take the right to read contents.
"""

import time
from pathlib import Path

from jupyter_events import EventLogger

from jupyterlab_vigil.core.allowance import Allowance
from jupyterlab_vigil.core.records import Execution, Job

from ..faults import Faults
from ..timer import Timer

SCHEMA_ID = "https://events.jupyter.org/jupyterlab_vigil/lifecycle/v1"

#: Each event is validated and sent to every page, which would slow a Run All of short cells.
_BURST, _PER_SECOND = 50, 5
_HOLD_TIME = 0.25


class EventBus:
    """Emits the states of jobs and executions on Jupyter's event bus."""

    def __init__(self, event_logger: EventLogger, faults: Faults) -> None:
        self._faults = faults
        self._logger = event_logger
        event_logger.register_event_schema(Path(__file__).with_name("lifecycle.yaml"))
        self._allowance = Allowance(_BURST, _PER_SECOND)
        self._held: dict[Execution, None] = {}
        self._timer = Timer(self._release)

    def on_execution(self, execution: Execution) -> None:
        """Emits an execution's state. A burst leaves out `queued`, and a brief `running`."""
        self._held.pop(execution, None)
        if execution.state not in ("queued", "running") or self._allowance.take(time.monotonic()):
            self._emit_execution(execution)
        elif execution.state == "running":
            self._held[execution] = None
            self._timer.ensure(_HOLD_TIME)

    def _release(self) -> None:
        held, self._held = self._held, {}
        for execution in held:
            self._emit_execution(execution)

    def _emit_execution(self, execution: Execution) -> None:
        fields = {"execution_id": execution.id, "cell_id": execution.cell_id}
        self._emit("execution", execution.job, execution.state, **fields)

    def on_job(self, job: Job) -> None:
        # Between its cells, a job is `queued` and `running` by turns, which is not worth an event.
        if (
            not job.active
            or job.started_at is None
            or job.state == "input"
            or job.executions[0].active
        ):
            self._emit("job", job, job.state)

    def _emit(self, kind: str, job: Job, state: str, **fields: object) -> None:
        about = {"job_id": job.id, "kernel_id": job.kernel_id, "path": job.path}
        data = {"kind": kind, "state": state, **about, **fields}
        # After the next cell has been sent, which it would hold up.
        self._faults.call_soon("emit an event", self._logger.emit, schema_id=SCHEMA_ID, data=data)
