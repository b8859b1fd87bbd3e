"""Carries out one save or restore of a kernel's variables."""

import asyncio
from collections.abc import Callable
from typing import Protocol

from jupyter_core.utils import ensure_async

from jupyterlab_vigil.core.records import Job
from jupyterlab_vigil.core.reports import MissingVariable, VariablesActivity
from jupyterlab_vigil.core.values import Json

from ..faults import Faults, describe_io_error
from ..settings import Settings
from ..supervisor.kernel import WatchedKernel
from . import watching
from .calls import KernelCall
from .consent import Consent
from .snapshots import Snapshot, Snapshots
from .watching import FULL, NO_MEMORY, Watch, share_of_memory

_MAX_TRIES = 5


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


class Operation:
    """A save, a restore, or a restart between the two. It shows its progress on the kernel."""

    def __init__(
        self, kernel: WatchedKernel, shared: Shared, path: Callable[[], str | None]
    ) -> None:
        #: The seconds for which a save has held the kernel, once it has worked.
        self.held_for: float | None = None
        self._kernel = kernel
        self._shared = shared
        self._path = path
        self._watch: Watch | None = None
        self._is_cancelled = self._is_holding = False

    def cancel(self) -> None:
        self._is_cancelled = True
        if self._watch:
            self._watch.stop("it was cancelled")

    def hold(self) -> None:
        """Keeps the next cell from starting before the save is in line."""
        self._kernel.queue.hold()
        self._is_holding = True

    def let_go(self) -> None:
        if self._is_holding:
            self._is_holding = False
            self._kernel.queue.release()

    async def save(self, may_fork: bool) -> Json:
        """Saves, and again without any variable at which that stalls."""
        skip = self._kernel.variables.stalled if may_fork else {}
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
            "path": shared.absolute(self._path() or ""),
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
        self.let_go()
        answer = await self._follow(call, snapshot, is_save=True).until_over(cgroup)
        saved = await asyncio.to_thread(shared.snapshots.get, snapshot.id)
        if saved.summary.get("saved_at") == snapshot.summary.get("saved_at"):
            where = self._watch.progress.get("name") if self._watch else None
            raise Failure(answer["error"] or f"the process that saved them ended at {where}")
        if born == kernel.lifecycle.started_at:
            state.unsaved, self.held_for = max(0, state.unsaved - covered[0]), covered[1]
        return saved

    async def restart_and_keep(self) -> Json:
        # In the kernel itself: it is about to end, and there nothing stalls for want of threads.
        await self.save(may_fork=False)
        kernel = self._kernel
        snapshot = await asyncio.to_thread(
            self._shared.snapshots.get, kernel.variables.snapshot or ""
        )
        if self._is_cancelled:
            raise Failure("it was cancelled")
        self.show({"kind": "restoring", "name": None, "fraction": None, "holds_kernel": True})
        with kernel.queue.held():
            try:
                await ensure_async(kernel.manager.parent.restart_kernel(kernel.id, now=False))
            except Exception as error:
                raise Failure(describe_io_error(error)) from None
            watch = self.call_restore(snapshot)
        return await self.finish_restore(snapshot, watch)

    def call_restore(self, snapshot: Snapshot, job: Job | None = None) -> Watch:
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

    async def finish_restore(self, snapshot: Snapshot, watch: Watch) -> Json:
        kernel, state = self._kernel, self._kernel.variables
        answer = await watch.until_over(None)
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
            self.show(
                {
                    "kind": kind,
                    "name": progress.get("name"),
                    "fraction": fraction,
                    "holds_kernel": holds,
                }
            )

        self._watch = Watch(call, snapshot.folder, is_save, on_progress)
        return self._watch

    def show(self, activity: VariablesActivity | None) -> None:
        if activity != self._kernel.variables.activity:
            self._kernel.variables.activity = activity
            self._kernel.changed.emit(self._kernel)
