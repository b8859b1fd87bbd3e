"""One kernel's saves and restores."""

import asyncio
import time
from collections.abc import Awaitable, Coroutine
from typing import Any, Protocol

from jupyter_core.utils import ensure_async

from jupyterlab_vigil.core.errors import Conflict, Refusal
from jupyterlab_vigil.core.records import Job
from jupyterlab_vigil.core.reports import MissingVariable, VariablesActivity
from jupyterlab_vigil.core.values import Json, iso

from ..execution.inflight import InFlightRequest
from ..faults import Faults, describe_io_error
from ..settings import Settings
from ..supervisor.kernel import WatchedKernel
from . import watching
from .calls import KernelCall
from .consent import Consent
from .snapshots import Snapshot, Snapshots
from .watching import FULL, NO_MEMORY, Watch, share_of_memory

#: A save is due after these seconds of computing, and this multiple of the last one's hold.
SAVE_AFTER, _PER_HOLD = 30, 10
_MAX_TRIES = 5
_MAX_PASSWORDS = 100


class Failure(Exception):
    """Why a save or a restore did not happen, in words that follow a colon."""


class Shared(Protocol):
    """What all kernels of a server share."""

    snapshots: Snapshots
    consent: Consent
    settings: Settings
    faults: Faults

    def absolute(self, path: str) -> str: ...

    def announce(self) -> None: ...

    def in_use(self) -> set[str | None]: ...

    async def explain(
        self, snapshot: Snapshot, reasons: dict[str, str]
    ) -> list[MissingVariable]: ...


