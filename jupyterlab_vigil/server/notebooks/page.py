"""One page's leases and followed outputs, for as long as its event stream is connected."""

import time
from collections.abc import Callable
from dataclasses import replace

from jupyterlab_vigil.core.cells import parse_cell_ref
from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.core.values import Json, as_count, as_dict, as_text

from ..jobs.store import JobStore
from .files import clean_path
from .followed import FollowedOutputs
from .notebook import Lease, Notebook, Record
from .protocol import Opened, ServerMessage
from .registry import Notebooks
from .save_states import SaveEvent, SaveState

_SAVE_TIME = 10
_MAX_LEASES = 1000


def _ids(value: object) -> set[str]:
    return set(filter(None, map(as_text, value))) if isinstance(value, list) else set()


class Page:
    """Answers one page's messages on the event stream, and sends it the outputs that it follows."""

    def __init__(
        self,
        notebooks: Notebooks,
        store: JobStore,
        send: Callable[[ServerMessage], None],
        is_behind: Callable[[], bool],
        may_write: bool,
        may_run: bool = False,
    ) -> None:
        self._notebooks = notebooks
        self._store = store
        self._send = send
        self._may_write = may_write
        self._may_run = may_run
        self._leases: dict[str, Lease] = {}
        self._outputs = FollowedOutputs(store, send, is_behind)
        self._closed = False

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        self._outputs.close()
        while self._leases:
            self._notebooks.release(self._leases.popitem()[1])

    async def receive(self, message: Json) -> None:
        doc, execution_id = (as_text(message.get(key)) or "" for key in ("doc", "id"))
        lease = self._leases.get(doc)
        match message.get("type"):
            case "open":
                await self._open(doc, message)
            case "follow":
                self._hand_over(execution_id)
                await self._outputs.follow(execution_id)
            case "unfollow":
                self._outputs.unfollow(execution_id)
            case "close" if lease and "shown" in message and self._may_write:
                self._notebooks.release_after_conflict(
                    self._leases.pop(doc), _ids(message["shown"])
                )
            case "close" if lease:
                self._notebooks.release(self._leases.pop(doc), message.get("discard") is True)
            case "edited" if lease and self._may_write:
                lease.edited = message.get("edited") is True
            case "saved" if lease and self._may_write:
                self._saved(lease, message)
            case "dismiss" if self._may_write and (found := self._notebooks.find(execution_id)):
                self._dismiss(*found)
            case "withdraw" if self._may_run:
                if execution := self._store.executions.get(execution_id):
                    execution.withdrawn = message.get("withdrawn") is True
                    self._store.journal.save(execution)
            case "clear" if self._may_write and (found := self._notebooks.find(execution_id)):
                self._notebooks.clear(*found)

    def on_drained(self) -> None:
        self._outputs.on_drained()

    async def _open(self, doc: str, message: Json) -> None:
        opened = Opened(
            type="opened", doc=doc, ref=message.get("ref", 0), executions=[], adopt=None
        )
        is_new = doc not in self._leases
        try:
            lease = self._lease(doc, message)
        except Refusal:
            self._send(opened)
            return
        if message.get("saving") and self._may_write:
            lease.saving_until = time.monotonic() + _SAVE_TIME
        notebook = lease.notebook
        for other in notebook.leases - {lease} if is_new else ():
            other.ask_to_reopen()
        if lease.page:
            self._set_saves_widgets(lease, message.get("saves_widgets") is True)
        async with notebook.lock:
            await self._notebooks.recall(notebook)
        records = notebook.records.values()
        for record in [
            each for each in records if each.is_offered and each.execution.job.forgotten
        ]:
            self._notebooks.drop(notebook, record)
        if is_new and any(notebook.is_due(each) and not each.execution.active for each in records):
            # Only the file can tell whether the page is to show such a run, or to offer it.
            await self._notebooks.flush(notebook.path)
        # Waits for a write that is under way, so that the answer covers it.
        async with notebook.lock:
            self._store.flush_outputs()
            self._outputs.send_changes(force=True)
            page_hash = as_text(message.get("hash"))
            executions = [notebook.describe(each, page_hash) for each in notebook.records.values()]
            version = notebook.versions.number_of(page_hash)
            self._send(
                {
                    **opened,
                    "executions": executions,
                    "adopt": notebook.versions.successor(page_hash),
                    "lacks_widgets": notebook.widgets_written_in > version,
                    "open_elsewhere": any(
                        each.page not in (None, lease.page) for each in notebook.leases
                    ),
                }
            )

    def _lease(self, doc: str, message: Json) -> Lease:
        path = clean_path(as_text(message.get("path")) or "")
        lease = self._leases.get(doc)
        if lease is None:
            if len(self._leases) >= _MAX_LEASES or self._closed:
                raise Refusal("No more leases.")
            page = as_text(message.get("page")) if self._may_write else None
            notebook = self._notebooks.writer(path).notebook
            lease = Lease(page, doc, notebook, self._send, self._outputs.follows)
            lease.shared = message.get("shared") is True
            self._leases[doc] = lease
        elif lease.notebook.path != path:
            self._notebooks.move(lease, path)
        lease.notebook.leases.add(lease)
        return lease

    def _set_saves_widgets(self, lease: Lease, is_on: bool) -> None:
        lease.saves_widgets = is_on
        for job in {record.execution.job for record in lease.notebook.records.values()}:
            if job.origin == "page" and job.active and job.saves_widgets != is_on:
                job.saves_widgets = is_on
                job.widgets = job.widgets and replace(job.widgets, models=None)
                self._store.journal.save_job(job)

    def _saved(self, lease: Lease, message: Json) -> None:
        revisions, targets = as_dict(message.get("revisions")), as_dict(message.get("homes"))
        lease.saving_until = 0
        lease.notebook.page_saves += 1
        lease.notebook.saved_by_page = as_text(message.get("hash"))
        writer = self._notebooks.writer(lease.notebook.path)
        unseen = _ids(message.get("unseen"))
        for record in lease.notebook.earlier_runs(revisions):
            # One in doubt may yet be offered: a pending save puts off the look at the file.
            is_owed = record.is_offered or record.state is SaveState.IN_DOUBT
            if not (record.execution.active or is_owed or record.execution.id in unseen):
                self._notebooks.drop(lease.notebook, record)
        # An event may drop a record.
        for execution_id, record in list(lease.notebook.records.items()):
            # The file may have the cell now.
            record.tried = 0
            if (revision := as_count(revisions.get(execution_id))) is not None:
                writer.apply(record, SaveEvent.CELL_SAVED)
                writer.note_saved(record, revision)
            elif execution_id in unseen:
                writer.doubt(record)
            if execution_id in targets:
                writer.set_target_cell(record, parse_cell_ref(targets[execution_id]))
        writer.notices.withdraw_offers()
        writer.after_cell()

    def _dismiss(self, notebook: Notebook, record: Record) -> None:
        writer = self._notebooks.writer(notebook.path)
        writer.give_up(record)
        writer.notices.withdraw_offers()
        for lease in notebook.leases:
            lease.ask_to_reopen()

    def _hand_over(self, execution_id: str) -> None:
        """Makes Vigil a shared document's one writer for a cell, once the page's future fails."""
        if found := self._notebooks.find(execution_id):
            notebook, record = found
            pages = {each.page for each in self._leases.values() if each.shared and each.page}
            if record.execution.page in pages:
                record.apply(SaveEvent.PAGE_LEFT)
                record.saved = 0
                self._notebooks.writer(notebook.path).at_once()
