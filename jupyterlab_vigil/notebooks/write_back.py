"""Writes outputs that no page will save into the notebook's file."""

import asyncio
import time
from collections.abc import Callable

from ..core.errors import NotFound
from ..core.records import Job
from ..faults import Faults, describe_io_error
from ..journal.history import History
from ..journal.ledger import Ledger
from .files import ChangedMeanwhile, Loaded, NotebookFiles
from .notebook import Notebook, Record

#: The least time between writes, at the end of cells and during one...
_GAP_AT_END, _GAP_DURING = 0.5, 5
#: ...and as a multiple of what the last write took, for large notebooks.
_COST_AT_END, _COST_DURING = 5, 30
_FIRST_RETRY, _LAST_RETRY = 1, 60


class WriteBack:
    """One per notebook."""

    def __init__(
        self,
        notebook: Notebook,
        files: NotebookFiles,
        ledger: Ledger,
        faults: Faults,
        drop: Callable[[Notebook, Record], None],
    ) -> None:
        self.notebook = notebook
        self._files = files
        self._ledger = ledger
        self._history = History(ledger)
        self._faults = faults
        self._drop = drop
        self._timer: asyncio.TimerHandle | None = None
        self._written_at = self._cost = 0.0
        self._retry_delay = _FIRST_RETRY
        self._warned: set[Job] = set()

    def at_once(self) -> None:
        self._schedule(0)

    def after_cell(self, job_goes_on: bool = False) -> None:
        # A write competes with the cells that follow, and their ends will bring another.
        gap = max(_GAP_AT_END, self._cost * (_COST_DURING if job_goes_on else _COST_AT_END))
        self._schedule(max(0.05, self._written_at + gap - time.monotonic()))

    def during_cell(self) -> None:
        # People who have a shared document open see output only as it is written.
        watched = any(lease.shared for lease in self.notebook.leases)
        self._schedule(max(_GAP_AT_END if watched else _GAP_DURING, self._cost * _COST_DURING))

    def note_saved(self, record: Record, revision: int) -> None:
        record.saved = revision
        self.note_change(record)

    def note_change(self, record: Record) -> None:
        execution = record.execution
        settled = not (record.unsaved or execution.active)
        if execution.settled != settled:
            execution.settled = settled
            self._ledger.journal.save(execution)

    async def flush(self) -> None:
        notebook = self.notebook
        async with notebook.lock:
            self._ledger.flush_outputs()
            due = [record for record in notebook.records.values() if notebook.is_due(record)]
            if not due:
                return
            if wait := notebook.save_pending:
                self._schedule(wait)
                return
            began, path = time.monotonic(), notebook.path
            try:
                await self._write(path, set(due))
            except ChangedMeanwhile:
                self.after_cell()
            except Exception as error:
                self._failed(path, due, error)
            else:
                self._succeeded()
            self._written_at = time.monotonic()
            self._cost = self._written_at - began

    async def merge(
        self, loaded: Loaded, wanted: Callable[[Record], bool]
    ) -> tuple[bool, dict[Record, int]]:
        """Gives whether a cell changed, and the revision of each record that found its cell."""
        cells = loaded.notebook["cells"]
        placed, replaced = self.notebook.place(cells)
        for record in replaced:
            self._drop(self.notebook, record)
        changed, revisions = False, {}
        for index, record in placed.items():
            cell, execution = cells[index], record.execution
            # An earlier write of Vigil's own is not to be distrusted with the rest of the file.
            to_vouch_for = record.written_in and id(cell) in loaded.untrusted
            if not (wanted(record) or to_vouch_for) or (
                execution.job.forgotten and not execution.area
            ):
                continue
            revision = execution.revision
            outputs = await self._history.shown_outputs(execution)
            if wanted(record) or cell.get("outputs") == outputs:
                changed |= loaded.set_outputs(cell, outputs, execution.execution_count)
                revisions[record] = revision
        return changed, revisions

    async def _write(self, path: str, due: set[Record]) -> None:
        notebook = self.notebook
        loaded = await self._files.read(path)
        if loaded.hash not in notebook.versions.equivalents():
            for record in [each for each in due if _saved_by_its_client(each, loaded)]:
                due.remove(record)
                self._drop(notebook, record)
        notebook.versions.saw(loaded.hash)
        tried = {record: record.execution.revision for record in due}
        changed, revisions = await self.merge(
            loaded, lambda record: record in due and loaded.holds_outputs
        )
        if path != notebook.path:
            raise NotFound("It was renamed.")
        if changed:
            notebook.versions.wrote(await self._files.write(path, loaded))
        for record in due:
            if record in revisions:
                record.written_in = notebook.versions.number
                record.late_writes += not record.execution.active
                self.note_saved(record, revisions[record])
            else:
                record.homeless = tried[record]
        if changed:
            for lease in notebook.leases:
                lease.tell("written")

    def _failed(self, path: str, due: list[Record], error: Exception) -> None:
        if path != self.notebook.path:
            self.at_once()
            return
        reason = (
            "the file no longer exists" if isinstance(error, NotFound) else describe_io_error(error)
        )
        notice = f"Outputs could not be saved to {path}: {reason.rstrip('.')}. The job keeps them."
        for job in {record.execution.job for record in due}:
            self._warned.add(job)
            if job.notice != notice:
                job.notice = notice
                self._faults.log.warning("Job %s: %s", job.id, notice)
                self._ledger.tell_job(job)
        self._schedule(self._retry_delay)
        self._retry_delay = min(2 * self._retry_delay, _LAST_RETRY)

    def _succeeded(self) -> None:
        self._retry_delay = _FIRST_RETRY
        while self._warned:
            job = self._warned.pop()
            job.notice = None
            self._ledger.tell_job(job)

    def _schedule(self, delay: float) -> None:
        """The earliest wish wins."""
        loop = asyncio.get_running_loop()
        if self._timer:
            if self._timer.when() <= loop.time() + delay:
                return
            self._timer.cancel()
        self._timer = loop.call_later(delay, self._fire)

    def _fire(self) -> None:
        self._timer = None
        self._faults.spawn("write outputs", self.flush())


def _saved_by_its_client(record: Record, loaded: Loaded) -> bool:
    """Only Vigil's page says when it saves. For others, a later change to the file must do."""
    execution = record.execution
    if execution.job.origin != "client" or execution.ended_at is None:
        return False
    return record.seen_to_end and loaded.modified > max(
        execution.ended_at, execution.last_output_at or 0
    )
