"""Every active job and the latest ended. All changes to a job pass through here."""

import asyncio
import time
from collections.abc import Callable
from weakref import WeakValueDictionary

from ..core.errors import Unavailable
from ..core.records import Execution, Job, job_from_json
from ..core.states import State
from ..core.values import Json, parse_iso
from ..faults import Faults
from ..timer import Timer
from . import queries
from .changes import Changes
from .estimates import Estimates
from .journal import Journal

RECENT_JOBS = 50

_OUTPUT_DELAY = 0.05
_EVENT_DELAY = 0.25
_EXECUTIONS_TO_LEARN_FROM = 2000
_RELOAD_INTERVAL = 1


class Ledger:
    def __init__(self, journal: Journal, faults: Faults) -> None:
        self.journal = journal
        self.changes = Changes()
        #: Set once the recent jobs of earlier servers are here.
        self.opened = asyncio.Event()
        #: Called when an execution is queued or changes state, before anyone is told.
        self.state_listeners: list[Callable[[Execution], None]] = []
        #: Called soon after an execution's outputs change, and before its next state is told.
        self.output_listeners: list[Callable[[Execution], None]] = []
        #: Called when a job is submitted or changes state.
        self.job_listeners: list[Callable[[Job], None]] = []
        self.active: dict[str, Job] = {}
        #: With any older ones that something still refers to.
        self.jobs: WeakValueDictionary[str, Job] = WeakValueDictionary()
        self.executions: WeakValueDictionary[str, Execution] = WeakValueDictionary()
        self._ended: dict[str, Job] = {}
        self._faults = faults
        self._estimates = Estimates()
        self._last_created = 0.0
        self._new_output: dict[Execution, None] = {}
        self._untold: dict[Execution, None] = {}
        self._output_timer = Timer(self.flush_outputs)
        self._event_timer = Timer(self._tell_all)
        self._reload_timer = Timer(lambda: faults.spawn("read the journal", self._load_history()))
        faults.on_change = lambda: self.changes.publish("notices", notices=faults.notices)
        journal.on_pruned = self._forget
        journal.on_replaced = self._write_again

    async def open(self) -> None:
        await self.journal.open()
        await self._load_history()

    async def _load_history(self) -> None:
        try:
            await self._read_history()
        except Unavailable:
            self._reload_timer.start(_RELOAD_INTERVAL)

    async def _read_history(self) -> None:
        run, root = self.journal.database.read, self.journal.root
        query = queries.JobQuery(limit=RECENT_JOBS)
        reports = await run(
            lambda db: [
                queries.read_job(db, job["id"]) for job in queries.find_ended_jobs(db, root, query)
            ]
        )
        earlier = {report["id"]: self.adopt(report) for report in reversed(reports) if report}
        self._ended = {**earlier, **self._ended}
        for past in await run(lambda db: queries.latest_executions(db, _EXECUTIONS_TO_LEARN_FROM)):
            if past["state"] == "done" and past["started_at"]:
                duration = parse_iso(past["ended_at"]) - parse_iso(past["started_at"])
                self._estimates.learn(past["code"], duration)

    async def close(self) -> None:
        self._reload_timer.cancel()
        await self.journal.close()

    def adopt(self, report: Json) -> Job:
        """The one object for an ended job that was read from the journal."""
        if (job := self.jobs.get(report["id"])) is None:
            job = self.jobs[report["id"]] = job_from_json(report)
            self.executions.update((each.id, each) for each in job.executions)
        return job

    def recent(self) -> list[Job]:
        """Every active job and the latest ended, newest first."""
        jobs = [*self.active.values(), *self._ended.values()]
        return sorted(jobs, key=lambda job: job.created_at, reverse=True)

    def creation_time(self) -> float:
        """Now, but never the same twice: history is paged by it."""
        self._last_created = round(max(time.time(), self._last_created + 2e-6), 6)
        return self._last_created

    def add(self, execution: Execution) -> None:
        job = execution.job
        execution.position = len(job.executions)
        execution.estimate = self._estimates.get(execution.code)
        job.executions.append(execution)
        self.executions[execution.id] = execution
        self._state_changed(execution)

    def move(self, execution: Execution, state: State, cause: str | None = None) -> None:
        now = time.time()
        execution.state, execution.cause = state, cause
        if state in ("running", "input") and execution.started_at is None:
            execution.started_at = now
        if state != "input":
            execution.prompt = None
        if not execution.active:
            execution.ended_at, execution.deadline_at = now, None
            execution.paused = execution.stopping = execution.unresponsive = False
            if state == "done" and execution.started_at:
                self._estimates.learn(execution.code, now - execution.started_at)
        self._state_changed(execution)

    def tell(self, execution: Execution) -> None:
        """Reports a change other than of state, at once."""
        if execution in self._new_output:
            self._flush_output(execution)
        self._untold.pop(execution, None)
        execution.refresh(time.time())
        self.journal.save(execution)
        self.changes.publish("execution", execution=execution.to_json())

    def tell_soon(self, execution: Execution) -> None:
        self._untold[execution] = None
        self._event_timer.ensure(_EVENT_DELAY)

    def tell_job(self, job: Job) -> None:
        self.journal.save_job(job)
        self.changes.publish("job", job=job.summary())

    def outputs_changed(self, execution: Execution) -> None:
        """Called for every message of a flood, so it does next to nothing."""
        execution.revision += 1
        self._new_output[execution] = None
        self._output_timer.ensure(_OUTPUT_DELAY)

    def flush_outputs(self) -> None:
        for execution in list(self._new_output):
            self._flush_output(execution)
            self.journal.save(execution)
            self.tell_soon(execution)

    def update_job(self, job: Job) -> None:
        is_new = job.id not in self.jobs
        before = job.state
        job.update_state(time.time())
        if not is_new and job.state == before:
            return
        self.jobs[job.id] = job
        self.active.pop(job.id, None)
        self._ended.pop(job.id, None)
        (self.active if job.active else self._ended)[job.id] = job
        while len(self._ended) > RECENT_JOBS:
            del self._ended[next(iter(self._ended))]
        for listener in self.job_listeners:
            self._faults.call("report on a job", listener, job)
        self.tell_job(job)

    async def clear_history(self) -> None:
        ended = [job.id for job in list(self.jobs.values()) if not job.active]
        await self.journal.clear()
        self._forget(ended)
        # What changed meanwhile was written again.
        await self.journal.clear()
        self.changes.drop_past()
        self.changes.publish("history_cleared")

    def _forget(self, job_ids: list[str]) -> None:
        for job_id in job_ids:
            if (job := self.jobs.get(job_id)) and not job.active:
                job.forgotten = True
                self._ended.pop(job_id, None)

    def _write_again(self) -> None:
        """Puts what memory still has into the journal's new file."""
        for execution in list(self.executions.values()):
            execution.outputs_lost = execution.area is None
        for job in self.recent():
            self.journal.save_job(job)
            for execution in job.executions:
                self.journal.save(execution)

    def _state_changed(self, execution: Execution) -> None:
        job = execution.job
        job.forgotten = False
        for listener in self.state_listeners:
            self._faults.call("report on an execution", listener, execution)
        # Readers learn of a job before its executions, and of its end after theirs.
        if execution.active:
            self.update_job(job)
            self.tell(execution)
        else:
            self.tell(execution)
            self.update_job(job)

    def _flush_output(self, execution: Execution) -> None:
        del self._new_output[execution]
        execution.refresh(time.time())
        for listener in self.output_listeners:
            self._faults.call("pass on output", listener, execution)

    def _tell_all(self) -> None:
        executions = list(self._untold)
        for execution in executions:
            self.tell(execution)
        for job in {execution.job for execution in executions}:
            before = job.eta
            job.update_eta()
            if job.eta != before:
                self.tell_job(job)
