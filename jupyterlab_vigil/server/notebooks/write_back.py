"""Writes outputs that no page will save into the notebook's file."""

import asyncio
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from weakref import WeakSet

from jupyterlab_vigil.core.atomic_file import ChangedMeanwhile
from jupyterlab_vigil.core.cells import CellRef
from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.errors import NotFound
from jupyterlab_vigil.core.outputs.output import has_nested_values, savable
from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.core.values import Json

from ..faults import Faults
from ..jobs.history import History
from ..jobs.store import JobStore
from ..timer import Timer
from .files import Loaded, NotebookFiles
from .notebook import Notebook, Record
from .notices import SaveNotices
from .save_states import SaveEvent, SaveState
from .widget_state import merge_widget_state

#: Seconds between writes at the ends of cells, and the same as a multiple of what the last write
#: took: once the job is over, and while it goes on.
_LEAST_GAP, _COST_AT_END, _COST_DURING = 0.5, 5, 30
#: During a cell, the gap is three times the cell's age, within these bounds...
_GAP_DURING, _STEADY_GAP = 5, 60
#: ...or as long as keeps the writes to so many bytes a second. Each rewrites the whole file.
_BYTES_PER_SECOND = 30_000
_SOON = 0.05
_FIRST_RETRY, _LAST_RETRY = 1, 60
_LONGEST_WRITE = 5
_FEW_OUTPUTS = 100


