"""Every active job and the latest ended. All changes to a job pass through here."""

import asyncio
import sqlite3
import time
from functools import partial
from weakref import WeakValueDictionary

from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.errors import Unavailable
from jupyterlab_vigil.core.records import Execution, Job, job_from_json
from jupyterlab_vigil.core.reports import JobReport
from jupyterlab_vigil.core.states import State
from jupyterlab_vigil.core.values import parse_iso
from jupyterlab_vigil.journal import queries

from ..faults import Faults, describe_io_error
from ..journaling import erasure
from ..journaling.journal import Journal
from ..timer import Timer
from .events import EventLog

RECENT_JOBS = 50

_OUTPUT_DELAY = 0.05
_EVENT_DELAY = 0.25
_EXECUTIONS_TO_LEARN_FROM = _EXECUTIONS_TO_LOAD = 2000
_RELOAD_INTERVAL = 1
_MAX_DURATIONS = 10_000


class JobStore:
    """Holds jobs in memory, and sends each change to the event stream and the journal."""

    def __init__(self, journal: Journal, faults: Faults) -> None:
        self.journal = journal
        self.events = EventLog()
        #: Set once the recent jobs of earlier servers are here.
        self.opened = asyncio.Event()
        #: An execution was queued or changed state. This comes before the event is published.
        self.state_changed: Emitter[[Execution]] = Emitter(
            faults.reporter("report on an execution")
        )
        #: Comes soon after an execution's outputs change, and before its next event.
        self.outputs_changed: Emitter[[Execution]] = Emitter(faults.reporter("pass on output"))
        #: A job was submitted or changed state.
        self.job_changed: Emitter[[Job]] = Emitter(faults.reporter("report on a job"))
        #: A client is about to hear of changes. They must outlive the server from then on.
        self.telling: Emitter[[]] = Emitter(faults.reporter("checkpoint kernels"))
        #: Jobs have been dropped from history.
        self.forgot: Emitter[[]] = Emitter()
        self.active: dict[str, Job] = {}
        #: With any older ones that something still refers to.
        self.jobs: WeakValueDictionary[str, Job] = WeakValueDictionary()
        self.executions: WeakValueDictionary[str, Execution] = WeakValueDictionary()
        self._ended: BoundedDict[str, Job] = BoundedDict(RECENT_JOBS)
        #: For each living kernel, its last job that ran and has ended, however long ago.
        self._last_of_kernel: dict[str, Job | None] = {}
        #: How long each piece of code took when it last ran to its end, by its hash.
        self._durations: BoundedDict[int, float] = BoundedDict(_MAX_DURATIONS)
        self._last_created = 0.0
        self._new_output: dict[Execution, None] = {}
        self._unpublished: dict[Execution, None] = {}
        self._output_timer = Timer(self.flush_outputs)
        self._event_timer = Timer(self._publish_all)
        self._reload_timer = Timer(lambda: faults.spawn("read the journal", self._load_history()))
        faults.changed.connect(lambda: self.events.publish("notices", notices=faults.notices))
        journal.pruned.connect(self._on_pruned)
        journal.replaced.connect(self._write_again)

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
        reports = await run(
            lambda db: queries.latest_ended_jobs(db, root, RECENT_JOBS, _EXECUTIONS_TO_LOAD)
        )
        earlier = {report["id"]: self.adopt(report) for report in reversed(reports)}
        # Jobs that have ended meanwhile stay the newest.
        self._ended.update({**earlier, **self._ended})
        for job in self._ended.values():
            self._note_if_last(job)
        for past in await run(lambda db: queries.latest_executions(db, _EXECUTIONS_TO_LEARN_FROM)):
            if past["state"] == "done" and past["started_at"] and past["ended_at"]:
                duration = parse_iso(past["ended_at"]) - parse_iso(past["started_at"])
                self._note_duration(past["code"], duration)

    async def close(self) -> None:
        self._reload_timer.cancel()
        await self.journal.close()

    def adopt(self, report: JobReport) -> Job:
        """Returns the one `Job` object for an ended job that was read from the journal."""
        if (job := self.jobs.get(report["id"])) is None:
            job = self.jobs[report["id"]] = job_from_json(report)
            self.executions.update((each.id, each) for each in job.executions)
        return job

    def resume(self, job: Job) -> None:
        """Takes up a job of an earlier host, which has announced its states so far."""
        self.jobs[job.id] = job
        self.executions.update((each.id, each) for each in job.executions)
        for position, execution in enumerate(job.executions):
            execution.position = position
        if not job.forgotten:
            (self.active if job.active else self._ended)[job.id] = job
            self.journal.save_job(job)

    def recent(self) -> list[Job]:
        """Returns, newest first, the active jobs, the latest ended, and each kernel's last."""
        lasts = (job for job in self._last_of_kernel.values() if job and not job.forgotten)
        jobs = {*self.active.values(), *self._ended.values(), *lasts}
        return sorted(jobs, key=lambda job: job.created_at, reverse=True)

    def remember_kernel(self, kernel_id: str) -> None:
        """Keeps a kernel's last job among the recent ones, until `forget_kernel`."""
        self._last_of_kernel.setdefault(kernel_id, None)

    def forget_kernel(self, kernel_id: str) -> None:
        self._last_of_kernel.pop(kernel_id, None)

    def creation_time(self) -> float:
        """Returns the time, but never the same twice, since history is paged by it."""
        self._last_created = round(max(time.time(), self._last_created + 2e-6), 6)
        return self._last_created

    def add(self, execution: Execution) -> None:
        job = execution.job
        execution.position = len(job.executions)
        execution.estimate = self._durations.get(hash(execution.code.strip()))
        job.executions.append(execution)
        self.executions[execution.id] = execution
        self._announce_state(execution)

    def set_state(self, execution: Execution, state: State, cause: str | None = None) -> None:
        now = time.time()
        execution.state, execution.cause = state, cause
        if state in ("running", "input"):
            execution.started_at = execution.started_at or now
            execution.job.last_started = execution.position
        if state != "input":
            execution.prompt = None
        if not execution.active:
            execution.ended_at, execution.deadline_at = now, None
            execution.paused = execution.stopping = execution.unresponsive = False
            if state == "done" and execution.started_at:
                self._note_duration(execution.code, now - execution.started_at)
        self._announce_state(execution)

    def publish(self, execution: Execution) -> None:
        """Reports a change other than of state, at once."""
        if execution in self._new_output:
            self._flush_output(execution)
        self._unpublished.pop(execution, None)
        execution.refresh(time.time())
        self.journal.save(execution)
        self.events.publish("execution", execution=execution.to_json())

    def publish_soon(self, execution: Execution) -> None:
        self._unpublished[execution] = None
        self._event_timer.ensure(_EVENT_DELAY)

    def publish_job(self, job: Job) -> None:
        self.journal.save_job(job)
        self.events.publish("job", job=job.summary())

    def note_output(self, execution: Execution) -> None:
        """Marks an execution's outputs as changed. It is cheap enough for a flood."""
        execution.revision += 1
        self._new_output[execution] = None
        self._output_timer.ensure(_OUTPUT_DELAY)

    def flush_outputs(self) -> None:
        for execution in list(self._new_output):
            self._flush_output(execution)
            self.journal.save(execution)
            self.publish_soon(execution)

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
        self._note_if_last(job)
        self.job_changed.emit(job)
        self.publish_job(job)

    async def clear_history(self) -> None:
        try:
            await self.delete(await self.ended_jobs_of(None))
        finally:
            self.events.publish("history_cleared")

    async def ended_jobs_of(self, path: str | None) -> list[str]:
        """Returns the ids of the ended jobs that ran or wrote `path`. With None, those of all."""
        await self.journal.flush()
        root = self.journal.root
        stored = await self.journal.database.read(lambda db: erasure.ended_jobs_of(db, root, path))
        known = [job for job in list(self.jobs.values()) if not (job.active or job.forgotten)]
        ids = [job.id for job in known if path is None or path in (job.path, job.output)]
        return list(dict.fromkeys([*stored, *ids]))

    async def delete(self, job_ids: list[str]) -> None:
        """Erases ended jobs from memory and from the journal's file."""
        database, erase = self.journal.database, partial(erasure.delete_jobs, job_ids=job_ids)
        await self.journal.flush()
        await database.read(erase)
        self._forget(job_ids)
        self.events.drop_past()
        self.events.publish("jobs_deleted", job_ids=job_ids)
        # A write that was under way may have put some of them back.
        await self.journal.flush()
        await database.read(erase)
        try:
            await database.run(database.scrubber.scrub)
        except sqlite3.Error as error:
            raise Unavailable(
                "The history is deleted, but the journal's file may still hold its bytes: "
                f"{describe_io_error(error)}. Vigil keeps trying to rewrite the file."
            ) from None

    def _note_duration(self, code: str, seconds: float) -> None:
        self._durations[hash(code.strip())] = round(seconds, 3)

    def _note_if_last(self, job: Job) -> None:
        if job.kernel_id in self._last_of_kernel and not job.active and job.state != "skipped":
            last = self._last_of_kernel[job.kernel_id]
            if last is None or last.created_at <= job.created_at:
                self._last_of_kernel[job.kernel_id] = job

    def _on_pruned(self, job_ids: list[str]) -> None:
        if not job_ids:
            return
        recent = list({job.id for job in self.recent()}.intersection(job_ids))
        self._forget(job_ids)
        if recent:
            self.events.drop_past()
            self.events.publish("jobs_deleted", job_ids=recent)

    def _forget(self, job_ids: list[str]) -> None:
        for job_id in job_ids:
            if (job := self.jobs.get(job_id)) and not job.active:
                job.forgotten = True
                self._ended.pop(job_id, None)
        self.forgot.emit()

    def _write_again(self) -> None:
        """Puts what memory still has into the journal's new file."""
        for execution in list(self.executions.values()):
            execution.outputs_lost = execution.area is None
        for job in self.recent():
            self.journal.save_job(job)
            for execution in job.executions:
                self.journal.save(execution)

    def _announce_state(self, execution: Execution) -> None:
        job = execution.job
        job.forgotten = False
        self.state_changed.emit(execution)
        # Readers learn of a job before its executions, and of its end after theirs.
        if execution.active:
            self.update_job(job)
            self.publish(execution)
        else:
            self.publish(execution)
            self.update_job(job)

    def _flush_output(self, execution: Execution) -> None:
        del self._new_output[execution]
        execution.refresh(time.time())
        self.outputs_changed.emit(execution)

    def _publish_all(self) -> None:
        executions = list(self._unpublished)
        for execution in executions:
            self.publish(execution)
        for job in {execution.job for execution in executions}:
            before = job.eta
            job.update_eta()
            if job.eta != before:
                self.publish_job(job)
