"""What the server knows of one notebook: its cells' latest executions, and who has it open."""

import asyncio
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.cells import CellIndex
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.values import Json

from .protocol import ServerMessage
from .save_states import NEVER_WRITTEN, OFFERED, WITH_SENDER, SaveEvent, SaveState, next_state
from .versions import Versions

_MAX_RECORDS = 20_000


@dataclass(eq=False)
class Record:
    """An execution, and how much of its output the notebook's file has."""

    execution: Execution
    state: SaveState = SaveState.HELD
    #: The revision that the file holds.
    saved: int = 0
    #: The revision that could not be placed in the file. It is tried again after a page's save.
    tried: int = 0
    #: The version of the file that Vigil last wrote it into.
    written_in: int = 0
    #: How often it was written after it had ended.
    late_writes: int = 0
    #: The page that ran it, until that page loads the file in answer to a conflict.
    page: str | None = field(init=False)

    def __post_init__(self) -> None:
        self.page = self.execution.page

    @property
    def unsaved(self) -> bool:
        return self.execution.revision > self.saved

    @property
    def is_offered(self) -> bool:
        return self.state in OFFERED

    @property
    def may_be_written(self) -> bool:
        return self.state not in NEVER_WRITTEN

    def apply(self, event: SaveEvent) -> None:
        self.state = next_state(self.state, event)


@dataclass(eq=False)
class Lease:
    """A page's hold on a notebook. While it lasts, that page saves the outputs of its own runs."""

    #: None for a reader who may not save.
    page: str | None
    doc: str
    notebook: "Notebook"
    send: Callable[[ServerMessage], None]
    follows: Callable[[str], bool]
    #: The page has the notebook as a shared document, and paints no output from the server.
    shared: bool = False
    edited: bool = False
    #: JupyterLab's "Save Widget State Automatically" is on in the page.
    saves_widgets: bool = False
    saving_until: float = 0

    def ask_to_reopen(self) -> None:
        """Tells the page that there is news, which it gets by sending `open` again."""
        self.send({"type": "written", "doc": self.doc})

    def owns(self, record: Record) -> bool:
        return self.ran(record) and record.state in WITH_SENDER

    def ran(self, record: Record) -> bool:
        return self.page is not None and self.page == record.page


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
        self._latest: BoundedDict[str, Record] = BoundedDict(2 * _MAX_RECORDS)

    @property
    def save_pending(self) -> float:
        """Seconds for which a page that is saving has the file to itself."""
        return max([0, *(lease.saving_until - time.monotonic() for lease in self.leases)])

    def add(self, record: Record) -> list[Record]:
        """Adds a record, and returns the records that it makes obsolete."""
        execution = record.execution
        self.records[execution.id] = record
        obsolete = []
        if len(self.records) > _MAX_RECORDS:
            obsolete.append(next(iter(self.records.values())))
        return obsolete + _replace_earlier_runs(record, self._latest)

    def add_earlier(self, records: list[Record]) -> list[Record]:
        """As `add`, for records that are older than all that it has, oldest first."""
        self.records = {**{each.execution.id: each for each in records}, **self.records}
        latest: dict[str, Record] = {}
        return [old for each in records for old in _replace_earlier_runs(each, latest)]

    def earlier_runs(self, shown: Collection[str]) -> list[Record]:
        """Returns the earlier runs, with other code, of the cells that show these executions."""
        found, cell_ids = [], set()
        for record in reversed(self.records.values()):
            execution = record.execution
            if execution.id in shown and execution.cell_id:
                cell_ids.add(execution.cell_id)
            elif execution.cell_id in cell_ids:
                found.append(record)
        return found

    def is_attended(self, record: Record) -> bool:
        """Whether whoever ran it is there to save it."""
        if record.execution.job.origin == "client":
            return record.state in WITH_SENDER and record.execution.sender_present()
        return any(lease.owns(record) for lease in self.leases)

    def is_due(self, record: Record) -> bool:
        """Whether Vigil is to write it, or to look for it in the file."""
        is_newer = record.execution.revision > max(record.saved, record.tried)
        return is_newer and record.execution.may_write and not self.is_attended(record)

    def place(self, cells: list[Json]) -> tuple[dict[int, Record], list[Record]]:
        """Returns each cell's latest record, by index, and the records that those replace."""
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

    def describe(self, record: Record, page_hash: str | None = None) -> Json:
        execution = record.execution
        lacking = record.written_in > self.versions.number_of(page_hash)
        restore = record.may_be_written and (execution.active or record.unsaved or lacking)
        return {
            **execution.to_json(with_code=True),
            **execution.placement(),
            "restore": restore,
            "stranded": record.is_offered,
        }


def _replace_earlier_runs(record: Record, latest: dict[str, Record]) -> list[Record]:
    """Makes it the `latest` run of its cell. Returns the earlier runs that are now obsolete.

    A run with other code stays wanted if another page sent it, as this one may never have seen it.
    """
    execution = record.execution
    if not (execution.cell_id and execution.revision):
        return []
    # Cells that share an id are told apart by their place among duplicates.
    cell = f"{execution.cell_id} {execution.twin and execution.twin['nth']}"
    obsolete = []
    for key in (cell, f"{cell} {execution.page}"):
        earlier = latest.get(key)
        # A cell of `POST jobs` comes here only as it starts, when a later run may be waiting.
        if earlier and earlier.execution.queued_at > execution.queued_at:
            continue
        latest[key] = record
        if earlier and earlier is not record:
            if earlier.page == earlier.execution.page == execution.page:
                earlier.apply(SaveEvent.CELL_REPLACED)
            if earlier.execution.code == execution.code or earlier.state is SaveState.DROPPED:
                obsolete.append(earlier)
    return obsolete
