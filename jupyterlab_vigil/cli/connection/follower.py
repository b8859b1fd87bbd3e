"""Follows one job from its start to its end, through dropped connections."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from jupyterlab_vigil.core.naming import job_name
from jupyterlab_vigil.core.plaintext import count
from jupyterlab_vigil.core.reports import ExecutionReport, JobReport, JobSummary, KernelReport
from jupyterlab_vigil.core.states import ACTIVE
from jupyterlab_vigil.core.summary import (
    deciding_execution,
    elapsed,
    missing_output,
    syntax_warning,
)
from jupyterlab_vigil.core.values import Json
from jupyterlab_vigil.keeper.protocol import KeeperDescription

from ..errors import UnreachableError
from .client import RestClient, ServerInfo
from .discovery import running_servers
from .event_stream import EventStream
from .kept import keepers, stand_in_of

POLL_INTERVAL = 0.2
_RECONNECT_TIMEOUT = 600
_RETRY_INTERVAL = 0.5
_STREAM_INTERVAL = 10
_PAUSED = "the kernel's queue is paused; `jupyter vigil unpause` lets it go on"
_NO_SERVER = "the server is gone, and the job goes on; the next server will save its outputs"


@dataclass(frozen=True)
class JobEvent:
    """Something that happened to a job. `watch` prints one line for each."""

    #: submit, start, output, heartbeat, prompt, notice, kernel, end, or how a cell ended.
    kind: str
    text: str
    #: When it happened, if not just now.
    at: str | None = None
    execution: ExecutionReport | None = None


class JobFollower:
    """Turns the server's changes to one job into events, and reconnects when needed."""

    def __init__(self, client: RestClient, job: JobReport) -> None:
        self.client = client
        self.job = job
        #: True once the `end` event has been yielded.
        self.ended = False
        #: Each execution's place in the job, from 1, by its id.
        self.numbers: dict[str, int] = {}
        #: How many cells at its start have ended. `current` keeps it up.
        self.cells_over = 0
        self._executions: dict[str, ExecutionReport] = {}
        self._ids: list[str] = []
        self._started: str | None = None
        self._is_paused = False
        self._stream: EventStream | None = None
        self._seq: int | None = None
        self._kernel: tuple[str, str | None] | None = None
        self._lost_at: float | None = None
        self._submitted = False
        self._next_try = 0.0

    @property
    def executions(self) -> list[ExecutionReport]:
        return list(self._executions.values())

    @property
    def current(self) -> ExecutionReport | None:
        """The cell that runs, or else the first that has not ended."""
        ids, known = self._ids, self._executions
        while self.cells_over < len(ids) and known[ids[self.cells_over]]["state"] not in ACTIVE:
            self.cells_over += 1
        if self._started and known[self._started]["state"] in ACTIVE:
            return known[self._started]
        return known[ids[self.cells_over]] if self.cells_over < len(ids) else None

    def poll(self, wait: float = POLL_INTERVAL) -> Iterator[JobEvent]:
        """Yields the new events, waiting up to `wait` seconds for the first."""
        if not self._submitted:
            self._submitted = True
            what = f"{job_name(self.job)}, {count(len(self.job['executions']), 'cell')}"
            yield JobEvent("submit", f"job {self.job['id']}: {what}", self.job["created_at"])
            for warning in self.job.get("warnings", ()):
                yield JobEvent("notice", warning)
        try:
            yield from self._receive(wait)
        except UnreachableError as error:
            self.close()
            self._next_try = 0
            yield from self._wait_for_server(error, wait)

    def close(self) -> None:
        if self._stream:
            self._stream.close()
            self._stream = None

    def _receive(self, wait: float) -> Iterator[JobEvent]:
        if self._stream is None:
            # Where a proxy lets no websocket through, this asks for the job again and again.
            if time.monotonic() >= self._next_try:
                self._next_try = time.monotonic() + _STREAM_INTERVAL
                with suppress(UnreachableError):
                    self._stream = EventStream(self.client, self._seq)
            yield from self._refresh()
            if not self.ended:
                yield from self._apply_pause(self.client.is_paused(self.job["kernel_id"]))
            if not (self._stream or self.ended):
                time.sleep(wait)
            return
        changes = self._stream.receive(wait)
        self._seq = changes[-1]["seq"] if changes else self._seq
        # The server publishes skipped cells before the failure that caused them. Put it first.
        for change in sorted(changes, key=_is_skip):
            kind = change["type"]
            if kind == "execution" and change["execution"]["job_id"] == self.job["id"]:
                yield from self._apply_execution(change["execution"])
            elif kind == "job" and change["job"]["id"] == self.job["id"]:
                yield from self._apply_summary(change["job"])
            elif kind == "heartbeat" and change["job_id"] == self.job["id"]:
                execution = self._executions.get(change["execution_id"])
                yield JobEvent("heartbeat", change["text"], execution=execution)
            elif kind == "kernel" and change["kernel"]["id"] == self.job["kernel_id"]:
                yield from self._apply_kernel(change["kernel"])
            elif kind == "kernel_removed" and change["kernel_id"] == self.job["kernel_id"]:
                yield JobEvent("kernel", "shut down")
            elif kind == "snapshot":
                yield from self._refresh()
            if self.ended:
                return
        if self.job["state"] not in ACTIVE:
            yield from self._refresh()

    def _refresh(self) -> Iterator[JobEvent]:
        job = self.client.job(self.job["id"], written=_has_ended(self.job))
        if _has_ended(job) and not _has_ended(self.job):
            job = self.client.job(job["id"], written=True)
        if self._lost_at is not None:
            self._lost_at = None
            yield JobEvent("notice", "connected again")
        yield from self._apply_job(job)

    def _apply_job(self, job: JobReport) -> Iterator[JobEvent]:
        for execution in job["executions"]:
            # Register every execution first, so that the first event can say "[1/5]".
            self._register(execution)
        for execution in job["executions"]:
            yield from self._apply_execution(execution)
        yield from self._apply_summary(job)
        if _has_ended(job):
            self.ended = True
            yield JobEvent("end", describe_end(job), job["ended_at"])

    def _register(self, execution: ExecutionReport) -> ExecutionReport:
        """Numbers an execution if it is new, and returns what is known of it so far."""
        if (key := execution["id"]) not in self._executions:
            self._executions[key] = _unstarted(execution)
            self._ids.append(key)
            self.numbers[key] = len(self._ids)
        return self._executions[key]

    def _apply_summary(self, summary: JobSummary) -> Iterator[JobEvent]:
        if summary["notice"] and summary["notice"] != self.job["notice"]:
            yield JobEvent("notice", summary["notice"])
        self.job = {**self.job, **summary}

    def _apply_execution(self, now: ExecutionReport) -> Iterator[JobEvent]:
        before = self._register(now)
        if before["state"] not in ACTIVE or _is_stale(now, before):
            return
        self._executions[now["id"]] = now
        if now["started_at"] and not before["started_at"]:
            self._started = now["id"]
            yield JobEvent("start", now["title"], now["started_at"], now)
        if (warning := syntax_warning(now)) and warning != syntax_warning(before):
            yield JobEvent("notice", warning, execution=now)
        if now["notice"] and now["notice"] != before["notice"]:
            yield JobEvent("notice", now["notice"], execution=now)
        if now["prompt"] and now["prompt"] != before["prompt"]:
            yield JobEvent("prompt", now["prompt"]["text"], execution=now)
        if now["state"] not in ACTIVE:
            parts = (elapsed(now["started_at"], now["ended_at"]), now["cause"])
            text = ": ".join(filter(None, parts)) or now["title"]
            yield JobEvent(now["state"], text, now["ended_at"], now)

    def _apply_pause(self, is_paused: bool) -> Iterator[JobEvent]:
        if is_paused != self._is_paused:
            self._is_paused = is_paused
            yield JobEvent("notice", _PAUSED if is_paused else "the queue goes on")

    def _apply_kernel(self, kernel: KernelReport) -> Iterator[JobEvent]:
        yield from self._apply_pause(kernel.get("queue_paused", False))
        state = "ready" if kernel["state"] in ("idle", "busy") else kernel["state"]
        if kernel["memory_warning"] and state == "ready":
            state = "close to running out of memory"
        before, self._kernel = self._kernel or ("ready", None), (state, kernel["cause"])
        if state != before[0]:
            cause = kernel["cause"] if state != "ready" else None
            yield JobEvent("kernel", f"{state}: {cause}" if cause else state)

    def _wait_for_server(self, error: UnreachableError, wait: float) -> Iterator[JobEvent]:
        old = self.client.server
        is_gone = old.pid and all(each.pid != old.pid for each in running_servers())
        if old.kind == "stand-in" or is_gone:
            kept = [each for each in keepers() if each["kernel"]["id"] == self.job["kernel_id"]]
            if not kept:
                yield from self._apply_job(self._job_from_journal())
                return
            if (new := _host_of(kept[0])) and new != old:
                self.client.move_to(new)
                self._seq = self._lost_at = None
                text = _NO_SERVER if new.kind == "stand-in" else f"now on {new.url}"
                yield JobEvent("notice", text)
                return
        if self._lost_at is None:
            self._lost_at = time.monotonic()
            yield JobEvent("notice", f"{error}; trying again")
        if time.monotonic() - self._lost_at > _RECONNECT_TIMEOUT:
            raise error
        time.sleep(min(wait, _RETRY_INTERVAL))

    def _job_from_journal(self) -> JobReport:
        """Returns the ended job after its server has gone: as recorded, or else as lost."""
        from jupyterlab_vigil.journal.offline import read_status

        for job in read_status()["jobs"]:
            if job["id"] == self.job["id"] and _has_ended(job):
                return job
        executions = [_lost(each) if each["state"] in ACTIVE else each for each in self.executions]
        state = self.job["state"] if _has_ended(self.job) else "lost"
        return {**self.job, "state": state, "executions": executions}


