"""A message through Apprise when a long job needs its user, and no page is there to say so."""

import asyncio
import importlib
import time
from collections.abc import Callable
from weakref import WeakSet

from ..core.durations import format_duration
from ..core.records import Job
from ..core.states import deciding_position
from ..core.values import one_line
from ..faults import Faults
from ..settings import Settings

_MAX_UNDER_WAY = 20

_VERBS = {
    "done": "finished",
    "input": "is waiting for input",
    "error": "failed",
    "timeout": "timed out",
    "interrupted": "was interrupted",
    "died": "stopped: its kernel died",
    "lost": "was lost",
}


class Notifier:
    """Decides which changes of a job are worth a message, and sends it from a thread."""

    def __init__(
        self, settings: Settings, faults: Faults, page_is_open: Callable[[], bool]
    ) -> None:
        self._settings = settings
        self._faults = faults
        self._page_is_open = page_is_open
        self._under_way = 0
        self._prompted: WeakSet[Job] = WeakSet()

    def on_job(self, job: Job) -> None:
        if job.state not in _VERBS or job.started_at is None or not self._settings.notify_urls:
            return
        elapsed = time.time() - job.started_at
        if elapsed < self._settings.notify_after or self._under_way >= _MAX_UNDER_WAY:
            return
        if self._page_is_open() or (job.state == "input" and job in self._prompted):
            return
        if job.state == "input":
            self._prompted.add(job)
        title = f"{one_line(job.path or 'A job')} {_VERBS[job.state]}"
        body = f"{title} after {format_duration(elapsed)}."
        at = deciding_position(job.state, [each.state for each in job.executions])
        if at is not None and job.state != "done":
            cell = job.executions[at]
            number = (at if cell.cell_index is None else cell.cell_index) + 1
            body += f"\nCell {number}: {cell.title}\n{cell.cause or ''}".rstrip()
        self._under_way += 1
        self._faults.spawn("send a notification", self._send(title, body))

    async def _send(self, title: str, body: str) -> None:
        try:
            problem = await asyncio.to_thread(self._deliver, title, body)
        finally:
            self._under_way -= 1
        if problem:
            self._faults.show("notify", f"Vigil could not send a notification: {problem}.")
        else:
            self._faults.clear("notify")

    def _deliver(self, title: str, body: str) -> str | None:
        try:
            apprise = importlib.import_module("apprise")
        except ImportError:
            return "c.Vigil.notify_urls needs `pip install jupyterlab-vigil[notify]`"
        sender = apprise.Apprise()
        # The URLs hold secrets, so they are never quoted.
        unknown = [
            at for at, url in enumerate(self._settings.notify_urls, 1) if not sender.add(url)
        ]
        sent = sender.notify(title=title, body=body, body_format="text")
        if unknown:
            return f"entry {unknown[0]} of c.Vigil.notify_urls is not an Apprise URL"
        return None if sent else "a service in c.Vigil.notify_urls did not take it"
