"""Every kernel on the server, and what can be asked of their executions."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any
from weakref import WeakSet

from jupyter_core.utils import ensure_async

from ..core.errors import Conflict
from ..core.records import Execution
from ..core.values import Json, iso, well_formed
from ..faults import Faults
from ..journal.ledger import Ledger
from ..reports import reports_of
from ..settings import Settings
from ..timer import Timer
from .kernel import WatchedKernel
from .link import Link, LinkListener
from .resources import Meter, Reading

_KERNEL_ACTIONS = "https://events.jupyter.org/jupyter_server/kernel_actions/v1"

_SAMPLE_INTERVAL = 1
#: With nothing running, only every so many intervals.
_IDLE_STRIDE = 5
#: Long enough that a kernel between two cells is not reported idle.
_TELL_DELAY = 0.05


class Supervisor:
    def __init__(
        self,
        serverapp: Any,
        open_link: Callable[[Any, LinkListener], Link],
        ledger: Ledger,
        settings: Settings,
        faults: Faults,
    ) -> None:
        self.kernels: dict[str, WatchedKernel] = {}
        #: Called with each kernel as it is first watched.
        self.kernel_listeners: list[Callable[[WatchedKernel], None]] = []
        self.on_client_left: Callable[[], None] = lambda: None
        self.faults = faults
        self._serverapp = serverapp
        self._open_link = open_link
        self._ledger = ledger
        self._settings = settings
        self._meter = Meter()
        self._managers: WeakSet[Any] = WeakSet()
        self._told: dict[str, Json] = {}
        self._untold: set[WatchedKernel] = set()
        self._tell_timer = Timer(self._tell)
        self._sampling: asyncio.Task[None] | None = None
        self._starting: dict[str, asyncio.Task[None]] = {}
        self._sample_lock = asyncio.Lock()
        self._stopped = False

    def start(self) -> None:
        self._serverapp.event_logger.add_listener(
            schema_id=_KERNEL_ACTIONS, listener=self._on_kernel_action
        )
        self._sampling = self.faults.spawn("measure kernels", self._sample_forever())

    def stop(self) -> None:
        self._stopped = True
        if self._sampling:
            self._sampling.cancel()
        for kernel in list(self.kernels.values()):
            kernel.life.close("lost")
            kernel.queue.finish_skipping()

    def watch(self, kernel_id: str) -> WatchedKernel | None:
        kernels = self._serverapp.kernel_manager
        if kernel_id not in self.kernels and kernel_id in kernels and not self._stopped:
            manager = kernels.get_kernel(kernel_id)
            # A kernel that is shutting down is still listed for a while.
            if manager in self._managers:
                return None
            self._managers.add(manager)
            kernel = self.kernels[kernel_id] = WatchedKernel(
                manager,
                partial(self._open_link, manager),
                self._ledger,
                self._settings,
                self.faults,
                self._on_kernel_change,
            )
            for listener in self.kernel_listeners:
                self.faults.call("watch a kernel", listener, kernel)
            self._starting[kernel_id] = self.faults.spawn("watch a kernel", self._start(kernel))
            self._on_kernel_change(kernel)
        return self.kernels.get(kernel_id)

    async def watch_from_start(self, kernel_id: str) -> WatchedKernel | None:
        """None if it cannot be watched. Its cells then run as in stock."""
        self.watch(kernel_id)
        if starting := self._starting.get(kernel_id):
            await asyncio.wait([starting])
        return self.kernels.get(kernel_id)

    async def _start(self, kernel: WatchedKernel) -> None:
        try:
            await kernel.life.start()
        except Exception:
            kernel.life.close()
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
                kernel.life.close()
        if not self.kernels:
            return
        sessions: dict[str, list[Json]] = {}
        for session in await ensure_async(self._serverapp.session_manager.list_sessions()):
            summary = {key: well_formed(session.get(key) or "") for key in ("path", "type", "name")}
            sessions.setdefault((session["kernel"] or {}).get("id", ""), []).append(summary)
        for kernel in self.kernels.values():
            if kernel.sessions != (current := sessions.get(kernel.id, [])):
                kernel.sessions = current
                self._on_kernel_change(kernel)

    async def measure_new(self) -> None:
        """So that a kernel's first report has its memory."""
        if any(each.life.process and not each.readings for each in self.kernels.values()):
            await self._sample()

    def status(self) -> Json:
        return self._status_with([job.to_json() for job in self._ledger.recent()])

    async def status_in_steps(self) -> Json:
        """As `status`, but lets the event loop run between the parts of large jobs."""
        return self._status_with(await reports_of(self._ledger.recent()))

    def _status_with(self, jobs: list[Json]) -> Json:
        return {
            "kernels": [kernel.to_json() for kernel in self.kernels.values()],
            "jobs": jobs,
            "notices": self.faults.notices,
            "now": iso(time.time()),
        }

    def cancel_job(self, job_id: str) -> None:
        """Nothing to do if it has ended."""
        if (job := self._ledger.active.get(job_id)) and job.kernel_id in self.kernels:
            self.kernels[job.kernel_id].queue.cancel_job(job)

    def cancel_execution(self, execution_id: str) -> None:
        with suppress(Conflict):
            kernel, execution = self.find_active(execution_id)
            kernel.queue.cancel(execution)

    def find_active(self, execution_id: str) -> tuple[WatchedKernel, Execution]:
        execution = self._ledger.executions.get(execution_id)
        if execution is None or not execution.active or execution.job.kernel_id not in self.kernels:
            raise Conflict("The execution has ended.")
        return self.kernels[execution.job.kernel_id], execution

    async def _on_kernel_action(self, logger: Any, schema_id: str, data: dict[str, Any]) -> None:
        # The event comes just before the kernel is listed, and its session later still.
        for delay in (0, 0.05, 0.5):
            await asyncio.sleep(delay)
            await self.faults.attempt("list kernels", self.refresh())

    def _on_kernel_change(self, kernel: WatchedKernel) -> None:
        if kernel.life.phase != "gone":
            self._untold.add(kernel)
            self._tell_timer.ensure(_TELL_DELAY)
        elif self.kernels.pop(kernel.id, None):
            self._untold.discard(kernel)
            self._told.pop(kernel.id, None)
            self.faults.log.info("Kernel %s: gone", kernel.id)
            self._ledger.changes.publish("kernel_removed", kernel_id=kernel.id)

    def _tell(self) -> None:
        kernels, self._untold = self._untold, set()
        for kernel in kernels:
            report, before = kernel.to_json(), self._told.get(kernel.id, {})
            if report == before:
                continue
            self._told[kernel.id] = report
            self._ledger.changes.publish("kernel", kernel=report)
            if report["state"] in ("dead", "restarting") and report["state"] != before.get("state"):
                cause = f" ({report['cause']})" if report["cause"] else ""
                self.faults.log.info("Kernel %s: %s%s", kernel.id, report["state"], cause)

    async def _sample_forever(self) -> None:
        tick = 0
        while True:
            await asyncio.sleep(_SAMPLE_INTERVAL)
            tick += 1
            if tick % _IDLE_STRIDE == 0:
                await self.faults.attempt("list kernels", self.refresh())
            due = self._ledger.active or tick % _IDLE_STRIDE == 0
            await self.faults.attempt(
                "measure kernels", self._sample() if due else self.measure_new()
            )

    async def _sample(self) -> None:
        async with self._sample_lock:
            local = {each: each.life.process for each in self.kernels.values() if each.life.process}
            if not local:
                return
            for kernel, process in local.items():
                if kernel.queue.turn or not kernel.readings:
                    process.read_cgroup()
            cgroups = {process.pid: process.cgroup for process in local.values()}
            readings = await asyncio.to_thread(self._meter.read, cgroups)
            for kernel, process in local.items():
                if kernel.life.process is process and (reading := readings.get(process.pid)):
                    kernel.life.last_memory = reading.memory
                    is_news = _is_news(reading, self._told.get(kernel.id, {}))
                    kernel.readings.append(reading)
                    if is_news or kernel.queue.turn:
                        self._on_kernel_change(kernel)


def _is_news(reading: Reading, told: Json) -> bool:
    """An idle kernel's figures jitter, and an idle page should not repaint for that."""
    return (
        abs(reading.memory - (told.get("memory") or 0)) > 2**20
        or abs(reading.cpu - (told.get("cpu") or 0)) >= 1
        or reading.warning != told.get("memory_warning")
    )
