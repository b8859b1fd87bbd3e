"""Says on a running cell that a worker process was killed or has crashed."""

import math
import signal
import time

from jupyterlab_vigil.core.messages import Message

from ..execution.interrupts import Interrupter
from ..execution.queue import ExecutionQueue
from ..jobs.store import JobStore
from ..monitor.exits import SIGKILL, describe_exit
from .lifecycle import Lifecycle

#: An interrupt reaches workers too. For so many seconds after one, these exit codes are its doing.
_INTERRUPT_WINDOW, _INTERRUPTED = 3, (1, -signal.SIGINT, 0xC000013A)


class WorkerWatch:
    """Takes the reports of `kernel/workers.py`: it names a cell's first loss, and counts all."""

    def __init__(
        self, queue: ExecutionQueue, interrupter: Interrupter, lifecycle: Lifecycle, store: JobStore
    ) -> None:
        self._queue = queue
        self._lifecycle = lifecycle
        self._store = store
        self._interrupted_at = -math.inf
        interrupter.signalling.connect(self._on_interrupt)

    def handle_message(self, message: Message) -> None:
        execution = self._queue.running
        if message.type != "vigil_worker_lost" or execution is None:
            return
        pid, code = int(message.content["pid"]), int(message.content["code"])
        is_interrupted = time.monotonic() - self._interrupted_at < _INTERRUPT_WINDOW
        if not (is_interrupted and code in _INTERRUPTED):
            loss = f"Worker {pid} {self._describe(code)}"
            execution.first_lost_worker = execution.first_lost_worker or loss
            execution.lost_workers += 1
            self._store.publish(execution)

    def _describe(self, code: int) -> str:
        process = self._lifecycle.local_process
        if code == -SIGKILL and process and process.has_run_out_of_memory():
            return "ran out of memory and was killed by SIGKILL"
        ending = describe_exit(code).replace("Killed", "was killed")
        return ending[0].lower() + ending[1:]

    def _on_interrupt(self) -> None:
        self._interrupted_at = time.monotonic()
