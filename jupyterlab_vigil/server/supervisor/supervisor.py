"""Every kernel on the server, and what can be asked of their executions."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast
from weakref import WeakSet

from jupyter_core.utils import ensure_async
from jupyter_server.serverapp import ServerApp

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.errors import Conflict
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.reports import (
    GpuReport,
    JobReport,
    KernelReport,
    SessionReport,
    StatusReport,
)
from jupyterlab_vigil.core.values import Json, iso, well_formed

from ..compat.managers import KernelManager
from ..faults import Faults
from ..jobs.in_steps import reports_of
from ..jobs.store import JobStore
from ..monitor.gpu import GpuMeter
from ..settings import Settings
from ..timer import Timer
from ..transport.link import Link, LinkListener
from .kernel import WatchedKernel
from .lifecycle import Lifecycle
from .sampler import Sampler

_KERNEL_ACTIONS = "https://events.jupyter.org/jupyter_server/kernel_actions/v1"

_SAMPLE_INTERVAL = 1
#: With nothing running, only every so many intervals.
_IDLE_STRIDE = 5
#: Long enough that a kernel between two cells is not reported idle.
_PUBLISH_DELAY = 0.05


class Supervisor:
    """Keeps a `WatchedKernel` for each of Jupyter's kernels, and publishes their changes."""

    def __init__(
        self,
        serverapp: ServerApp,
        open_link: Callable[[KernelManager, LinkListener], Link],
        lifecycle_class: type[Lifecycle],
        store: JobStore,
        settings: Settings,
        faults: Faults,
    ) -> None:
        self.kernels: dict[str, WatchedKernel] = {}
        self.kernel_added: Emitter[[WatchedKernel]] = Emitter(faults.reporter("watch a kernel"))
        #: A kernel's websocket has closed.
        self.client_left: Emitter[[]] = Emitter(faults.reporter("write outputs"))
        self.faults = faults
        self._serverapp = serverapp
        self._open_link = open_link
        self._lifecycle_class = lifecycle_class
        self._store = store
        self._settings = settings
        self._gpus = GpuMeter(faults)
        self._gpus.changed.connect(self._publish_gpus)
        self._published_gpus: list[GpuReport] = []
        self._sampler = Sampler(self.kernels, self._gpus)
        self._managers: WeakSet[KernelManager] = WeakSet()
        self._published: dict[str, KernelReport] = {}
        self._unpublished: set[WatchedKernel] = set()
        self._publish_timer = Timer(self._publish)
        self._sampling: asyncio.Task[None] | None = None
        self._starting: dict[str, asyncio.Task[None]] = {}
        self._stopped = False

    def start(self) -> None:
        assert self._serverapp.event_logger is not None
        self._serverapp.event_logger.add_listener(
            schema_id=_KERNEL_ACTIONS, listener=self._on_kernel_action
        )
        self._sampling = self.faults.spawn("measure kernels", self._sample_forever())

    def stop(self) -> None:
        self._stopped = True
        self._gpus.close()
        if self._sampling:
            self._sampling.cancel()
        for kernel in list(self.kernels.values()):
            kernel.lifecycle.close("lost")
            kernel.queue.skips.finish()

    def watch(self, kernel_id: str) -> WatchedKernel | None:
        kernels = self._serverapp.kernel_manager
        if kernel_id not in self.kernels and kernel_id in kernels and not self._stopped:
            manager = cast(KernelManager, kernels.get_kernel(kernel_id))
            # A kernel that is shutting down is still listed for a while.
            if manager in self._managers:
                return None
            self._managers.add(manager)
            kernel = self.kernels[kernel_id] = WatchedKernel(
                manager,
                partial(self._open_link, manager),
                self._lifecycle_class,
                self._store,
                self._settings,
                self.faults,
            )
            kernel.changed.connect(self._on_kernel_change)
            self._store.remember_kernel(kernel_id)
            self.kernel_added.emit(kernel)
            self._starting[kernel_id] = self.faults.spawn("watch a kernel", self._start(kernel))
            self._on_kernel_change(kernel)
        return self.kernels.get(kernel_id)

    async def watch_from_start(self, kernel_id: str) -> WatchedKernel | None:
        """Watches a kernel, once started. Returns None if it cannot: cells then run as in stock."""
        self.watch(kernel_id)
        if starting := self._starting.get(kernel_id):
            await asyncio.wait([starting])
        return self.kernels.get(kernel_id)

    async def _start(self, kernel: WatchedKernel) -> None:
        try:
            await kernel.lifecycle.start()
        except Exception:
            kernel.lifecycle.close()
            raise
        finally:
            del self._starting[kernel.id]

    async def refresh(self) -> None:
        """Catches up with Jupyter's lists of kernels and sessions, which announce few changes."""
        kernels = self._serverapp.kernel_manager
        for kernel_id in kernels.list_kernel_ids():
            self.watch(kernel_id)
        for kernel in list(self.kernels.values()):
            if kernel.id not in kernels:
                kernel.lifecycle.close()
        if not self.kernels:
            return
        sessions: dict[str, dict[str, SessionReport]] = {}
        for session in await ensure_async(self._serverapp.session_manager.list_sessions()):
            path, kind, name = (
                well_formed(session.get(key) or "") for key in ("path", "type", "name")
            )
            summary = SessionReport(path=path, type=kind, name=name)
            kernel_id = (session["kernel"] or {}).get("id", "")
            sessions.setdefault(kernel_id, {})[session["id"]] = summary
        for kernel in self.kernels.values():
            current = sessions.get(kernel.id, {})
            if (kernel.session_ids, kernel.sessions) != (list(current), list(current.values())):
                kernel.session_ids, kernel.sessions = list(current), list(current.values())
                kernel.changed.emit(kernel)

    def status(self) -> StatusReport:
        return self._status_with([job.to_json() for job in self._store.recent()])

    async def status_in_steps(self) -> StatusReport:
        """As `status`, but lets the event loop run between the parts of large jobs."""
        return self._status_with(await reports_of(self._store.recent()))

    async def fresh_status(self) -> StatusReport:
        """As `status_in_steps`, with any kernel that has only just started."""
        await self.faults.attempt("list kernels", self.refresh())
        await self.faults.attempt("measure kernels", self._sampler.sample_new())
        await self.faults.attempt("read the GPU", self._gpus.refresh())
        return await self.status_in_steps()

    def _status_with(self, jobs: list[JobReport]) -> StatusReport:
        return {
            "kernels": [kernel.to_json() for kernel in self.kernels.values()],
            "jobs": jobs,
            "gpus": self._gpus.reports,
            "notices": self.faults.notices,
            "now": iso(time.time()),
        }

    def cancel_job(self, job_id: str) -> None:
        """Cancels a job, unless it has ended."""
        if (job := self._store.active.get(job_id)) and job.kernel_id in self.kernels:
            self.kernels[job.kernel_id].queue.cancel_job(job)

    def cancel_execution(self, execution_id: str) -> None:
        with suppress(Conflict):
            kernel, execution = self.find_active(execution_id)
            kernel.queue.cancel(execution)

    def find_active(self, execution_id: str) -> tuple[WatchedKernel, Execution]:
        execution = self._store.executions.get(execution_id)
        if execution is None or not execution.active or execution.job.kernel_id not in self.kernels:
            raise Conflict("The execution has ended.")
        return self.kernels[execution.job.kernel_id], execution

    async def _on_kernel_action(self, logger: object, schema_id: str, data: Json) -> None:
        # The event comes just before the kernel is listed, and its session later still.
        for delay in (0, 0.05, 0.5):
            await asyncio.sleep(delay)
            await self.faults.attempt("list kernels", self.refresh())

    def _on_kernel_change(self, kernel: WatchedKernel) -> None:
        if kernel.lifecycle.phase != "gone":
            self._unpublished.add(kernel)
            self._publish_timer.ensure(_PUBLISH_DELAY)
        elif self.kernels.pop(kernel.id, None):
            self._store.forget_kernel(kernel.id)
            self._unpublished.discard(kernel)
            self._published.pop(kernel.id, None)
            self.faults.log.info("Kernel %s: gone", kernel.id)
            self._store.events.publish("kernel_removed", kernel_id=kernel.id)

    def _publish(self) -> None:
        kernels, self._unpublished = self._unpublished, set()
        for kernel in kernels:
            report, before = kernel.to_json(), self._published.get(kernel.id)
            if report == before:
                continue
            self._published[kernel.id] = report
            self._store.events.publish("kernel", kernel=report)
            is_new_state = before is None or before["state"] != report["state"]
            if is_new_state and report["state"] in ("dead", "restarting"):
                self.faults.log.info("Kernel %s: %s", kernel.id, report["state"])

    def _publish_gpus(self) -> None:
        if (gpus := self._gpus.reports) != self._published_gpus:
            self._published_gpus = gpus
            self._store.events.publish("gpus", gpus=gpus)

    async def _sample_forever(self) -> None:
        tick = 0
        while True:
            await asyncio.sleep(_SAMPLE_INTERVAL)
            tick += 1
            if tick % _IDLE_STRIDE == 0:
                await self.faults.attempt("list kernels", self.refresh())
            due = self._store.active or tick % _IDLE_STRIDE == 0
            # Reading a GPU keeps it awake, so that is done only while a page or a client follows.
            if due and self._store.events.published.has_listeners:
                self.faults.call("read the GPU", self._gpus.ask)
            sampling = self._sampler.sample() if due else self._sampler.sample_new()
            await self.faults.attempt("measure kernels", sampling)
