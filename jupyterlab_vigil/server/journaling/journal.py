"""Writes changes to SQLite, off the event loop: states soon, and steady output less often."""

import asyncio
import json
import math
import os
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import TypeVar
from weakref import WeakKeyDictionary, WeakSet

from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.heap import bound_free_memory, release_free_memory
from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.journal import upkeep
from jupyterlab_vigil.journal.liveness import record_alive
from jupyterlab_vigil.journal.schema import default_path

from ..faults import Faults, describe_io_error
from ..settings import Settings
from .database import Database
from .pending import STEADY_INTERVAL, Pending, Write
from .retention import Retention
from .widgets import write_widgets

T = TypeVar("T")

_FLUSH_DELAY = 0.3
_RETRY_DELAY = 1
_UPKEEP_INTERVAL = 30
#: Executions held while the disk is full.
_MAX_UNWRITTEN = 20_000
#: Executions copied out between two turns of the event loop.
_SLICE = 200
_MAX_RENAMES = 1000


class Journal:
    """The durable record of jobs. Whatever happens to its file costs history at most."""

    def __init__(self, settings: Settings, root: str, faults: Faults) -> None:
        self.root = root
        path = settings.journal_path
        self.database = Database(Path(path).expanduser() if path else default_path())
        #: Jobs with these ids passed the bounds, and were dropped.
        self.pruned: Emitter[[list[str]]] = Emitter()
        #: The file was deleted or corrupt, and a new one has taken its place.
        self.replaced: Emitter[[]] = Emitter()
        #: An execution or a job has changed, and is to be written.
        self.marked: Emitter[[Execution | Job]] = Emitter(faults.reporter("checkpoint kernels"))
        self._settings = settings
        self._faults = faults
        self._server = self.database.server
        self._retention = Retention(self.database, settings, root)
        self._renames: deque[Write] = deque(maxlen=_MAX_RENAMES)
        self._pending: WeakKeyDictionary[Execution, Pending] = WeakKeyDictionary()
        self._executions: BoundedDict[Execution, None] = BoundedDict(_MAX_UNWRITTEN)
        self._jobs: BoundedDict[Job, None] = BoundedDict(_MAX_UNWRITTEN)
        self._active: set[Job] = set()
        self._released: WeakSet[Execution] = WeakSet()
        self._generation = 0
        #: When the last write ended, and how long after that the changes since are due.
        self._written_at, self._delay = -math.inf, math.inf
        self._lock = asyncio.Lock()
        self._changed = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []

    async def open(self) -> None:
        bound_free_memory()
        await self._faults.attempt("open the journal", self._keep_up())
        self._tasks = [
            self._faults.spawn("write the journal", self._flush_forever()),
            self._faults.spawn("tidy the journal", self._keep_up_forever()),
        ]

    async def close(self) -> None:
        await self.flush()
        for task in self._tasks:
            task.cancel()
        await self._tolerate(self._retention.close)
        await self.database.close()

    def save_job(self, job: Job) -> None:
        (self._active.add if job.active else self._active.discard)(job)
        self._jobs[job] = None
        self._write_within(STEADY_INTERVAL if job.active else 0)
        self.marked.emit(job)

    def save(self, execution: Execution) -> None:
        if execution not in self._executions:
            self._executions[execution] = None
        self._write_within(self._pending_of(execution).delay(execution))
        self.marked.emit(execution)

    def resume_log(self, execution: Execution, checkpoint: list[int]) -> None:
        self._pending_of(execution).log.resume(checkpoint)

    def log(self, execution: Execution, text: str) -> None:
        log = self._pending_of(execution).log
        log.append(text)
        if execution.area:
            execution.area.log_gap = log.gap

    def release(self, execution: Execution) -> None:
        """Frees an ended execution's outputs from memory, once they are written."""
        self._released.add(execution)
        self.save(execution)

    async def flush(self) -> bool:
        """Writes all that has changed, and returns whether it is now on disk."""
        async with self._lock:
            self._changed.clear()
            self._delay = math.inf
            for _ in range(len(self._executions) // _SLICE + 1):
                if not await self._write_slice():
                    return False
        return True

    async def make_room(self, os_path: str) -> bool:
        """Drops history for a file that did not fit on the same disk. Returns if that helped."""
        if self.database.in_memory:
            return False
        try:
            if os.stat(os.path.dirname(os_path)).st_dev != self.database.path.stat().st_dev:
                return False
        except OSError:
            return False
        async with self._lock:
            dropped, shrank = await self._tolerate(self._retention.make_room) or ([], False)
            self.pruned.emit(dropped)
        if shrank:
            self._faults.log.warning("The journal dropped old history to make room for %s", os_path)
        return shrank

    def rename(self, old: str, new: str) -> None:
        """Updates the stored paths after a file or a folder was renamed."""

        def write(db: sqlite3.Connection) -> None:
            values = {"old": old, "new": new, "root": self.root}
            for table, column, mine in (
                ("jobs", "path", "root = :root"),
                ("executions", "unsaved_in", "job IN (SELECT id FROM jobs WHERE root = :root)"),
            ):
                db.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE ({column} = :old OR ({column} > :old || '/' "
                    f"AND {column} < :old || '0')) AND {mine}",
                    values,
                )

        self._renames.append(write)
        self._write_within(0)

    def _write_within(self, delay: float) -> None:
        self._delay = min(self._delay, delay)
        self._changed.set()

    def _pending_of(self, execution: Execution) -> Pending:
        if (pending := self._pending.get(execution)) is None:
            pending = self._pending[execution] = Pending(self._settings.max_log_size)
        return pending

    async def _write_slice(self) -> bool:
        executions = list(islice(self._executions, _SLICE))
        for execution in executions:
            del self._executions[execution]
        executions = [each for each in executions if not each.job.forgotten]
        jobs = {*self._jobs, *(each.job for each in executions)}
        self._jobs.clear()
        renames, generation = list(self._renames), self._generation
        self._renames.clear()
        if not jobs and not renames:
            return True
        writes = [*renames, *(self._take_job(job) for job in jobs if not job.forgotten)]
        writes += (self._pending_of(each).take(each) for each in executions)

        def write(db: sqlite3.Connection) -> None:
            if generation != self.database.generation:
                # These are changes to what the old file held.
                raise sqlite3.OperationalError("its file was replaced")
            with db:
                db.execute("BEGIN IMMEDIATE")
                record_alive(db, self._server, time.time())
                for each in writes:
                    each(db)

        try:
            await self.database.run(write)
        except (sqlite3.Error, asyncio.CancelledError) as error:
            # They stay ahead of those that have changed since.
            self._executions.update(dict.fromkeys([*executions, *self._executions]))
            self._jobs.update(dict.fromkeys(jobs))
            self._renames.extendleft(reversed(renames))
            self._write_within(0)
            # A cancel also drops a write that the journal's thread has not yet begun.
            if isinstance(error, asyncio.CancelledError):
                raise
            if self._follow_file():
                return await self._write_slice()
            for execution in executions:
                self._pending_of(execution).log.is_stalled = True
            self._faults.show(
                "journal write",
                f"Vigil cannot write its journal: {describe_io_error(error)}. "
                "Cells go on, and recording resumes when it can.",
            )
            return False
        self._faults.clear("journal write")
        self._written_at = time.monotonic()
        for job in jobs:
            if not job.active and job not in self._jobs:
                job.widgets = None
        for execution in executions:
            self._pending[execution].confirm(execution)
            if execution in self._released and execution not in self._executions:
                self._released.remove(execution)
                execution.area, execution.captures = None, {}
                del self._pending[execution]
        return True

    def _take_job(self, job: Job) -> Write:
        row = (job.id, self._server.id, self.root, job.path, job.state, job.created_at)
        ended, body, widgets = job.ended_at, job.summary(), job.widgets

        def write(db: sqlite3.Connection) -> None:
            db.execute(
                "INSERT INTO jobs VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET "
                "server = excluded.server, root = excluded.root, path = excluded.path, "
                "state = excluded.state, ended = excluded.ended, body = excluded.body",
                (*row, ended, json.dumps(body)),
            )
            if widgets:
                write_widgets(db, job.id, widgets, has_ended=ended is not None)

        return write

    async def _flush_forever(self) -> None:
        while True:
            await self._changed.wait()
            await asyncio.sleep(_FLUSH_DELAY)
            if self._changed.is_set() and time.monotonic() < self._written_at + self._delay:
                continue
            flushed = await self._faults.attempt("write the journal", self.flush())
            await self._faults.attempt("tidy the journal", self._prune())
            if not flushed:
                await asyncio.sleep(_RETRY_DELAY)

    async def _keep_up_forever(self) -> None:
        while True:
            await asyncio.sleep(min(_UPKEEP_INTERVAL, self._settings.max_journal_age or 1e9))
            # Tells servers on other hosts that this one lives.
            for job in list(self._active):
                self.save_job(job)
            await self._faults.attempt("tidy the journal", self._keep_up())
            if time.monotonic() < self._written_at + 2 * _UPKEEP_INTERVAL:
                await asyncio.to_thread(release_free_memory)

    async def _keep_up(self) -> None:
        await self._tolerate(lambda db: upkeep.mark_lost(db, time.time(), self._server.id))
        await self._prune()
        while await self._tolerate(self._retention.prune_other_roots):
            pass

    async def _prune(self) -> None:
        while True:
            async with self._lock:
                if not (dropped := await self._tolerate(self._retention.prune)):
                    return
                self.pruned.emit(dropped)

    async def _tolerate(self, work: Callable[[sqlite3.Connection], T]) -> T | None:
        """Runs upkeep, and returns None on a full disk or a lock, which the writes report."""
        try:
            return await self.database.run(work)
        except sqlite3.Error as error:
            self._faults.log.debug("Journal upkeep failed: %s", error)
            return None
        finally:
            self._follow_file()

    def _follow_file(self) -> bool:
        """Shows the file's notice, and starts over if it was replaced. Returns whether it was."""
        if self.database.notice:
            self._faults.show("journal file", self.database.notice)
        else:
            self._faults.clear("journal file")
        if self._generation == self.database.generation:
            return False
        self._generation = self.database.generation
        for execution, pending in list(self._pending.items()):
            pending.start_over(execution)
            self.save(execution)
        self.replaced.emit()
        return True
