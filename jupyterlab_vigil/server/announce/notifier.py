"""Decides what is worth a message to `notify_urls`, and whether its user has seen it already."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from weakref import WeakKeyDictionary, WeakSet

from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.core.summary import missing_output

from ..faults import Faults
from ..settings import Settings
from .apprise import Webhooks
from .attention import Attention
from .messages import Notification, about_cell, about_job, has_failed

_MAX_UNDER_WAY = 1000
_MAX_SENDING = 4
#: Seconds in which a cell's end may turn out to be its job's, which makes one message of the two.
_JOB_END_DELAY = 0.5
_CLOSE_TIMEOUT = 30


class Notifier:
    """Tells people who are away of failures, long jobs, prompts, and the cells they asked about."""

    def __init__(
        self,
        settings: Settings,
        faults: Faults,
        settle: Callable[[Job], Awaitable[None]],
        footer_for: Callable[[Job], list[str]],
    ) -> None:
        """`settle` waits for a job's file. `footer_for` gives the lines that say where it is."""
        self.attention = Attention()
        self.webhooks = Webhooks(settings.notify_urls, faults)
        #: Jobs of `POST jobs` whose sender, a person at a terminal or an agent, waits for them.
        self.attended: WeakSet[Job] = WeakSet()
        self._settings = settings
        self._faults = faults
        self._settle = settle
        self._footer_for = footer_for
        self._asked_about: set[Execution] = set()
        self._told: WeakKeyDictionary[Job, set[str]] = WeakKeyDictionary()
        self._tasks: dict[asyncio.Task[None], Job] = {}
        self._sending = asyncio.Semaphore(_MAX_SENDING)
        self._is_closing = False
        #: The waits that are under way, each with whether a sign of life from a page ends it.
        self._waits: dict[asyncio.Future[bool], bool] = {}
        self.attention.proven.connect(self._on_attention)

    def start(self) -> None:
        self._faults.spawn("check c.Vigil.notify_urls", self.webhooks.check())

    async def close(self) -> None:
        """Ends every wait, and sends the messages that were held back."""
        self._is_closing = True
        for wait in self._waits:
            if not wait.done():
                wait.set_result(False)
        await self.wait_for(None)

    async def wait_for(self, job: Job | None) -> None:
        """Returns once the messages about `job`, or about any job, have gone out."""
        if tasks := [task for task, about in self._tasks.items() if job in (None, about)]:
            await asyncio.wait(tasks, timeout=_CLOSE_TIMEOUT)

    def on_execution(self, execution: Execution) -> None:
        if execution.notify and not execution.active and self.webhooks.urls:
            self._asked_about.add(execution)
            self._spawn(execution.job, self._tell_of_cell(execution))

    def on_job(self, job: Job) -> None:
        if not self.webhooks.urls or (job.active and job.state != "input"):
            return
        told = self._told.setdefault(job, set())
        if job.state in told:
            return
        told.add(job.state)
        if job.active:
            self._spawn(job, self._tell_of_prompt(job))
            return
        asked = {each for each in self._asked_about if each.job is job}
        self._asked_about -= asked
        is_long = job.started_at is not None and self._seconds_until_long(job) == 0
        if job.state == "interrupted" and job in self.attended:
            is_long = False
        if asked or is_long or not self._is_watched(job):
            self._spawn(job, self._tell_of_end(job, is_toasted=bool(asked) or is_long))

    def _is_watched(self, job: Job) -> bool:
        """Whether whoever started the job is still there to see it fail at once."""
        if job.origin == "page":
            return self.attention.seconds_left > 0
        return job in self.attended or (
            job.origin == "client" and job.executions[-1].sender_present()
        )

    def _seconds_until_long(self, job: Job) -> float:
        return max(0, (job.started_at or 0) + self._settings.notify_after - time.time())

    async def _tell_of_end(self, job: Job, is_toasted: bool) -> None:
        """Sends a job's end if nobody saw its toast or, unless `is_toasted`, if it failed."""
        # Begun before anything is awaited, so that no sign of life is missed.
        seeing = self._is_seen() if is_toasted else asyncio.sleep(0, False)
        settling = self._settle(job) if job.origin == "api" else asyncio.sleep(0)
        is_seen, _ = await asyncio.gather(seeing, settling)
        report = job.to_json()
        # A toast may have come before the write failed.
        is_unsaved = job.origin == "api" and bool(missing_output(report))
        if is_unsaved or (not is_seen if is_toasted else has_failed(report)):
            await self._send(about_job(report, self._footer_for(job)))

    async def _tell_of_cell(self, execution: Execution) -> None:
        await asyncio.sleep(_JOB_END_DELAY)
        if execution in self._asked_about:
            self._asked_about.remove(execution)
            if not await self._is_seen():
                job = execution.job
                cell, footer = execution.to_json(), self._footer_for(job)
                await self._send(about_cell(cell, job.to_json(), footer))

    async def _tell_of_prompt(self, job: Job) -> None:
        """Tells of a job's first prompt that is left unanswered once the job is long."""
        delay = self._seconds_until_long(job)
        is_expected = delay > 0 and job.origin != "page" and self._is_watched(job)
        if not is_expected:
            await self._wait(delay, ends_on_attention=False)
        if is_expected or job.state != "input" or await self._is_seen() or job.state != "input":
            self._told[job].discard("input")
        else:
            await self._send(about_job(job.to_json(), self._footer_for(job)))

    async def _is_seen(self) -> bool:
        """
        Returns whether somebody is there to see a page's toast. One who touched a page a moment ago
        may have left since, so it takes one more sign of life before their attention runs out.
        """
        return await self._wait(self.attention.seconds_left, ends_on_attention=True)

    async def _wait(self, seconds: float, ends_on_attention: bool) -> bool:
        if not seconds or self._is_closing:
            return False
        wait: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._waits[wait] = ends_on_attention
        try:
            with suppress(TimeoutError):
                return await asyncio.wait_for(wait, seconds)
        finally:
            del self._waits[wait]
        return False

    def _on_attention(self) -> None:
        for wait, ends_on_attention in self._waits.items():
            if ends_on_attention and not wait.done():
                wait.set_result(True)

    async def _send(self, notification: Notification) -> None:
        async with self._sending:
            await self.webhooks.send(notification)

    def _spawn(self, job: Job, work: Coroutine[None, None, None]) -> None:
        if len(self._tasks) >= _MAX_UNDER_WAY:
            work.close()
            text = f"Some notifications were dropped, since {_MAX_UNDER_WAY:,} were under way."
            self._faults.show("notify flood", text)
            return
        task = self._faults.spawn("send a notification", work)
        self._tasks[task] = job
        task.add_done_callback(self._tasks.pop)
