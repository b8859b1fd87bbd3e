"""What the server knows of one notebook: its cells' latest executions, and who has it open."""

import asyncio
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

from ..core.bounded import BoundedDict
from ..core.cells import CellIndex
from ..core.records import Execution
from ..core.values import Json
from .versions import Versions

_MAX_RECORDS = 20_000
_MAX_EDITS = 500


@dataclass(eq=False)
class Record:
    """An execution, and how much of its output the notebook's file has."""

    execution: Execution
    #: The revision that the file holds.
    saved: int = 0
    #: The revision for which the file was last found to have no cell.
    homeless: int = 0
    #: The version of the file that Vigil last wrote it into.
    written_in: int = 0
    #: How often it was written after it had ended.
    late_writes: int = 0
    #: The page that ran it has let go of the notebook since.
    orphaned: bool = False
    #: Whoever ran it was still there when it ended.
    seen_to_end: bool = False
    #: Nobody is there to save it, and the file has no cell with its code.
    stranded: bool = False
    #: Its user discarded it or deleted its cell, so the file is expected to lack the cell.
    given_up: bool = False
    #: The revision after which someone else saved the file, with the last word on its cell.
    saved_over: int | None = None

    @property
    def unsaved(self) -> bool:
        return self.execution.revision > self.saved

    @property
    def is_overruled(self) -> bool:
        return self.execution.revision == self.saved_over


@dataclass(eq=False)
class Lease:
    """A page's hold on a notebook. While it lasts, that page saves the outputs of its own runs."""

    #: None for a reader who may not save.
    page: str | None
    doc: str
    notebook: "Notebook"
    send: Callable[[Json], None]
    follows: Callable[[str], bool]
    #: The page has the notebook as a shared document, and paints no output from the server.
    shared: bool = False
    edited: bool = False
    #: JupyterLab's "Save Widget State Automatically" is on in the page.
    saves_widgets: bool = False
    saving_until: float = 0

    def notify(self, kind: str, **fields: object) -> None:
        self.send({"type": kind, "doc": self.doc, **fields})

    def owns(self, record: Record) -> bool:
        return self.page is not None and self.page == record.execution.page and not record.orphaned


class Notebook:
    """The executions whose outputs belong in one file, and the leases on that file."""

    def __init__(self, path: str) -> None:
        self.path = path
        #: By execution id, oldest first.
        self.records: dict[str, Record] = {}
        self.leases: set[Lease] = set()
        self.versions = Versions()
        #: Held from reading the file to having written it.
        self.lock = asyncio.Lock()
        #: The journal was asked for what an earlier server left unsaved.
        self.recalled = False
        #: The hash of the last save that a page reported.
        self.saved_by_page: str | None = None
        #: How many saves pages have reported. Each may have brought a record its cell.
        self.page_saves = 0
        #: The version of the file in which Vigil last changed the state of widgets.
        self.widgets_written_in = 0
        #: For the source that an edit over REST gave a cell, the source that made its outputs.
        self.edited_from: BoundedDict[str, str] = BoundedDict(_MAX_EDITS)
        self._latest: BoundedDict[str, Record] = BoundedDict(_MAX_RECORDS)

    @property
    def save_pending(self) -> float:
        """Seconds for which a page that is saving has the file to itself."""
        return max([0, *(lease.saving_until - time.monotonic() for lease in self.leases)])

    def add(self, record: Record) -> list[Record]:
        """Returns the records that it makes obsolete."""
        execution = record.execution
        self.records[execution.id] = record
        obsolete = []
        if len(self.records) > _MAX_RECORDS:
            obsolete.append(next(iter(self.records.values())))
        if execution.cell_id and execution.revision:
            # Cells that share an id are told apart by their twins.
            key = f"{execution.cell_id} {execution.twin and execution.twin['nth']}"
            earlier, self._latest[key] = self._latest.get(key), record
            if earlier and earlier is not record:
                earlier.stranded = False
                if earlier.execution.code == execution.code:
                    obsolete.append(earlier)
        return obsolete

    def forerunners(self, shown: Collection[str]) -> list[Record]:
        """Earlier runs, with other code, of the cells that show these executions."""
        found, cell_ids = [], set()
        for record in reversed(self.records.values()):
            execution = record.execution
            if execution.id in shown and execution.cell_id:
                cell_ids.add(execution.cell_id)
            elif execution.cell_id in cell_ids:
                found.append(record)
        return found

    def superseded(self) -> set[Record]:
        """The records of cells that have been run again since."""
        latest = {record.execution.cell_id: record for record in self.records.values()}
        return {
            record
            for record in self.records.values()
            if record.execution.cell_id and latest[record.execution.cell_id] is not record
        }

    def is_attended(self, record: Record) -> bool:
        """Whoever ran it is there to save it."""
        if record.execution.job.origin == "client":
            return record.execution.sender_present()
        return any(lease.owns(record) for lease in self.leases)

    def is_due(self, record: Record) -> bool:
        is_newer = record.execution.revision > max(record.saved, record.homeless)
        return is_newer and record.execution.may_write and not self.is_attended(record)

    def place(self, cells: list[Json]) -> tuple[dict[int, Record], list[Record]]:
        """The latest record for each cell, by index, and the records that a later one replaces."""
        index = CellIndex(cells)
        placed: dict[int, Record] = {}
        replaced = []
        for record in self.records.values():
            execution = record.execution
            at = next((at for at in map(index.find, execution.cell_refs) if at is not None), None)
            if at is not None and execution.revision:
                if at in placed:
                    replaced.append(placed[at])
                placed[at] = record
        return placed, replaced

    def stale_cells(self, cells: list[Json]) -> list[int]:
        """The indices of the cells whose outputs are known to come from other code."""
        placed = self.place(cells)[0]
        runs = (record.execution for record in self.records.values())
        by_id = {run.cell_id: run.code for run in runs if run.cell_id and run.revision}

        def maker(index: int, cell: Json) -> str:
            if index in placed:
                return placed[index].execution.code
            source: str = cell["source"]
            return by_id.get(cell.get("id", "")) or self.edited_from.get(source, source)

        return [
            index
            for index, cell in enumerate(cells)
            if cell.get("outputs") and maker(index, cell) != cell["source"]
        ]

    def describe(self, record: Record, page_hash: str | None = None) -> Json:
        execution = record.execution
        lacking = record.written_in > self.versions.number_of(page_hash)
        restore = execution.active or record.unsaved or lacking
        return {
            **execution.to_json(with_code=True),
            **execution.placement(),
            "restore": restore,
            "stranded": record.stranded and not record.given_up,
        }
