"""Rebuilds a kernel's jobs from its keeper's checkpoint and the journal, in the journal's thread.

The checkpoint has the last word on states. The journal has the outputs up to each one's cursor.
"""

import sqlite3
from dataclasses import dataclass, field

from jupyterlab_vigil.core.outputs.area import OutputArea
from jupyterlab_vigil.core.records import Execution, Job, job_from_json
from jupyterlab_vigil.core.values import Json, as_text, well_formed
from jupyterlab_vigil.journal import queries

from ..comms.card import StoredCard
from ..comms.cards import read_cards
from ..execution.intake import Request
from ..journaling.outputs import read_outputs
from .checkpoint import Entry
from .owed_replies import owed_reply
from .process import Handover
from .snapshot import QueueEntry, ReplyEntry, load_execution, load_job, load_message, unpack
from .widgets import WIDGET_PREFIX

_MISSING = "Some output from before the server stopped is missing"


@dataclass
class SavedState:
    """What one host leaves to the next, for one kernel."""

    queue: QueueEntry
    kernel: Json
    comms: Json
    jobs: list[Job] = field(default_factory=list)
    #: In the order of their numbers, each with the id of its client's session.
    entries: list[tuple[Entry, str | None]] = field(default_factory=list)
    #: Where the log of each execution goes on.
    logs: dict[Execution, list[int]] = field(default_factory=dict)
    owed_replies: dict[int, ReplyEntry] = field(default_factory=dict)
    cards: list[StoredCard] = field(default_factory=list)
    widgets: dict[str, Json] = field(default_factory=dict)
    has_all_widgets: bool | None = None
    variables: Json = field(default_factory=dict)


def read_saved_state(
    db: sqlite3.Connection | None, handover: Handover, limit: int | None
) -> SavedState:
    """Reads one kernel's saved state. With no `db`, a running cell lacks its earlier output."""
    values = unpack(handover.checkpoint)
    found = SavedState(values.get("queue", {}), values.get("kernel", {}), values.get("comms", {}))
    jobs = {value["id"]: load_job(value) for key, value in values.items() if key[:4] == "job:"}
    found.owed_replies = {int(key[6:]): values[key] for key in values if key[:6] == "reply:"}
    found.variables = values.get("variables", {})
    found.widgets = {
        key.removeprefix(WIDGET_PREFIX): value
        for key, value in values.items()
        if key.startswith(WIDGET_PREFIX)
    }
    found.has_all_widgets = (
        False if handover.has_gap else values.get("widgets", {}).get("is_complete")
    )
    for number in sorted(int(key[8:]) for key in values if key.startswith("request:")):
        sent, state = values[f"request:{number}"], values.get(f"execution:{number}")
        request = Request(load_message(sent), None, plain=sent["plain"], place=sent["place"])
        entry = Entry(number, request)
        if state:
            job = jobs[state["job_id"]]
            request.execution = load_execution(state, job, well_formed(as_text(request.code) or ""))
            request.move_to(state.get("place", request.place))
            entry.stored_cursor = state["stored_cursor"]
            entry.has_ended = not request.execution.active
            job.executions.append(request.execution)
            _load_outputs(db, found, entry, limit, handover.has_gap)
        if entry.has_ended and entry.stored_cursor is None and sent["client"]:
            # It ended at the last moment, so its reply may not have left.
            found.owed_replies[number] = owed_reply(request, sent["client"])
        found.entries.append((entry, sent["client"]))
    unstored = {entry.request.job for entry, _ in found.entries if entry.stored_cursor is None}
    for job in jobs.values():
        is_in_journal = db is not None and _add_earlier_executions(db, job)
        # An ended job that the journal once had, and now lacks, was cleared from history.
        job.forgotten = db is not None and not (job.active or is_in_journal or job in unstored)
        found.jobs.append(job)
    found.cards = read_cards(db, found.comms.get("homes", {})) if db else []
    return found


def _load_outputs(
    db: sqlite3.Connection | None, found: SavedState, entry: Entry, limit: int | None, has_gap: bool
) -> None:
    execution = entry.request.execution
    assert execution
    if db is None and entry.has_ended and execution.cursor == entry.stored_cursor:
        # The journal has all of it, which an empty area would replace once it can be written.
        return
    point = queries.read_resume_point(db, execution.id) if db else {}
    execution.cursor = point.get("cursor", 0)
    execution.revision = max(execution.revision, point.get("revision", 0))
    outputs = read_outputs(db, execution.id) if db and execution.cursor else []
    execution.area = OutputArea.restored(limit, outputs, point.get("area", {}))
    if "log" in point:
        found.logs[execution] = point["log"]
    is_running = execution.active and execution.started_at is not None
    if execution.cursor < (entry.stored_cursor or 0) or (has_gap and is_running):
        execution.notice = _MISSING
        # What is left of an ended cell must not replace what its file has.
        execution.claimed &= execution.active


def _add_earlier_executions(db: sqlite3.Connection, job: Job) -> bool:
    """Adds the executions that only the journal still has. Returns whether it has the job."""
    report = queries.read_job(db, job.id)
    if report is None:
        return False
    known, unsaved = {each.id for each in job.executions}, queries.unsaved_executions(db, job.id)
    for execution in job_from_json(report).executions:
        if execution.id not in known and not execution.active:
            execution.job = job
            execution.claimed = execution.id in unsaved
            execution.settled = not execution.claimed
            job.executions.append(execution)
    job.executions.sort(key=lambda execution: execution.position)
    return True
