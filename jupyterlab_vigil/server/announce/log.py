"""One line in the server's log for each step in the life of a job."""

import logging
import queue
from collections.abc import Callable
from contextlib import suppress
from logging.handlers import QueueHandler, QueueListener, RotatingFileHandler
from pathlib import Path

from jupyterlab_vigil.core.durations import format_duration
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.values import one_line

from ..faults import Faults

_MAX_FILE_SIZE = 20 * 2**20
_MAX_UNWRITTEN = 50_000


def log_state(faults: Faults, execution: Execution) -> None:
    """
    Logs an execution's new state, without its cause: on a Hub, the log is the admin's.

    The line is written after the next cell has been sent, which it would hold up.
    """
    job = execution.job
    took = ""
    if execution.ended_at and execution.started_at:
        took = f" after {format_duration(execution.ended_at - execution.started_at)}"
    faults.call_soon(
        "log a state",
        faults.log.info,
        "Job %s, execution %s (%s, #%d): %s%s",
        job.id,
        execution.id,
        one_line(job.path or f"kernel {job.kernel_id}"),
        execution.position + 1,
        execution.state,
        took,
    )


class _DroppingHandler(QueueHandler):
    """Drops log lines when its queue is full, where Python's own would print an error."""

    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            super().enqueue(record)


def log_to_file(log: logging.Logger, path: str, level: int) -> Callable[[], None]:
    """Copies the log to a file, in a thread since the disk may be slow. Returns how to stop."""
    file = Path(path).expanduser()
    file.parent.mkdir(parents=True, exist_ok=True)
    file.touch(mode=0o600)
    writer = RotatingFileHandler(file, maxBytes=_MAX_FILE_SIZE, backupCount=2, encoding="utf8")
    writer.setFormatter(
        logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z")
    )
    handler = _DroppingHandler(queue.Queue(_MAX_UNWRITTEN))
    handler.setLevel(level)
    listener = QueueListener(handler.queue, writer)
    listener.start()
    log.addHandler(handler)

    def stop() -> None:
        log.removeHandler(handler)
        listener.stop()
        writer.close()

    return stop
