"""Saved variables, for all of a server's kernels and notebooks."""

import asyncio
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PurePath

from jupyterlab_vigil.core.errors import Forbidden, NotFound, Unavailable
from jupyterlab_vigil.core.records import Job
from jupyterlab_vigil.core.reports import (
    ExecutionReport,
    JobReport,
    MissingVariable,
    SnapshotReport,
)
from jupyterlab_vigil.core.values import iso, parse_iso
from jupyterlab_vigil.journal.queries import JobQuery
from jupyterlab_vigil.journal.schema import default_path

from ..analysis.timelines import Timelines
from ..faults import Faults
from ..jobs.history import History
from ..jobs.store import JobStore
from ..settings import Settings
from ..supervisor.kernel import WatchedKernel
from ..supervisor.supervisor import Supervisor
from .consent import Consent
from .kernel import KernelVariables
from .snapshots import Snapshot, Snapshots

_PRUNE_INTERVAL = 6 * 3600
#: How many of a notebook's latest jobs are searched for the cells that a snapshot lacks.
_MAX_JOBS = 500
_MAX_MISSING = 200


def _is_after(run: ExecutionReport, when: float) -> bool:
    """A lost run's end is only when its server was last seen, which may be before a save."""
    at = run["started_at"] if run["state"] == "lost" else run["ended_at"]
    return at is None or parse_iso(at) > when


