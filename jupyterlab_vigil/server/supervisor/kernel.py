"""One watched kernel: its parts, built from the bottom up."""

import asyncio
from collections import deque
from contextlib import suppress
from functools import partial

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.reports import KernelReport, SessionReport
from jupyterlab_vigil.core.values import as_dict, as_text, iso

from ..compat.managers import KernelManager, allows_message_type
from ..execution.intake import Intake
from ..execution.interrupts import Interrupter
from ..execution.prompts import Prompts
from ..execution.queue import ExecutionQueue
from ..execution.recorder import OutputRecorder
from ..execution.router import Router
from ..faults import Faults
from ..jobs.store import JobStore
from ..monitor.gpu import GpuShare
from ..monitor.inspector import Inspector
from ..monitor.resources import Usage
from ..settings import Settings
from ..transport.broadcast import Broadcaster
from ..transport.connection import KernelConnection
from ..transport.link import OpenLink
from .control import ManagerControl
from .heartbeat import Heartbeat
from .lifecycle import Lifecycle
from .line_watch import LineWatch
from .memory_watch import MemoryWatch
from .setup import KernelSetup
from .variables_state import VariablesState
from .worker_watch import WorkerWatch

_SAMPLES = 30
_MAX_PROCESSES = 500


class WatchedKernel:
    """Owns the parts that serve one kernel, and reports on it."""

    def __init__(
        self,
        manager: KernelManager,
        open_link: OpenLink,
        lifecycle_class: type[Lifecycle],
        store: JobStore,
        settings: Settings,
        faults: Faults,
    ) -> None:
        self.id = manager.kernel_id
        self.manager = manager
        self.sessions: list[SessionReport] = []
        self.session_ids: list[str] = []
        self.samples: deque[Usage] = deque(maxlen=_SAMPLES)
        self.gpu = GpuShare()
        self._shows_variables = settings.show_variables and self.allows("execute_request")
        self.variables = VariablesState()
        #: Its report may have changed.
        self.changed: Emitter[[WatchedKernel]] = Emitter()

        self.broadcaster = broadcaster = Broadcaster(settings)
        self.recorder = recorder = OutputRecorder(store, settings)
        self.connection = connection = KernelConnection(
            open_link, lambda: faults.call("set up a kernel", self._setup.request)
        )
        interrupter = Interrupter(ManagerControl(manager), connection, faults)
        self.queue = queue = ExecutionQueue(
            connection, broadcaster, recorder, interrupter, store, settings
        )
        self.intake = Intake(self, store, settings)
        self.prompts = Prompts(queue, connection, broadcaster, recorder)
        self.router = Router(queue, self.prompts, connection, broadcaster, recorder, faults)
        if not manager.parent.allow_tracebacks:
            self.router.traceback_replacement = manager.parent.traceback_replacement_message
        self.lifecycle = lifecycle = lifecycle_class(
            manager, queue, interrupter, connection, broadcaster, settings, faults
        )
        # In this order: the second adds lines to the profile that the first has begun.
        self.memory_watch = MemoryWatch(queue, lifecycle, store, settings.on_memory == "interrupt")
        shows_lines = settings.show_lines and self.allows("execute_request")
        self._setup: KernelSetup = KernelSetup(
            manager, connection, lifecycle, faults, shows_lines, settings.show_variables
        )
        self.line_watch = LineWatch(queue, connection, lifecycle, store, faults, shows_lines)
        self._heartbeat = Heartbeat(manager, queue, store, settings.progress_interval, faults.log)

        self.router.aside.connect(WorkerWatch(queue, interrupter, lifecycle, store).handle_message)
        connection.faulted.connect(partial(faults.log.warning, "Kernel %s: %s", self.id))
        queue.sent.connect(lambda in_flight: self.changed.emit(self))
        queue.ended.connect(lambda in_flight: self.changed.emit(self))
        queue.pause_changed.connect(lambda: self.changed.emit(self))
        self.lifecycle.changed.connect(self._on_phase)

    @property
    def name(self) -> str:
        return self.manager.kernel_name

    @property
    def language(self) -> str | None:
        named = as_text(as_dict(self.connection.info.get("language_info")).get("name"))
        if named or not getattr(self.manager, "provisioner", None):
            return named
        return as_text(self.manager.kernel_spec.language)

    @property
    def is_ipykernel(self) -> bool:
        """Whether it reports IPython as its implementation, and Python as its language."""
        return self.connection.info.get("implementation") == "ipython" and self.language == "python"

    @property
    def inspector(self) -> Inspector | None:
        """Where to ask about its variables, if it is up and they can be shown."""
        process = self.lifecycle.local_process
        is_up = self._shows_variables and self.lifecycle.phase == "up"
        return process.inspector if process and is_up else None

    def allows(self, msg_type: str) -> bool:
        return allows_message_type(self.manager.parent, msg_type)

    async def wait_for_start(self) -> None:
        """Waits until it answers. One that is elsewhere may take hours, and is not waited for."""
        while not self.connection.ready.is_set() and not self.lifecycle.is_elsewhere:
            with suppress(TimeoutError):
                await asyncio.wait_for(self.connection.ready.wait(), 1)

    def to_json(self) -> KernelReport:
        lifecycle, phase = self.lifecycle, self.lifecycle.phase
        busy = self.queue.in_flight is not None
        process = lifecycle.local_process
        usage = self.samples[-1] if self.samples and process else None
        return {
            "id": self.id,
            "name": self.name,
            "language": self.language,
            "paths": [session["path"] for session in self.sessions],
            "sessions": self.sessions,
            "state": {"up": "busy" if busy else "idle", "gone": "dead"}.get(phase, phase),
            "alive": phase in ("starting", "up"),
            "busy": busy,
            "variables": self.variables.to_json(),
            "queue_paused": self.queue.is_paused,
            "started_at": iso(lifecycle.started_at),
            "cause": lifecycle.cause,
            "pid": process.pid if process else None,
            "memory": usage.memory if usage else None,
            "memory_limit": usage.limit if usage else None,
            "memory_room": usage.room if usage else None,
            "memory_warning": bool(usage and usage.warning),
            "cpu": usage.cpu if usage else None,
            "samples": [{"cpu": each.cpu, "memory": each.memory} for each in self.samples],
            "processes": list(usage.processes[:_MAX_PROCESSES]) if usage else None,
            "gpu_memory": self.gpu.memory if usage else None,
            "gpu_utilization": self.gpu.utilization if usage else None,
            "shows_variables": self.inspector is not None,
        }

    def _on_phase(self) -> None:
        phase = self.lifecycle.phase
        if phase == "starting":
            self.recorder.reset()
            self.router.handled_earlier = 0
            self.samples.clear()
            self.gpu = GpuShare()
            self.variables.reset()
        elif phase == "gone":
            self.recorder.close()
        elif self.lifecycle.is_elsewhere:
            self.samples.clear()
        if phase != "up":
            self.prompts.close()
        self.changed.emit(self)
