"""Every notebook with executions or leases: ties the store, the pages and the files together."""

import asyncio
import posixpath
from collections.abc import Collection
from contextlib import suppress

from jupyter_server.serverapp import ServerApp

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.errors import Refusal, Unavailable
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.values import Json
from jupyterlab_vigil.journal import queries

from ..faults import Faults
from ..jobs.store import JobStore
from .files import Loaded, clean_path
from .notebook import Lease, Notebook, Record
from .save_states import UNWANTED, SaveEvent, SaveState
from .shared import SharedFiles
from .write_back import WriteBack

_CONTENTS_EVENTS = "https://events.jupyter.org/jupyter_server/contents_service/v1"
_MAX_UNUSED = 50
_PROMPT_LATE_WRITES = 3
#: File systems round modification times.
_CLOCK_SLACK = 1


def _renamed(path: str | None, old: str, new: str) -> str | None:
    """Returns what `path` is after the file or folder `old` became `new`."""
    if path is not None and (path == old or path.startswith(f"{old}/")):
        return new + path[len(old) :]
    return path


def _replaces_outputs_now(execution: Execution) -> bool:
    """Whether to clear its cell: one of `POST jobs` starts, or a fresh run stops short of it."""
    job = execution.job
    if execution.state == "skipped":
        return job.fresh and job.executions[0].started_at is not None
    return job.origin == "api" and execution.state == "running"


