"""Follows one job from its start to its end, through dropped connections."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from ..core.plaintext import count
from ..core.states import ACTIVE
from ..core.summary import deciding_execution, elapsed
from ..core.values import Json
from .client import Client
from .discovery import running_servers
from .errors import UnreachableError
from .stream import ChangeStream

TICK = 0.2
_RECONNECT_PATIENCE = 600
_RETRY_INTERVAL = 0.5


@dataclass(frozen=True)
class Event:
    #: submit, start, output, heartbeat, prompt, notice, kernel, end, or how a cell ended.
    kind: str
    text: str
    #: When it happened, if not just now.
    at: str | None = None
    execution: Json | None = None


class JobFeed:
    def __init__(self, client: Client, job: Json) -> None:
        self.client = client
        self.job = job
        #: The end was told.
        self.over = False
        self._executions: dict[str, Json] = {}
        self._stream: ChangeStream | None = None
        self._seq: int | None = None
        self._kernel: tuple[str, str | None] | None = None
        self._lost_at: float | None = None
        self._submitted = False

    @property
    def executions(self) -> list[Json]:
        return list(self._executions.values())

    def poll(self, wait: float = TICK) -> Iterator[Event]:
        """The events so far, after waiting up to `wait` seconds for one."""
        if not self._submitted:
            self._submitted = True
            what = f"{self.job['path'] or 'no file'}, {count(len(self.job['executions']), 'cell')}"
            yield Event("submit", f"job {self.job['id']}: {what}", self.job["created_at"])
        try:
            yield from self._listen(wait)
        except UnreachableError as error:
            self.close()
            yield from self._wait_for_server(error, wait)

    def close(self) -> None:
        if self._stream:
            self._stream.close()
            self._stream = None

    def _listen(self, wait: float) -> Iterator[Event]:
        if self._stream is None:
            self._stream = ChangeStream(self.client, self._seq)
            yield from self._refresh()
            return
        changes = self._stream.receive(wait)
        self._seq = changes[-1]["seq"] if changes else self._seq
        # The server empties the queue before it says why, and people read the other way round.
        for change in sorted(changes, key=_is_skip):
            kind = change["type"]
            if kind == "execution" and change["execution"]["job_id"] == self.job["id"]:
                yield from self._compare(change["execution"])
            elif kind == "job" and change["job"]["id"] == self.job["id"]:
                yield from self._take_summary(change["job"])
            elif kind == "heartbeat" and change["job_id"] == self.job["id"]:
                execution = self._executions.get(change["execution_id"])
                yield Event("heartbeat", change["text"], execution=execution)
            elif kind == "kernel" and change["kernel"]["id"] == self.job["kernel_id"]:
                yield from self._compare_kernel(change["kernel"])
            elif kind == "kernel_removed" and change["kernel_id"] == self.job["kernel_id"]:
                yield Event("kernel", "shut down")
            elif kind == "snapshot":
                yield from self._refresh()
            if self.over:
                return
        if self.job["state"] not in ACTIVE:
            yield from self._refresh()

    def _refresh(self) -> Iterator[Event]:
        job = self.client.get("jobs", self.job["id"], written=self._ended(self.job))
        if self._ended(job) and not self._ended(self.job):
            job = self.client.get("jobs", job["id"], written=1)
        if self._lost_at is not None:
            self._lost_at = None
            yield Event("notice", "connected again")
        yield from self._take(job)

    @staticmethod
    def _ended(job: Json) -> int | None:
        return None if job["state"] in ACTIVE else 1

    def _take(self, job: Json) -> Iterator[Event]:
        for execution in job["executions"]:
            # Each has its place in the job before any is told of.
            self._executions.setdefault(execution["id"], _unstarted(execution))
        for execution in job["executions"]:
            yield from self._compare(execution)
        yield from self._take_summary(job)
        if self._ended(job):
            self.over = True
            yield Event("end", describe_end(job), job["ended_at"])

    def _take_summary(self, summary: Json) -> Iterator[Event]:
        if summary["notice"] and summary["notice"] != self.job["notice"]:
            yield Event("notice", summary["notice"])
        self.job = {**self.job, **summary}

    def _compare(self, now: Json) -> Iterator[Event]:
        before = self._executions.get(now["id"]) or _unstarted(now)
        if before["state"] not in ACTIVE or _is_stale(now, before):
            return
        self._executions[now["id"]] = now
        if now["started_at"] and not before["started_at"]:
            yield Event("start", now["title"], now["started_at"], now)
        if now["notice"] and now["notice"] != before["notice"]:
            yield Event("notice", now["notice"], execution=now)
        if now["prompt"] and now["prompt"] != before["prompt"]:
            yield Event("prompt", now["prompt"]["text"], execution=now)
        if now["state"] not in ACTIVE:
            parts = (elapsed(now["started_at"], now["ended_at"]), now["cause"])
            text = ": ".join(filter(None, parts)) or now["title"]
            yield Event(now["state"], text, now["ended_at"], now)

    def _compare_kernel(self, kernel: Json) -> Iterator[Event]:
        state = "ready" if kernel["state"] in ("idle", "busy") else kernel["state"]
        if kernel["memory_warning"] and state == "ready":
            state = "close to running out of memory"
        before, self._kernel = self._kernel or ("ready", None), (state, kernel["cause"])
        if state != before[0]:
            told = kernel["cause"] if state != "ready" else None
            yield Event("kernel", f"{state}: {told}" if told else state)

    def _wait_for_server(self, error: UnreachableError, wait: float) -> Iterator[Event]:
        pid = self.client.server.pid
        if pid and all(server.pid != pid for server in running_servers()):
            yield from self._take(self._as_recorded())
            return
        if self._lost_at is None:
            self._lost_at = time.monotonic()
            yield Event("notice", f"{error}; trying again")
        if time.monotonic() - self._lost_at > _RECONNECT_PATIENCE:
            raise error
        time.sleep(min(wait, _RETRY_INTERVAL))

    def _as_recorded(self) -> Json:
        """How the job ended, now that its server is gone."""
        from .offline import read_journal

        for job in read_journal()["jobs"]:
            if job["id"] == self.job["id"] and self._ended(job):
                return dict(job)
        lost = {"state": "lost", "cause": "The server stopped", "prompt": None}
        executions = [
            {**each, **lost} if each["state"] in ACTIVE else each for each in self.executions
        ]
        state = self.job["state"] if self._ended(self.job) else "lost"
        return {**self.job, "state": state, "executions": executions}


def describe_end(job: Json) -> str:
    deciding = deciding_execution(job)
    cause = f": {deciding['cause']}" if deciding and deciding["cause"] else ""
    return (
        f"job {job['id']} {job['state']} after {elapsed(job['created_at'], job['ended_at'])}{cause}"
    )


def _is_skip(change: Json) -> bool:
    return bool(change["type"] == "execution" and change["execution"]["state"] == "skipped")


def _is_stale(change: Json, known: Json) -> bool:
    """A change can be older than what was fetched while it was on its way."""

    def age(execution: Json) -> tuple[bool, int, bool]:
        # An answer is an output, so it makes a revision.
        return bool(execution["started_at"]), execution["revision"], execution["state"] == "input"

    return change["state"] in ACTIVE and age(change) < age(known)


def _unstarted(execution: Json) -> Json:
    return {**execution, "state": "queued", "started_at": None, "prompt": None, "notice": None}