class KernelVariables:
    """Does one thing at a time to a kernel's variables, and keeps `kernel.variables` up to date."""

    def __init__(self, kernel: WatchedKernel, shared: Shared) -> None:
        self.task: asyncio.Task[None] | None = None
        self._kernel = kernel
        self._shared = shared
        self._watch: Watch | None = None
        self._is_cancelled = self._is_holding = False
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
        self._start("saving", self._save(may_fork=True))

    def restart_and_keep(self) -> None:
        """Stops what runs, and saves. Only if that works does it restart, and restore."""
        self._check_supported()
        self._start("saving", self._restart_and_keep())
        if self._kernel.queue.running or self._kernel.queue.waiting:
            self._kernel.queue.stop_running("Interrupted for a restart")

    def restore(self, snapshot: Snapshot, job: Job | None = None) -> None:
        """Starts a restore, ahead of all cells. If it fails, they skip. `job` gets warnings."""
        self._check_idle()
        self._job = job or self._job
        self._start("restoring", self._finish_restore(snapshot, self._call_restore(snapshot, job)))

    def cancel(self) -> None:
        self._is_cancelled = True
        if self._watch:
            self._watch.stop("it was cancelled")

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
            self._start("saving", self._save(may_fork=True), is_asked=False)

    def _check_supported(self) -> None:
        if not (self._kernel.variables.is_supported and self.path):
            raise Conflict(
                "Only a notebook's or console's live Python kernel on this machine saves variables."
            )

    def _check_idle(self) -> None:
        if activity := self._kernel.variables.activity:
            raise Conflict(f"The kernel is {activity['kind']} its variables already.")

    def _start(self, kind: str, work: Coroutine[Any, Any, Json], is_asked: bool = True) -> None:
        try:
            self._check_idle()
        except Conflict:
            work.close()
            raise
        self._is_cancelled, queue = False, self._kernel.queue
        self._show({"kind": kind, "name": None, "fraction": None, "holds_kernel": is_asked})
        if kind == "saving":
            # The next cell must not start before the save is in line. `_save_once` lets go.
            queue.hold()
            self._is_holding = True
        self.task = self._shared.faults.spawn("save variables", self._run(kind, work, is_asked))

    async def _run(self, kind: str, work: Awaitable[Json], is_asked: bool) -> None:
        state, outcome = self._kernel.variables, {}
        try:
            outcome = await work
        except (Failure, Refusal) as error:
            outcome = {"error": str(error).rstrip(".")}
        except OSError as error:
            outcome = {"error": describe_io_error(error)}
        finally:
            self._let_go()
            state.outcome = {
                "kind": state.activity["kind"] if state.activity else kind,
                "at": iso(time.time()),
                "asked": is_asked,
                "count": outcome.get("count", 0),
                "missing": outcome.get("missing", []),
                "error": outcome.get("error", None if outcome else "Vigil failed"),
            }
            self.task = self._watch = None
            self._show(None)
            self._shared.announce()
        if not self._kernel.queue.in_flight:
            self.save_if_due()

    def _let_go(self) -> None:
        if self._is_holding:
            self._is_holding = False
            self._kernel.queue.release()

    async def _save(self, may_fork: bool) -> Json:
        """Saves, and again without any variable at which that stalls."""
        self._untried, skip = 0, self._kernel.variables.stalled if may_fork else {}
        for _ in range(_MAX_TRIES):
            try:
                snapshot = await self._save_once(may_fork, skip)
            except Failure:
                name = self._watch and self._watch.has_stalled and self._watch.progress.get("name")
                if not (name and may_fork) or name in skip:
                    raise
                skip[name] = "saving it stalled"
            else:
                missing = await self._shared.explain(snapshot, snapshot.summary["left_out"])
                return {"count": snapshot.summary["count"], "missing": missing}
        raise Failure(f"it stalled at {', '.join(skip)}")

    async def _save_once(self, may_fork: bool, skip: dict[str, str]) -> Snapshot:
        kernel, shared, state = self._kernel, self._shared, self._kernel.variables
        process, born, self._watch = kernel.lifecycle.process, kernel.lifecycle.started_at, None
        cgroup = process.cgroup if process else None
        if await asyncio.to_thread(share_of_memory, cgroup) > FULL:
            raise Failure(NO_MEMORY)
        owner = {
            "path": shared.absolute(self.path or ""),
            "kernel_id": kernel.id,
            "born": born,
            "kernel_name": kernel.name,
        }
        snapshot = await asyncio.to_thread(
            shared.snapshots.prepare, state.snapshot, {**owner, "dismissed": False}
        )
        limits = await asyncio.to_thread(
            shared.snapshots.limits, shared.settings.max_variables_size
        )
        if self._is_cancelled or (born, "up") != (
            kernel.lifecycle.started_at,
            kernel.lifecycle.phase,
        ):
            raise Failure("it was cancelled" if self._is_cancelled else "the kernel has ended")
        state.snapshot = snapshot.id
        orders = {
            **limits,
            "folder": str(snapshot.folder),
            "may_fork": may_fork,
            "pid_namespace": watching.pid_namespace(),
            # The child's own alarm is for when no server is there.
            "stall_after": 2 * watching.STALL_AFTER,
            "skip": skip,
            "passwords": state.passwords,
            "about": {"born": born, "spans": state.spans},
        }
        call = KernelCall(kernel.queue, "save", orders)
        covered: list[float] = []
        call.answered.connect(lambda answer: covered.extend([state.unsaved, answer.get("held", 0)]))
        self._let_go()
        answer = await self._follow(call, snapshot, is_save=True).until_over(True, cgroup)
        saved = await asyncio.to_thread(shared.snapshots.get, snapshot.id)
        if saved.summary.get("saved_at") == snapshot.summary.get("saved_at"):
            where = self._watch.progress.get("name") if self._watch else None
            raise Failure(answer["error"] or f"the process that saved them ended at {where}")
        if born == kernel.lifecycle.started_at:
            state.unsaved, self._held_for = max(0, state.unsaved - covered[0]), covered[1]
        return saved

    async def _restart_and_keep(self) -> Json:
        # In the kernel itself: it is about to end, and there nothing stalls for want of threads.
        await self._save(may_fork=False)
        kernel = self._kernel
        snapshot = await asyncio.to_thread(
            self._shared.snapshots.get, kernel.variables.snapshot or ""
        )
        if self._is_cancelled:
            raise Failure("it was cancelled")
        self._show({"kind": "restoring", "name": None, "fraction": None, "holds_kernel": True})
        with kernel.queue.held():
            try:
                await ensure_async(kernel.manager.parent.restart_kernel(kernel.id, now=False))
            except Exception as error:
                raise Failure(describe_io_error(error)) from None
            watch = self._call_restore(snapshot)
        return await self._finish_restore(snapshot, watch)

    def _call_restore(self, snapshot: Snapshot, job: Job | None = None) -> Watch:
        queue, state = self._kernel.queue, self._kernel.variables

        def on_answer(answer: Json) -> None:
            if "error" in answer:
                queue.skip(
                    lambda each: not each.plain,
                    f"The variables were not restored: {answer['error']}",
                )
            else:
                own = [snapshot.summary["born"], snapshot.saved_at]
                state.spans = [*snapshot.summary["spans"], own][-100:]
                state.restored = snapshot.id
                if job and job.executions and (missing := answer["missing"]):
                    names = ", ".join(f"{name} ({why})" for name, why in list(missing.items())[:20])
                    job.executions[0].notice = f"These variables were not restored: {names}"

        call = KernelCall(
            queue, "restore", {"folder": str(snapshot.folder), "saved_at": snapshot.saved_at}
        )
        call.answered.connect(on_answer)
        return self._follow(call, snapshot, is_save=False)

    async def _finish_restore(self, snapshot: Snapshot, watch: Watch) -> Json:
        kernel, state = self._kernel, self._kernel.variables
        answer = await watch.until_over(False, None)
        if answer["error"]:
            raise Failure(answer["error"])
        is_free = snapshot.id not in self._shared.in_use()
        if is_free and not answer["missing"] and state.snapshot is None:
            # All of it lives on in this process, whose saves may therefore replace it.
            state.snapshot = snapshot.id
            owner = {
                "kernel_id": kernel.id,
                "born": kernel.lifecycle.started_at,
                "dismissed": False,
            }
            await asyncio.to_thread(self._shared.snapshots.update, snapshot, owner)
        reasons = {**snapshot.summary["left_out"], **answer["missing"]}
        return {"count": answer["count"], "missing": await self._shared.explain(snapshot, reasons)}

    def _follow(self, call: KernelCall, snapshot: Snapshot, is_save: bool) -> Watch:
        size = None if is_save else snapshot.summary["size"]

        def on_progress(progress: Json) -> None:
            fraction = min(1, round(progress.get("done", 0) / size, 2)) if size else None
            kind, holds = "saving" if is_save else "restoring", progress["holds_kernel"]
            self._show(
                {
                    "kind": kind,
                    "name": progress.get("name"),
                    "fraction": fraction,
                    "holds_kernel": holds,
                }
            )

        self._watch = Watch(call, snapshot.folder, on_progress)
        return self._watch

    def _show(self, activity: VariablesActivity | None) -> None:
        if activity != self._kernel.variables.activity:
            self._kernel.variables.activity = activity
            self._kernel.changed.emit(self._kernel)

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
