"""A kernel's start, interrupts, restarts, death and shutdown, and what each does to its queue."""

import asyncio
import subprocess
import time
from collections.abc import Callable
from functools import partial
from typing import Literal

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.values import one_line

from ..compat.manager_hooks import wrap_method
from ..compat.managers import KernelManager
from ..execution.inflight import InFlightRequest
from ..execution.interrupts import Interrupter
from ..execution.queue import ExecutionQueue
from ..faults import Faults
from ..monitor.exits import describe_exit
from ..monitor.process import Death, KernelProcess, ReportedProcess
from ..settings import Settings
from ..timer import Timer
from ..transport.broadcast import Broadcaster
from ..transport.connection import KernelConnection

Phase = Literal["starting", "up", "restarting", "dead", "gone"]

#: A process's last messages may arrive this long after its exit is noticed.
_LAST_MESSAGES_TIME = 0.03


class Lifecycle:
    """Follows a kernel from process to process, and opens and closes its connection and queue."""

    def __init__(
        self,
        manager: KernelManager,
        queue: ExecutionQueue,
        interrupter: Interrupter,
        connection: KernelConnection,
        broadcaster: Broadcaster,
        settings: Settings,
        faults: Faults,
    ) -> None:
        self.phase: Phase = "starting"
        self.changed: Emitter[[]] = Emitter()
        self.started_at: float | None = None
        #: How its last process ended.
        self.cause: str | None = None
        self.death: Death | None = None
        self.process: KernelProcess | None = None
        self.last_memory: int | None = None
        self._manager = manager
        self._queue = queue
        self._interrupter = interrupter
        self._connection = connection
        self._broadcaster = broadcaster
        self._settings = settings
        self._faults = faults
        #: It was shut down with `restart=True`, and whoever did so is to start it again.
        self._awaits_start = False
        self._death_timer = Timer(self._declare_death)
        connection.became_ready.connect(self._on_ready)
        interrupter.signalling.connect(self._on_signal)
        queue.sent.connect(self._on_sent)

        def guarded(work: Callable[..., object]) -> Callable[..., object]:
            return partial(faults.call, "follow a kernel", work)

        for method, before, after in (
            ("interrupt_kernel", self._before_interrupt, self._after_interrupt),
            ("restart_kernel", self._before_restart, self._after_restart),
            ("shutdown_kernel", self._before_shutdown, self._after_shutdown),
            ("start_kernel", lambda *args, **kwargs: None, self._after_start),
        ):
            wrap_method(manager, method, guarded(before), guarded(after))

    @property
    def is_elsewhere(self) -> bool:
        """Whether its process only launches it elsewhere, as `ssh` and `srun` do."""
        return self.process is not None and self.process.place.is_elsewhere

    @property
    def local_process(self) -> KernelProcess | None:
        """Its process, if that is the kernel or an ancestor of it, and so worth measuring."""
        return None if self.is_elsewhere else self.process

    async def start(self) -> None:
        try:
            await asyncio.shield(asyncio.wrap_future(self._manager.ready))
        except Exception as error:
            self._fail(f"The kernel did not start: {one_line(str(error))}")
            return
        if self.phase == "starting":
            self._manager.add_restart_callback(self._on_found_dead, "restart")
            self._manager.add_restart_callback(self._on_given_up, "dead")
            self._connect()

    def died(self, death: Death) -> None:
        if self.phase not in ("starting", "up"):
            return
        has_started = self.phase == "up"
        self._connection.drain()
        self._disconnect()
        self.death, self.cause = death, death.cause + death.describe_words()
        self._set("dead")
        if not getattr(self._manager, "autorestart", True):
            self._queue.closed = "The kernel is dead"
        why = "The kernel died" if has_started else f"The kernel did not start: {self.cause}"
        self._queue.abandon("died", death.cause, why)

    def close(self, state: Literal["interrupted", "lost"] = "interrupted") -> None:
        """Stops watching: the kernel is gone, or with "lost", the server is going."""
        if self.phase == "gone":
            return
        cause = "The kernel was shut down" if state == "interrupted" else "The server stopped"
        self._disconnect()
        self._queue.closed = cause
        self._queue.abandon(state, cause, cause)
        self._set("gone")

    def _set(self, phase: Phase) -> None:
        self.phase = phase
        self.changed.emit()

    def _on_ready(self) -> None:
        if self._manager.execution_state == "starting":
            self._manager.execution_state = "idle"
        self._set("up")
        self._queue.advance()

    def _on_sent(self, in_flight: InFlightRequest) -> None:
        if in_flight.execution:
            self.cause = None
            if self.process:
                self.process.begin_cell()

    def _on_signal(self) -> None:
        if self.process:
            self.process.interrupted_at = time.monotonic()

    def _connect(self) -> None:
        self._disconnect()
        process = getattr(getattr(self._manager, "provisioner", None), "process", None)
        if isinstance(process, subprocess.Popen | ReportedProcess):
            self.process = KernelProcess(process)
            self.process.exited.connect(self._on_exit)
        self.started_at, self.death = time.time(), None
        self._queue.closed = None
        self._set("starting")
        self._connection.open()

    def _disconnect(self) -> None:
        self._death_timer.cancel()
        self._connection.close()
        if self.process:
            self.process.close()
        self.process = self.last_memory = None

    def _fail(self, cause: str) -> None:
        self._disconnect()
        self.cause = self._queue.closed = cause
        self._set("dead")
        self._queue.abandon("died", cause, cause)

    def _on_exit(self) -> None:
        self._connection.pause()
        # A link that numbers messages has passed on the last ones before it reports the exit.
        self._death_timer.start(0 if self._connection.position else _LAST_MESSAGES_TIME)

    def _declare_death(self) -> None:
        if self.process:
            self.died(self.process.death(self.last_memory))
        self._connection.close()

    def _on_found_dead(self) -> None:
        """Handles a death that Jupyter's poll found: the first sign, with no local process."""
        process = self.process
        self.died(process.death(self.last_memory) if process else Death(describe_exit(None)))

    def _on_given_up(self) -> None:
        self._on_found_dead()
        self._fail(f"{self.cause or 'The kernel died'}; it could not be restarted")

    def _before_interrupt(self, *args: object, **kwargs: object) -> bool:
        """Routes Stop through the queue. Returns whether Jupyter is to send the signal itself."""
        in_flight = self._queue.in_flight
        self._queue.interrupt()
        if in_flight and not in_flight.request_state.ending:
            return False
        if self.phase == "starting" and self.is_elsewhere:
            # The signal would end the launcher, and so give up its place in a cluster's queue.
            return False
        self._interrupter.begin_signal()
        return True

    def _after_interrupt(self, error: BaseException | None) -> None:
        self._interrupter.end_signal()

    def _before_restart(self, *args: object, **kwargs: object) -> None:
        if self.phase == "gone":
            return
        if self._death_timer.pending:
            self._declare_death()
        self._connection.pause()
        # What was sent to a dead kernel is meant for the next.
        after_death = self.phase == "dead"
        self._set("restarting")
        if not after_death:
            cause = "The kernel was restarted"
            self._queue.abandon("interrupted", cause, cause)

    def _after_restart(self, error: BaseException | None) -> None:
        if self.phase == "gone":
            return
        if error:
            self._fail(f"The kernel could not be restarted: {one_line(str(error))}")
        else:
            self._connect()

    def _before_shutdown(self, now: bool = False, restart: bool = False, **kwargs: object) -> None:
        self._awaits_start = restart
        if restart:
            self._before_restart()
        else:
            self.close()

    def _after_shutdown(self, error: BaseException | None) -> None:
        if error:
            self.close()

    def _after_start(self, error: BaseException | None) -> None:
        if self._awaits_start:
            self._awaits_start = False
            self._after_restart(error)