class WriteBack:
    """Decides when one notebook's file is written, and merges the due outputs into it."""

    def __init__(
        self, notebook: Notebook, files: NotebookFiles, store: JobStore, faults: Faults
    ) -> None:
        self.notebook = notebook
        self.is_enabled = True
        #: A record's output is never to be written, and the record can go.
        self.finished_with: Emitter[[Notebook, Record]] = Emitter()
        self._files = files
        self._store = store
        self._history = History(store)
        self._timer = Timer(lambda: faults.spawn("write outputs", self.flush()))
        self._written_at = self._cost = 0.0
        #: During a write, the calls that ask for the next one: a gap counts from the write's end.
        self._deferred: dict[object, Callable[[], None]] | None = None
        self._file_size = 0
        self._retry_delay = _FIRST_RETRY
        self.notices = SaveNotices(notebook, store, faults.log)
        #: Jobs during which the file was found to be gone.
        self._missed_file: WeakSet[Job] = WeakSet()

    def expect_job(self, loaded: Loaded) -> None:
        """Delays a starting job's first write, if the file is large."""
        self._cost, self._file_size = loaded.write_time, loaded.size
        if self._cost * _COST_DURING > _LEAST_GAP:
            self._written_at = time.monotonic()

    def at_once(self) -> None:
        self._timer.start_within(0)

    def after_cell(self, job_goes_on: bool = False) -> None:
        # A write competes with the cells that follow, and their ends will bring another.
        gap = max(_LEAST_GAP, self._cost * (_COST_DURING if job_goes_on else _COST_AT_END))
        if self._deferred is not None:
            self._deferred[job_goes_on] = partial(self.after_cell, job_goes_on)
        else:
            self._timer.start_within(max(_SOON, self._written_at + gap - time.monotonic()))

    def during_cell(self, execution: Execution) -> None:
        """Schedules a write of growing output. Pages get that from the server, so it can wait."""
        if self._deferred is not None:
            self._deferred[execution] = partial(self.during_cell, execution)
            return
        # People who have a shared document open see output only as it is written.
        if any(lease.shared for lease in self.notebook.leases):
            self._timer.start_within(max(_LEAST_GAP, self._cost * _COST_AT_END))
            return
        age = time.time() - (execution.started_at or time.time())
        size = self._file_size + (execution.area.size if execution.area else 0)
        gap = max(min(3 * age, _STEADY_GAP), size / _BYTES_PER_SECOND, self._cost * _COST_DURING)
        self._timer.start_within(max(_GAP_DURING, self._written_at + gap - time.monotonic()))

    def apply(self, record: Record, event: SaveEvent) -> None:
        """Moves a record to its next state, and lets go of it if that is the last."""
        record.apply(event)
        if record.state is SaveState.DROPPED:
            self.finished_with.emit(self.notebook, record)

    def note_saved(self, record: Record, revision: int) -> None:
        record.saved = revision
        self.note_change(record)

    def set_target_cell(self, record: Record, target: CellRef | None) -> None:
        """Notes that someone saved the output under this cell, or with None, under no cell."""
        self.apply(record, SaveEvent.CELL_SAVED if target else SaveEvent.CELL_REPLACED)
        if target:
            record.execution.home = target
            self._store.journal.save(record.execution)

    def give_up(self, record: Record) -> None:
        """Stops offering a record back. What it goes on to print may still reach its cell."""
        is_active = record.execution.active
        self.apply(record, SaveEvent.GIVEN_UP if is_active else SaveEvent.GIVEN_UP_AT_END)

    def doubt(self, record: Record) -> None:
        """Marks a record to be looked for, since someone who had not seen it has saved the file."""
        if not (record.unsaved or record.execution.active):
            self.apply(record, SaveEvent.SAVED_OVER)
        if record.state is not SaveState.DROPPED:
            record.tried = 0
            self.note_saved(record, 0)

    def note_change(self, record: Record) -> None:
        execution = record.execution
        settled = not (record.unsaved or execution.active) or not execution.may_write
        if execution.settled != settled:
            execution.settled = settled
            self._store.journal.save(execution)

    async def flush(self) -> None:
        notebook = self.notebook
        async with notebook.lock:
            self._store.flush_outputs()
            due = [record for record in notebook.records.values() if notebook.is_due(record)]
            if not (due and self.is_enabled):
                return
            if wait := notebook.save_pending:
                self._timer.start_within(wait)
                return
            began, path = time.monotonic(), notebook.path
            # This write takes all that has been asked for so far.
            self._timer.cancel()
            deferred = self._deferred = {}
            try:
                await self._write(path, set(due))
            except ChangedMeanwhile:
                self._timer.start_within(_SOON)
            except Exception as error:
                self._failed(path, due, error)
            else:
                self._retry_delay = _FIRST_RETRY
                self.notices.show_offers()
            finally:
                self._deferred = None
            self._written_at = time.monotonic()
            self._cost = self._written_at - began
            for schedule in deferred.values():
                schedule()

    async def check_file_is_there(self, job: Job) -> None:
        """Shows a notice if an ended job's file is gone. Its last write may be long past."""
        path = self.notebook.path
        if self.is_enabled and await self._files.is_gone(path) and path == self.notebook.path:
            self.notices.show_deletion(job)

    async def merge(
        self, loaded: Loaded, wanted: Callable[[Record], bool]
    ) -> tuple[bool, dict[Record, int]]:
        """Puts outputs into `loaded`. Returns whether it changed, and each placed revision."""
        cells = loaded.notebook["cells"]
        placed, replaced = self.notebook.place(cells)
        for record in replaced:
            self.finished_with.emit(self.notebook, record)
        changed, revisions = False, {}
        for index, record in placed.items():
            cell, execution = cells[index], record.execution
            # An earlier write of Vigil's own is not to be distrusted with the rest of the file.
            to_vouch_for = record.written_in and id(cell) in loaded.untrusted
            if not (wanted(record) or to_vouch_for) or execution.lacks_outputs:
                continue
            revision, count = execution.revision, execution.execution_count
            outputs = await _savable(await self._history.shown_outputs(execution))
            has_them = cell.get("execution_count") == count and cell.get("outputs") == outputs
            if (wanted(record) and record.may_be_written) or has_them:
                changed |= loaded.set_outputs(cell, outputs, count)
                revisions[record] = revision
        written = [each for each in revisions if wanted(each) and each.may_be_written]
        jobs = {record.execution.job for record in written}
        job_of_cell = {index: record.execution.job for index, record in placed.items()}
        if jobs and await merge_widget_state(loaded.notebook, jobs, job_of_cell, self._history):
            changed = True
            loaded.new_metadata.add("widgets")
        for job in sorted(jobs, key=lambda job: job.created_at):
            changed |= loaded.set_metadata(job.metadata)
        return changed, revisions

    async def _write(self, path: str, due: set[Record]) -> None:
        notebook, page_saves = self.notebook, self.notebook.page_saves
        loaded = await self._files.read_with_retries(path)
        self._file_size = loaded.size
        if path != notebook.path:
            raise NotFound("It was renamed.")
        offered = {record for record in notebook.records.values() if record.is_offered}
        self._give_way(due, loaded)
        notebook.versions.saw(loaded.hash)
        tried = {record: record.execution.revision for record in due}
        changed, revisions = await self.merge(
            loaded, lambda record: record in due and loaded.holds_outputs
        )
        if path != notebook.path:
            raise NotFound("It was renamed.")
        if changed:
            with self._writing_past(revisions):
                notebook.versions.wrote(await self._files.write(path, loaded))
        if "widgets" in loaded.new_metadata:
            notebook.widgets_written_in = notebook.versions.number
        if notebook.page_saves != page_saves:
            # What was read says nothing of the file as a page has saved it since.
            self.after_cell()
        else:
            has_cell = set(notebook.place(loaded.notebook["cells"])[0].values())
            for record in due - revisions.keys():
                record.tried = tried[record]
                self._note_missing(record, record in has_cell, loaded.holds_outputs)
            for record in due & revisions.keys():
                self._note_found(record, revisions[record])
        if changed or offered != {each for each in notebook.records.values() if each.is_offered}:
            for lease in notebook.leases:
                lease.ask_to_reopen()

    def _note_found(self, record: Record, revision: int) -> None:
        if record.may_be_written:
            record.written_in = self.notebook.versions.number
            record.late_writes += not record.execution.active
        self.apply(record, SaveEvent.FOUND)
        self.note_saved(record, revision)

    def _note_missing(self, record: Record, has_cell: bool, holds_outputs: bool) -> None:
        execution = record.execution
        if has_cell and (record.may_be_written or not holds_outputs):
            self.apply(record, SaveEvent.FOUND)
        elif execution.state == "skipped" or execution.lacks_outputs:
            # There is nothing to offer.
            self.give_up(record)
        elif has_cell:
            self.apply(record, SaveEvent.OTHER_RESULTS)
        else:
            self.apply(record, SaveEvent.NO_CELL if execution.active else SaveEvent.NO_CELL_AT_END)

    @contextmanager
    def _writing_past(self, included: Mapping[Record, int]) -> Iterator[None]:
        """Notes Vigil's write in the journal, lest the next server take it for another's save."""

        def unfinished() -> list[Execution]:
            """Returns the executions of which the file may lack something even after this write."""
            return [
                execution
                for record in self.notebook.records.values()
                if record.may_be_written
                if (execution := record.execution).state in ("running", "input")
                or execution.revision > included.get(record, record.saved)
            ]

        def mark(times: Mapping[Execution, float]) -> None:
            for execution, until in times.items():
                execution.written_past = until
                self._store.journal.save(execution)

        times = {execution: execution.written_past for execution in unfinished()}
        # The server may die before it learns when the write ended.
        mark(dict.fromkeys(times, time.time() + _LONGEST_WRITE))
        try:
            yield
            times = dict.fromkeys([*times, *unfinished()], time.time())
        finally:
            mark(times)

    def _give_way(self, due: set[Record], loaded: Loaded) -> None:
        """Keeps ended records out of the file where someone else has since saved over them."""
        notebook, cells = self.notebook, loaded.notebook["cells"]
        is_foreign = loaded.hash is None or (
            loaded.hash != notebook.saved_by_page
            and loaded.hash not in notebook.versions.equivalents()
        )
        for index, record in notebook.place(cells)[0].items() if is_foreign else ():
            if not (record.unsaved and _was_saved_over(record, cells[index], loaded)):
                continue
            if not loaded.is_shared:
                # Even if it is not yet due: after this write, the file will pass for Vigil's own.
                self.apply(record, SaveEvent.OTHER_RESULTS)
                due.add(record)
            elif record in due:
                # Whoever changed a shared document had the output before their eyes.
                self.give_up(record)
        for record in list(due):
            job = record.execution.job
            if job in self._missed_file and not job.active:
                self.notices.show_deletion(job)
                self.finished_with.emit(notebook, record)
            if record.execution.id not in notebook.records:
                due.remove(record)
        self._missed_file.clear()

    def _failed(self, path: str, due: list[Record], error: Exception) -> None:
        if path != self.notebook.path:
            self.at_once()
            return
        is_gone = isinstance(error, NotFound)
        for record in due:
            job = record.execution.job
            if is_gone and not job.active:
                # A file that appears at this path later is another notebook.
                self.notices.show_deletion(job)
                self.finished_with.emit(self.notebook, record)
                continue
            if is_gone:
                self._missed_file.add(job)
            self.notices.show_failure(job, error)
        if any(record.execution.id in self.notebook.records for record in due):
            self._timer.start_within(self._retry_delay)
            self._retry_delay = min(2 * self._retry_delay, _LAST_RETRY)


async def _savable(outputs: list[Json]) -> list[Json]:
    """Returns the outputs as a notebook can hold them. Any but a few are checked in a thread."""
    if len(outputs) < _FEW_OUTPUTS and not any(map(has_nested_values, outputs)):
        return outputs
    return await asyncio.to_thread(list, map(savable, outputs))


def _was_saved_over(record: Record, cell: Json, loaded: Loaded) -> bool:
    """Whether the file was saved after the job had ended, by someone who knew better."""
    execution = record.execution
    if record.state is SaveState.DELIVERED:
        # Only Vigil's page says when it saves. For other clients, a later save must do.
        ended_at = execution.ended_at
    else:
        # The cell has the results of some run, such as those of a version that was checked out.
        count = cell.get("execution_count")
        # A shared document or a formatter may save what Vigil wrote while the cell still ran.
        is_own = record.written_in and count == execution.execution_count
        ended_at = None if count is None or is_own else execution.job.ended_at
    return ended_at is not None and loaded.modified > max(ended_at, execution.last_word)
