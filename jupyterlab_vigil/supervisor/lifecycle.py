"""A kernel's start, interrupts, restarts, death and shutdown, and what each does to its queue."""

import asyncio
import subprocess
import time
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from jupyter_core.utils import ensure_async

from ..core.values import one_line
from ..faults import Faults
from ..timer import Timer
from .link import News
from .manager_hooks import surround
from .process import KernelProcess, describe_exit
from .queue import Queue
from .turn import Parts

Phase = Literal["starting", "up", "restarting", "dead", "gone"]

#: What a process sent last may arrive after the news of its death.
_LAST_WORDS_TIME = 0.03
#: A cell at a top-level `await` heeds a signal only when a message wakes its event loop.
_WAKE_DELAY = 0.02


class Lifecycle:
    def __init__(
        self,
        manager: Any,
        parts: Parts,
        queue: Queue,
        faults: Faults,
        on_change: Callable[[], None],
    ) -> None:
        self.phase: Phase = "starting"
        self.started_at: float | None = None
        #: How its last process ended.
        self.cause: str | None = None
        self.process: KernelProcess | None = None
        self.last_memory: int | None = None
        self._manager = manager
        self._line = parts.line
        self._queue = queue
        self._parts = parts
        self._faults = faults
        self._on_change = on_change
        #: It was shut down with `restart=True`, and whoever did so is to start it again.
        self._awaits_start = False
        self._signal = manager.interrupt_kernel
        self._last_words = Timer(self._on_last_words)
        self._wake = Timer(self._wake_cell)

        def guarded(work: Callable[..., object]) -> Callable[..., Any]:
            return partial(faults.call, "follow a kernel", work)

        for method, before, after in (
            ("interrupt_kernel", self._before_interrupt, self._after_interrupt),
            ("restart_kernel", self._before_restart, self._after_restart),
            ("shutdown_kernel", self._before_shutdown, self._after_shutdown),
            ("start_kernel", lambda *args, **kwargs: None, self._after_start),
        ):
            surround(manager, method, guarded(before), guarded(after))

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

    def on_ready(self) -> None:
        self._set("up")
        self._queue.advance()

    def on_news(self, news: News) -> None:
        """Jupyter itself tells what befalls the kernels that it manages."""

    def interrupt(self) -> None:
        """Signals the kernel with no further ado. `Queue.interrupt` is the way to stop a cell."""
        self._begin_signal()

        async def send() -> None:
            try:
                await ensure_async(self._signal())
            except Exception as error:
                self._faults.log.warning("Cannot interrupt %s: %s", self._manager.kernel_id, error)
            self._after_interrupt(None)

        self._faults.spawn("interrupt a kernel", send())

    def restart(self) -> None:
        restart = self._manager.parent.restart_kernel(self._manager.kernel_id, now=True)
        self._faults.spawn("restart a kernel", ensure_async(restart))

    def died(self, cause: str) -> None:
        if self.phase not in ("starting", "up"):
            return
        self._line.drain()
        self._disconnect()
        self.cause = cause
        self._set("dead")
        if not getattr(self._manager, "autorestart", True):
            self._queue.closed = "The kernel is dead"
        self._queue.abandon("died", cause, "The kernel died")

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
        self._on_change()

    def _connect(self) -> None:
        self._disconnect()
        process = getattr(getattr(self._manager, "provisioner", None), "process", None)
        if isinstance(process, subprocess.Popen):
            self.process = KernelProcess(process, self._on_exit)
        self.started_at = time.time()
        self._queue.closed = None
        self._set("starting")
        self._line.open()

    def _disconnect(self) -> None:
        self._last_words.cancel()
        self._line.close()
        if self.process:
            self.process.close()
        self.process = self.last_memory = None

    def _fail(self, cause: str) -> None:
        self._disconnect()
        self.cause = self._queue.closed = cause
        self._set("dead")
        self._queue.abandon("died", cause, cause)

    def _on_exit(self) -> None:
        self._line.pause()
        self._last_words.start(_LAST_WORDS_TIME)

    def _on_last_words(self) -> None:
        if self.process:
            self.died(self.process.cause_of_death(self.last_memory))
        self._line.close()

    def _on_found_dead(self) -> None:
        """Jupyter's own poll: the first news of a kernel with no local process."""
        process = self.process
        self.died(process.cause_of_death(self.last_memory) if process else describe_exit(None))

    def _on_given_up(self) -> None:
        self._on_found_dead()
        self._fail(f"{self.cause or 'The kernel died'}; it could not be restarted")

    def _before_interrupt(self, *args: object, **kwargs: object) -> bool:
        turn = self._queue.turn
        self._queue.interrupt()
        # A turn sends its own signal, when the time is right.
        if turn and not turn.attempt.ending:
            return False
        self._begin_signal()
        return True

    def _begin_signal(self) -> None:
        self._queue.signal_began()
        if self.process:
            self.process.interrupted_at = time.monotonic()

    def _after_interrupt(self, error: BaseException | None) -> None:
        self._queue.signal_ended()
        self._wake.start(_WAKE_DELAY)

    def _wake_cell(self) -> None:
        if self._queue.turn and not self._queue.turn.attempt.ending:
            self._line.probe()

    def _before_restart(self, *args: object, **kwargs: object) -> None:
        if self.phase == "gone":
            return
        if self._last_words.pending:
            self._on_last_words()
        self._line.pause()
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
