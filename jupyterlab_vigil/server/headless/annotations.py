"""What Vigil itself writes into the outputs of `POST jobs`, for those who read only the file."""

import time

from jupyterlab_vigil.core.records import Execution

from ..execution.recorder import add_output
from ..execution.replies import error_content
from ..jobs.store import JobStore

_WORDS = {"timeout": "timed out", "input": "waiting for input", "died": "kernel died"}


def annotate(store: JobStore, execution: Execution) -> None:
    job, state = execution.job, execution.state
    if job.origin != "api":
        return
    if state in ("died", "timeout"):
        add_output(store, execution, "error", error_content(state, execution.cause or ""))
    if job.markers:
        line = f"[vigil] {_WORDS.get(state, state)} {time.strftime('%Y-%m-%d %H:%M:%S %Z')}"
        cause = f": {execution.cause}" if execution.cause else ""
        add_output(store, execution, "stream", {"name": "stderr", "text": f"{line}{cause}\n"})