class Variables:
    """Gives each kernel its `KernelVariables`, and keeps the snapshots with their notebooks."""

    def __init__(
        self,
        supervisor: Supervisor,
        store: JobStore,
        timelines: Timelines,
        settings: Settings,
        faults: Faults,
    ) -> None:
        folder = Path(settings.variables_path or default_path().with_name("variables")).expanduser()
        self.snapshots = Snapshots(folder.absolute())
        self.consent = Consent(folder.absolute() / "consent.json", settings.save_variables)
        self.settings = settings
        self.faults = faults
        self._root = os.path.realpath(store.journal.root)
        self._events = store.events
        self._history = History(store)
        self._timelines = timelines
        self._supervisor = supervisor
        self._kernels: dict[str, KernelVariables] = {}
        self._moving = asyncio.Lock()
        self._pruning: asyncio.Task[None] | None = None
        if settings.save_variables != "never":
            supervisor.kernel_added.connect(self._on_kernel)
            store.job_changed.connect(self._on_job)

    async def start(self) -> None:
        await asyncio.to_thread(self.consent.load)
        self._pruning = self.faults.spawn("delete old variables", self._prune_forever())

    def stop(self) -> None:
        if self._pruning:
            self._pruning.cancel()

    def of(self, kernel: WatchedKernel) -> KernelVariables:
        self.check_allowed()
        return self._kernels[kernel.id]

    def check_allowed(self) -> None:
        if self.settings.save_variables == "never":
            raise Forbidden("This server saves and restores no variables (c.Vigil.save_variables).")

    def announce(self) -> None:
        """Tells pages that what is saved, or the consent, has changed."""
        self._events.publish("variables_changed")

    def in_use(self) -> set[str | None]:
        """Returns the ids of the snapshots that live kernels save to."""
        return {each.variables.snapshot for each in self._supervisor.kernels.values()}

    def absolute(self, path: str) -> str:
        return os.path.normpath(os.path.join(self._root, path))

    def relative(self, path: str) -> str | None:
        """Returns a path as this server names it, or None if it is outside its root."""
        is_inside = PurePath(path).is_relative_to(self._root)
        return PurePath(path).relative_to(self._root).as_posix() if is_inside else None

    async def saved(self, path: str | None = None) -> list[Snapshot]:
        """Returns the whole snapshots of a notebook, or of all under the root, newest first."""
        found = await asyncio.to_thread(self.snapshots.all)
        paths = ((each, self.relative(each.owner.get("path", ""))) for each in found)
        return [each for each, own in paths if each.summary and own and path in (None, own)]

    async def choose(self, path: str, snapshot_id: str | None = None) -> Snapshot:
        """Returns the snapshot to restore: the one named, or else the notebook's newest."""
        self.check_allowed()
        await self._wait_for_orphans()
        found = [each for each in await self.saved(path) if snapshot_id in (None, each.id)]
        if not found:
            raise NotFound(f"No variables of {path} are saved.")
        await asyncio.to_thread(self.snapshots.check_private, found[0])
        return found[0]

    async def covering(self, job: JobReport) -> Snapshot | None:
        """Returns the last snapshot of the process that ran a job, if that can be restored."""
        if self.settings.save_variables == "never":
            return None
        ended_at = parse_iso(job["ended_at"] or job["created_at"])
        await self._wait_for_orphans()
        for each in await self.saved():
            if each.owner["kernel_id"] == job["kernel_id"] and each.owner["born"] < ended_at:
                await asyncio.to_thread(self.snapshots.check_private, each)
                return each
        return None

    async def _wait_for_orphans(self) -> None:
        """Lets the child of a kernel that has died finish its save, which is the latest."""
        if tasks := [
            each.task for each in self._kernels.values() if each.task and each.is_orphaned
        ]:
            await asyncio.wait(tasks, timeout=30)

    async def describe(self, snapshot: Snapshot) -> SnapshotReport:
        return {
            "id": snapshot.id,
            "path": self.relative(snapshot.owner["path"]) or "",
            "saved_at": iso(snapshot.saved_at),
            "count": snapshot.summary["count"],
            "size": snapshot.summary["size"],
            "dismissed": bool(snapshot.owner.get("dismissed")),
            "missing": await self.explain(snapshot, snapshot.summary["left_out"]),
        }

    async def explain(self, snapshot: Snapshot, reasons: dict[str, str]) -> list[MissingVariable]:
        """Names, with each variable that is missing, the cell that made it."""
        names = list(reasons)[:_MAX_MISSING]
        path = self.relative(snapshot.owner["path"]) or ""
        makers = await self._timelines.makers(path, names, snapshot.saved_at) if names else {}
        return [{"name": name, "reason": reasons[name], "cell": makers.get(name)} for name in names]

    async def uncovered(self, snapshot: Snapshot, path: str, born: float) -> list[ExecutionReport]:
        """Returns the runs of cells that a snapshot's kernel did or owed after it, until `born`."""
        runs: list[ExecutionReport] = []
        with suppress(Unavailable):
            for job in reversed(await self._history.jobs(JobQuery(path=path, limit=_MAX_JOBS))):
                if job["kernel_id"] == snapshot.owner["kernel_id"]:
                    runs += job["executions"]
        return [
            each
            for each in runs
            if each["cell_index"] is not None
            and (each["state"] != "skipped" or each.get("skipped_by"))
            and _is_after(each, snapshot.saved_at)
            and parse_iso(each["queued_at"]) < born
        ]

    async def set_consent(self, path: str | None, agrees: bool) -> None:
        self.check_allowed()
        await asyncio.to_thread(self.consent.set, path and self.absolute(path), agrees)
        self.announce()
        for kernel_id, variables in list(self._kernels.items()):
            if (kernel := self._supervisor.kernels.get(kernel_id)) and not kernel.queue.in_flight:
                variables.save_if_due()

    async def delete(self, snapshot: Snapshot) -> None:
        for kernel in list(self._supervisor.kernels.values()):
            if snapshot.id == kernel.variables.snapshot:
                kernel.variables.unsaved = kernel.variables.computed
                if task := self._kernels[kernel.id].task:
                    self._kernels[kernel.id].cancel()
                    await asyncio.wait([task], timeout=10)
        await asyncio.to_thread(self.snapshots.delete, snapshot)
        self.announce()

    def on_moved(self, old: str, new: str | None) -> None:
        """Follows a notebook or folder that was renamed, or with None, deleted."""
        source = PurePath(self.absolute(old))

        def moved(path: str) -> str | None:
            if not PurePath(path).is_relative_to(source):
                return path
            return new and str(self.absolute(new) / PurePath(path).relative_to(source))

        self.faults.spawn("move saved variables", self._follow(moved))

    async def _follow(self, moved: Callable[[str], str | None]) -> None:
        async with self._moving:
            await asyncio.to_thread(self.consent.follow, moved)
            if await asyncio.to_thread(self.snapshots.follow, moved):
                self.announce()

    def _on_kernel(self, kernel: WatchedKernel) -> None:
        live = self._supervisor.kernels
        self._kernels = {key: it for key, it in self._kernels.items() if key in live or it.task}
        self._kernels[kernel.id] = KernelVariables(kernel, self)

    def _on_job(self, job: Job) -> None:
        """Deletes the snapshot of a fresh job that has ended well, which nothing can follow."""
        kernel = self._supervisor.kernels.get(job.kernel_id)
        if job.fresh and job.state == "done" and kernel and (own := kernel.variables.snapshot):
            self._kernels[kernel.id].cancel()
            self.faults.spawn("delete saved variables", self._delete_by_id(own))

    async def _delete_by_id(self, snapshot_id: str) -> None:
        with suppress(NotFound):
            await self.delete(await asyncio.to_thread(self.snapshots.get, snapshot_id))

    async def _prune_forever(self) -> None:
        while True:
            in_use = self.in_use()
            await asyncio.to_thread(self.snapshots.prune, self.settings.max_variables_age, in_use)
            await asyncio.sleep(_PRUNE_INTERVAL)