class Notebooks:
    """Finds the notebook of each execution, and follows notebooks through renames."""

    def __init__(
        self, serverapp: ServerApp, store: JobStore, faults: Faults, writes_files: bool
    ) -> None:
        """Without `writes_files`, outputs stay in the journal for a later server."""
        self.renamed: Emitter[[]] = Emitter()
        #: A file or folder has a new path, or with None, has been deleted.
        self.moved: Emitter[[str, str | None]] = Emitter()
        self._writes_files = writes_files
        self.files = SharedFiles(serverapp, store.journal.make_room)
        self._serverapp = serverapp
        self._store = store
        self._faults = faults
        self._writers: dict[str, WriteBack] = {}
        self._by_execution: dict[str, Notebook] = {}
        store.state_changed.connect(self._on_state)
        store.outputs_changed.connect(self._on_outputs)
        assert serverapp.event_logger is not None
        serverapp.event_logger.add_listener(schema_id=_CONTENTS_EVENTS, listener=self._on_contents)

    def writer(self, path: str) -> WriteBack:
        writer = self._writers.pop(path, None)
        if writer is None:
            self._forget_unused()
            writer = WriteBack(Notebook(path), self.files, self._store, self._faults)
            writer.is_enabled = self._writes_files
            writer.finished_with.connect(self.drop)
        self._writers[path] = writer
        return writer

    def find(self, execution_id: str) -> tuple[Notebook, Record] | None:
        notebook = self._by_execution.get(execution_id)
        return (notebook, notebook.records[execution_id]) if notebook else None

    def drop(self, notebook: Notebook, record: Record) -> None:
        """Forgets a record, so that its output never returns to the cell. The job keeps it."""
        execution = record.execution
        if notebook.records.pop(execution.id, None):
            del self._by_execution[execution.id]
            execution.settled, execution.claimed = True, False
            self._store.journal.save(execution)

    def clear(self, notebook: Notebook, record: Record) -> None:
        """Hides or drops the output so far, which the user has cleared or replaced."""
        execution = record.execution
        for earlier in notebook.earlier_runs({execution.id}):
            if earlier.state in UNWANTED or not earlier.unsaved:
                self.drop(notebook, earlier)
        if execution.active and execution.area:
            execution.area.hide()
            self._store.note_output(execution)
        else:
            self.drop(notebook, record)

    def release(self, lease: Lease, discard: bool = False) -> None:
        """Ends a lease. With `discard`, its user does not want what the page has not saved."""
        notebook, writer = lease.notebook, self.writer(lease.notebook.path)
        notebook.leases.discard(lease)
        for record in [each for each in notebook.records.values() if lease.ran(each)]:
            if notebook.is_attended(record):
                continue
            writer.apply(record, SaveEvent.PAGE_LEFT)
            if discard and (record.unsaved or record.execution.active):
                writer.give_up(record)
        writer.notices.withdraw_offers()
        writer.at_once()
        for other in notebook.leases:
            other.ask_to_reopen()

    def release_after_conflict(self, lease: Lease, shown: Collection[str]) -> None:
        """Ends the lease of a page that has loaded someone else's save in place of these runs."""
        notebook, writer = lease.notebook, self.writer(lease.notebook.path)
        self.release(lease)
        for record in list(notebook.records.values()):
            if lease.ran(record):
                record.page = None
            if record.execution.id in shown:
                writer.doubt(record)

    def move(self, lease: Lease, path: str) -> None:
        """Follows a Save As: what this page runs goes on in the new file."""
        old, new = lease.notebook, self.writer(path).notebook
        for record in [each for each in old.records.values() if lease.owns(each)]:
            self.drop(old, record)
            job = record.execution.job
            job.target = path
            if job.active and job.path != path:
                job.path = path
                self._store.publish_job(job)
            self._add(new, Record(record.execution))
        self.release(lease)
        lease.notebook = new

    def review(self) -> None:
        """Writes whatever is due, after someone who might have saved it has left."""
        for writer in self._writers.values():
            writer.at_once()

    async def flush(self, path: str | None = None) -> None:
        writers = [each for key, each in self._writers.items() if path in (None, key)]
        await asyncio.gather(*(writer.flush() for writer in writers))

    async def close(self) -> None:
        for writer in self._writers.values():
            writer.notebook.leases.clear()
        await self.flush()

    async def read_live(self, path: str) -> Loaded:
        """Reads a notebook, and adds the outputs that its file does not have yet."""
        writer = self.writer(path)
        async with writer.notebook.lock:
            loaded = await self.files.read(path)
            await writer.merge(loaded, lambda record: record.unsaved)
        return loaded

    def resume(self, execution: Execution) -> None:
        """Takes up an execution of an earlier host. No page has a lease on it any more."""
        if execution.id not in self._by_execution:
            saved = execution.revision if execution.settled and execution.may_write else 0
            self._claim(Record(execution, saved=saved))
        if found := self.find(execution.id):
            self._schedule(*found)

    async def recall_all(self) -> None:
        """Writes the outputs of jobs that ended while there was no server."""
        journal = self._store.journal
        with suppress(Unavailable):
            for path in await journal.database.read(
                lambda db: queries.unsaved_paths(db, journal.root, _MAX_UNUSED)
            ):
                notebook = self.writer(path).notebook
                async with notebook.lock:
                    await self.recall(notebook)

    async def recall(self, notebook: Notebook) -> None:
        """Takes up the outputs that an earlier server did not get into the file."""
        if notebook.recalled or not self._writes_files:
            return
        notebook.recalled = True
        journal = self._store.journal
        try:
            found = await journal.database.read(
                lambda db: queries.jobs_unsaved_in(db, journal.root, notebook.path)
            )
        except Unavailable:
            notebook.recalled = False
            return
        if not found:
            return
        try:
            modified = await self.files.modified_at(notebook.path)
        except Refusal:
            return
        earlier = []
        for report, ids in found:
            job = self._store.adopt(report)
            # Of a job that this server has dealt with, memory knows better than the journal.
            is_known, job.target = job.target is not None, notebook.path
            for execution in job.executions:
                if execution.id not in ids or execution.id in self._by_execution:
                    continue
                if is_known and execution.settled:
                    continue
                # A file that has changed since stays as it is. A page's run is then offered back.
                is_saved_over = modified > execution.last_word + _CLOCK_SLACK
                execution.settled = is_saved_over and job.origin != "page"
                if execution.settled:
                    journal.save(execution)
                else:
                    state = SaveState.IN_DOUBT if is_saved_over else SaveState.HELD
                    earlier.append(Record(execution, state))
                    self._by_execution[execution.id] = notebook
        for obsolete in notebook.add_earlier(earlier):
            self.drop(notebook, obsolete)
        self.writer(notebook.path).at_once()

    def _add(self, notebook: Notebook, record: Record) -> None:
        self._by_execution[record.execution.id] = notebook
        record.execution.claimed = True
        for obsolete in notebook.add(record):
            self.drop(notebook, obsolete)
        self.writer(notebook.path).note_change(record)

    def _on_state(self, execution: Execution) -> None:
        if execution.state == "queued":
            self._claim(Record(execution))
        if found := self.find(execution.id):
            notebook, record = found
            if _replaces_outputs_now(execution):
                self._store.note_output(execution)
                self._add(notebook, record)
            is_client = execution.job.origin == "client"
            if is_client and not execution.active and notebook.is_attended(record):
                record.apply(SaveEvent.CLIENT_SAW_END)
            self._schedule(notebook, record)

    def _claim(self, record: Record) -> None:
        execution = record.execution
        target = execution.job.target
        if target is None or not (execution.cell_id or execution.twin):
            return
        try:
            notebook = self.writer(clean_path(target)).notebook
        except Refusal:
            return
        self._add(notebook, record)
        self._offer(notebook, record)
        for lease in notebook.leases:
            if lease.owns(record):
                execution.job.saves_widgets = lease.saves_widgets

    def _offer(self, notebook: Notebook, record: Record) -> None:
        for lease in notebook.leases:
            if not lease.owns(record) and not lease.follows(record.execution.id):
                lease.send(
                    {"type": "claim", "doc": lease.doc, "execution": notebook.describe(record)}
                )

    def _on_outputs(self, execution: Execution) -> None:
        if found := self.find(execution.id):
            self._schedule(*found)
            if not execution.active:
                self._offer(*found)

    def _schedule(self, notebook: Notebook, record: Record) -> None:
        writer, execution = self._writers[notebook.path], record.execution
        writer.note_change(record)
        if notebook.is_due(record):
            # A background thread may print for hours after its cell has ended.
            if execution.active or record.late_writes > _PROMPT_LATE_WRITES:
                writer.during_cell(execution)
            else:
                writer.after_cell(execution.state == "done" and execution.job.executions[-1].active)

    def _forget_unused(self) -> None:
        unused = [
            writer.notebook
            for writer in self._writers.values()
            if not writer.notebook.leases and not writer.notebook.lock.locked()
        ]
        for notebook in unused[:-_MAX_UNUSED]:
            if not any(record.execution.active for record in notebook.records.values()):
                self._forget(notebook)

    def _forget(self, notebook: Notebook) -> None:
        """Drops a notebook from memory. What is unsaved stays so in the journal, for `recall`."""
        del self._writers[notebook.path]
        for execution_id in notebook.records:
            del self._by_execution[execution_id]
        notebook.records = {}

    async def _on_contents(self, logger: object, schema_id: str, data: Json) -> None:
        if data.get("action") == "rename":
            old, new = data["source_path"].strip("/"), data["path"].strip("/")
            await self._faults.attempt("follow a rename", self._rename(old, new))
            self.moved.emit(old, new)
        elif data.get("action") == "delete":
            self.moved.emit(data["path"].strip("/"), None)

    async def _rename(self, old: str, new: str) -> None:
        for path, writer in list(self._writers.items()):
            if (moved := _renamed(path, old, new)) and moved != path:
                self._rekey(writer, moved)
        for job in list(self._store.jobs.values()):
            job.target, job.output = _renamed(job.target, old, new), _renamed(job.output, old, new)
            if (path_now := _renamed(job.path, old, new)) != job.path:
                job.path = path_now
                self._store.publish_job(job)
        # With no page to do this, the notebook would lose its kernel when it is next opened.
        sessions = self._serverapp.session_manager
        session: Json
        for session in await sessions.list_sessions():
            if (moved := _renamed(session["path"], old, new)) and moved != session["path"]:
                name = posixpath.basename(moved)
                await sessions.update_session(session["id"], path=moved, name=name)
        self._store.journal.rename(old, new)
        self.renamed.emit()

    def _rekey(self, writer: WriteBack, path: str) -> None:
        notebook = writer.notebook
        if replaced := self._writers.get(path):
            for lease in replaced.notebook.leases:
                lease.notebook = notebook
                notebook.leases.add(lease)
            self._forget(replaced.notebook)
        self._writers[path] = self._writers.pop(notebook.path)
        notebook.path = path
        writer.at_once()
