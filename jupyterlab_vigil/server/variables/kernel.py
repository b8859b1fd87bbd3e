"""Decides when one kernel's variables are saved and restored."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from jupyterlab_vigil.core.errors import Conflict, Refusal
from jupyterlab_vigil.core.records import Job
from jupyterlab_vigil.core.values import Json, iso

from ..execution.inflight import InFlightRequest
from ..faults import describe_io_error
from ..supervisor.kernel import WatchedKernel
from .operation import Failure, Operation, Shared
from .snapshots import Snapshot

#: A save is due after these seconds of computing, and this multiple of the last one's hold.
SAVE_AFTER, _PER_HOLD = 30, 10
_MAX_PASSWORDS = 100


class KernelVariables:
    """Does one thing at a time to a kernel's variables, and keeps `kernel.variables` up to date."""

    def __init__(self, kernel: WatchedKernel, shared: Shared) -> None:
        self.task: asyncio.Task[None] | None = None
        self._kernel = kernel
        self._shared = shared
        self._operation: Operation | None = None
        self._job: Job | None = None
        self._held_for = 0.0
        #: Seconds of computing since a save was last tried.
        self._untried = 0.0
        kernel.queue.ended.connect(self._on_ended)
        kernel.prompts.password_given.connect(self._on_password)
        kernel.lifecycle.changed.connect(self._on_phase)

    @property
    def path(self) -> str | None:
        """The notebook or console that its variables belong to."""
        sessions = sorted(self._kernel.sessions, key=lambda each: each["type"] != "notebook")
        if sessions:
            return sessions[0]["path"]
        return (self._job.output or self._job.path) if self._job else None

    @property
    def is_orphaned(self) -> bool:
        """Whether the process whose variables are being saved has ended."""
        return self._kernel.variables.snapshot is None or self._kernel.lifecycle.phase != "up"

    def save(self) -> None:
        """Starts a save. It waits for the running cell, and for no other."""
        self._check_supported()
        self._start("saving", lambda it: it.save(may_fork=True))

    def restart_and_keep(self) -> None:
        """Stops what runs, and saves. Only if that works does it restart, and restore."""
        self._check_supported()
        self._start("saving", Operation.restart_and_keep)
        if self._kernel.queue.running or self._kernel.queue.waiting:
            self._kernel.queue.stop_running("Interrupted for a restart")

    def restore(self, snapshot: Snapshot, job: Job | None = None) -> None:
        """Starts a restore, ahead of all cells. If it fails, they skip. `job` gets warnings."""
        self._start(
            "restoring", lambda it: it.finish_restore(snapshot, it.call_restore(snapshot, job))
        )
        self._job = job or self._job

    def cancel(self) -> None:
        if self._operation:
            self._operation.cancel()

    def save_if_due(self) -> None:
        state, path = self._kernel.variables, self.path
        is_due = min(state.unsaved, self._untried) >= max(SAVE_AFTER, _PER_HOLD * self._held_for)
        # A fresh job's kernel ends with it.
        is_over = self._job and self._job.fresh and not self._job.active
        if not (is_due and path and state.is_supported) or self.task or is_over:
            return
        if self._kernel.lifecycle.phase == "up" and self._shared.consent.covers(
            self._shared.absolute(path)
        ):
            self._start("saving", lambda it: it.save(may_fork=True), is_asked=False)

    def _check_supported(self) -> None:
        if not (self._kernel.variables.is_supported and self.path):
            raise Conflict(
                "Only a notebook's or console's live Python kernel on this machine saves variables."
            )

    def _start(
        self, kind: str, begin: Callable[[Operation], Awaitable[Json]], is_asked: bool = True
    ) -> None:
        if activity := self._kernel.variables.activity:
            raise Conflict(f"The kernel is {activity['kind']} its variables already.")
        operation = self._operation = Operation(self._kernel, self._shared, lambda: self.path)
        work = begin(operation)
        operation.show({"kind": kind, "name": None, "fraction": None, "holds_kernel": is_asked})
        if kind == "saving":
            self._untried = 0
            operation.hold()
        self.task = self._shared.faults.spawn(
            "save variables", self._run(operation, kind, work, is_asked)
        )

    async def _run(
        self, operation: Operation, kind: str, work: Awaitable[Json], is_asked: bool
    ) -> None:
        state, outcome = self._kernel.variables, {}
        try:
            outcome = await work
        except (Failure, Refusal) as error:
            outcome = {"error": str(error).rstrip(".")}
        except OSError as error:
            outcome = {"error": describe_io_error(error)}
        finally:
            operation.let_go()
            if operation.held_for is not None:
                self._held_for = operation.held_for
            state.outcome = {
                "kind": state.activity["kind"] if state.activity else kind,
                "at": iso(time.time()),
                "asked": is_asked,
                "count": outcome.get("count", 0),
                "missing": outcome.get("missing", []),
                "error": outcome.get("error", None if outcome else "Vigil failed"),
            }
            self.task = self._operation = None
            operation.show(None)
            self._shared.announce()
        if not self._kernel.queue.in_flight:
            self.save_if_due()

    def _on_ended(self, in_flight: InFlightRequest) -> None:
        execution, state = in_flight.execution, self._kernel.variables
        if execution and execution.started_at and execution.ended_at:
            seconds, self._job = execution.ended_at - execution.started_at, execution.job
            state.computed, state.unsaved = state.computed + seconds, state.unsaved + seconds
            self._untried += seconds
            self._shared.faults.call("save variables", self.save_if_due)

    def _on_password(self, password: str) -> None:
        passwords = self._kernel.variables.passwords
        passwords[:] = [*dict.fromkeys([*passwords, password])][-_MAX_PASSWORDS:]

    def _on_phase(self) -> None:
        kernel = self._kernel
        if kernel.lifecycle.phase == "up":
            is_local = kernel.lifecycle.process is not None and not kernel.lifecycle.is_elsewhere
            kernel.variables.is_supported = (
                kernel.is_ipykernel and is_local and kernel.allows("execute_request")
            )
            self._untried = kernel.variables.unsaved
            kernel.changed.emit(kernel)