def _host_of(keeper: KeeperDescription) -> ServerInfo | None:
    servers = (each for each in running_servers() if each.pid == keeper["host"]["pid"])
    return stand_in_of(keeper) or next(servers, None)


def describe_end(job: JobReport) -> str:
    deciding = deciding_execution(job)
    reason = (job["state"] == "done" and missing_output(job)) or (deciding and deciding["cause"])
    cause = f": {reason}" if reason else ""
    took, result = elapsed(job["created_at"], job["ended_at"]), job.get("output")
    return f"job {job['id']} {job['state']} after {took}{f' → {result}' if result else ''}{cause}"


def _has_ended(job: JobSummary) -> bool:
    return job["state"] not in ACTIVE


def _is_skip(change: Json) -> bool:
    return bool(change["type"] == "execution" and change["execution"]["state"] == "skipped")


def _is_stale(change: ExecutionReport, known: ExecutionReport) -> bool:
    """Returns whether `change` was overtaken by a newer report fetched over REST."""

    def age(execution: ExecutionReport) -> tuple[bool, int, bool]:
        # Answering a prompt adds an output, which raises the revision.
        return bool(execution["started_at"]), execution["revision"], execution["state"] == "input"

    return change["state"] in ACTIVE and age(change) < age(known)


def _lost(execution: ExecutionReport) -> ExecutionReport:
    return {**execution, "state": "lost", "cause": "The server stopped", "prompt": None}


def _unstarted(execution: ExecutionReport) -> ExecutionReport:
    unset: ExecutionReport = {**execution, "prompt": None, "notice": None, "syntax_error": None}
    return {**unset, "state": "queued", "started_at": None}
