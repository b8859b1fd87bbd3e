"""Executions and jobs. The journal and checkpoints store their fields by name, so those stay."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, cast

from .cells import CellRef, DuplicateIndex
from .outputs.area import OutputArea
from .outputs.limits import with_dropped
from .progress import ProgressReader
from .reports import (
    ExecutionReport,
    JobReport,
    JobSummary,
    MemoryForecast,
    Origin,
    ProfileReport,
    ProgressReport,
    PromptReport,
    StackReport,
    SyntaxErrorReport,
)
from .states import ACTIVE, State
from .title import title_of
from .values import Json, iso, parse_iso
from .widgets.saved import JobWidgets

_NOT_COPIED = ("job_id", "code", "home", "root")
_EXECUTION_KEYS = [key for key in ExecutionReport.__annotations__ if key not in _NOT_COPIED]
_API_JOB_KEYS = [key for key in JobSummary.__annotations__ if key not in _NOT_COPIED]
_JOB_KEYS = [key for key in _API_JOB_KEYS if key in JobSummary.__required_keys__]
_TIMES = frozenset(key for key in _EXECUTION_KEYS + _JOB_KEYS if key.endswith("_at"))


def _report(record: object, keys: list[str]) -> Json:
    """Copies the fields of a record that its report's type names, with times as ISO text."""
    return {k: iso(getattr(record, k)) if k in _TIMES else getattr(record, k) for k in keys}


def new_id() -> str:
    return uuid.uuid4().hex


@dataclass(eq=False)
class Execution:
    """One run of one cell or piece of code. Times are seconds since the epoch."""

    job: "Job"
    request_id: str
    code: str
    queued_at: float
    id: str = field(default_factory=new_id)
    #: Its place in the job, from 0.
    position: int = 0
    page: str | None = None
    cell_id: str | None = None
    cell_index: int | None = None
    twin: DuplicateIndex | None = None
    #: Its target cell, where that is no longer the cell as it was sent: someone edited it and
    #: saved it with this output, or an extension rewrote its code.
    home: CellRef | None = None
    #: Its cell's source as it was run, where an extension has made other code of that.
    source: str | None = None
    #: The page's digest of the saved source that its unsaved code was an edit of.
    edited_from: str | None = None
    state: State = "queued"
    #: Its kernel runs cells in the order of this number.
    place: float | None = None
    #: Why it will not compile, if that was found while it waited.
    syntax_error: SyntaxErrorReport | None = None
    started_at: float | None = None
    ended_at: float | None = None
    timeout: float | None = None
    #: The server's cap on deadlines when it was sent.
    max_timeout: float | None = None
    deadline_at: float | None = None
    cause: str | None = None
    notice: str | None = None
    last_line: str | None = None
    last_output_at: float | None = None
    progress: ProgressReport | None = None
    estimate: float | None = None
    execution_count: int | None = None
    prompt: PromptReport | None = None
    #: The line of its code that runs, or that ran last before it was stopped or died.
    line: int | None = None
    stack: StackReport | None = None
    profile: ProfileReport | None = None
    memory_forecast: MemoryForecast | None = None
    #: While it runs near a limit on memory: the bytes in use, and the limit.
    near_limit: list[int] | None = None
    stop_before_limit: bool = False
    #: How many workers were killed or crashed while it ran, and what became of the first.
    lost_workers: int = 0
    first_lost_worker: str | None = None
    paused: bool = False
    #: A stop was asked for, or its deadline has passed, and it has not ended yet.
    stopping: bool = False
    unresponsive: bool = False
    #: Someone has asked to be told when it ends, however long it runs.
    notify: bool = False
    #: The id of the execution whose ending made it skip. None if it was skipped by itself.
    skipped_by: str | None = None
    #: The id of that execution's cell, which may have run again since.
    skipped_by_cell: str | None = None
    #: Its cell is gone from its page. If that still holds when its turn comes, it is skipped.
    withdrawn: bool = False
    shortened: bool = False
    omitted: int = 0
    #: Characters of output that are missing, other than text that was cut and is in the log.
    dropped: int = 0
    revision: int = 0
    #: The notebook's file needs nothing more of it.
    settled: bool = True
    #: Until this time, a change to its file is Vigil's own write, and nobody's later save.
    written_past: float = 0
    #: Its notebook still follows it, and would get any output that comes late.
    claimed: bool = False
    #: The position of its last output, by which a replay of its kernel's messages adds none twice.
    cursor: int = 0
    #: The last outputs that Vigil added itself, which no replay brings: cursor, type and content.
    own_outputs: list[tuple[int, str, Json]] = field(default_factory=list)
    #: Whoever sent it may write files. If not, its outputs are never written on their behalf.
    may_write: bool = True
    #: Whether the websocket session that sent it is connected.
    sender_present: Callable[[], bool] = lambda: False
    #: None once only the journal has its outputs.
    area: OutputArea | None = None
    #: Output widgets took some of its output.
    captured: bool = False
    #: What they took, by model id, for as long as it has an `area`. Only for `POST jobs`.
    captures: dict[str, OutputArea] = field(default_factory=dict)
    #: Only the journal had its outputs, and the journal's file was deleted or corrupt.
    outputs_lost: bool = False
    progress_reader: ProgressReader | None = None

    @property
    def active(self) -> bool:
        return self.state in ACTIVE

    @property
    def lacks_outputs(self) -> bool:
        """Whether the journal has lost or dropped outputs of it that memory does not have."""
        is_gone = self.job.forgotten or self.outputs_lost
        return is_gone and not (self.area and self.area.is_in_memory)

    @property
    def time_left(self) -> float | None:
        if self.state == "queued":
            return self.estimate
        return self.progress["eta"] if self.progress else None

    @cached_property
    def title(self) -> str:
        return title_of(self.code)

    @property
    def cell_refs(self) -> list[CellRef]:
        """The cells that may hold its output, best first."""
        as_sent: CellRef = {"cell_id": self.cell_id, "code": self.code, "twin": self.twin}
        return [self.home, as_sent] if self.home else [as_sent]

    def placement(self) -> Json:
        """Returns what the journal and pages need, beside its code, to find its cell."""
        known = {"home": self.home, "source": self.source, "edited_from": self.edited_from}
        return {name: value for name, value in known.items() if value}

    @property
    def last_word(self) -> float:
        """The latest time of its own. A file that changed later was saved by someone else."""
        return max(self.ended_at or 0, self.last_output_at or 0, self.written_past)

    def captured_outputs(self) -> list[Json]:
        return [output for area in self.captures.values() for output in area.to_json()]

    def refresh(self, now: float) -> None:
        """Updates its last line, notice and progress, which is too costly for each message."""
        if self.area:
            self.last_line = self.area.last_line() or self.last_line
            self.shortened, self.omitted = self.area.shortened, self.area.omitted
            if self.dropped or self.area.dropped:
                self.dropped = self.area.dropped
                self.notice = with_dropped(self.notice, self.dropped, is_final=not self.active)
        if self.progress_reader and self.started_at:
            self.progress = self.progress_reader.current(now)
            left = (self.estimate or 0) - (now - self.started_at)
            if self.progress is None and self.active and left > 0:
                self.progress = {"fraction": None, "label": None, "eta": left, "estimated": True}

    def to_json(self, with_code: bool = False) -> ExecutionReport:
        report = _report(self, _EXECUTION_KEYS)
        loss, others = self.first_lost_worker, self.lost_workers - 1
        loss = f"{loss}, and {others:,} more failed" if loss and others else loss
        notice = ". ".join(filter(None, (loss, self.notice))) or None
        report |= {"job_id": self.job.id, "notice": notice, "cause": self.cause or notice}
        if with_code:
            report["code"] = self.code
        return cast(ExecutionReport, report)


@dataclass(eq=False)
class Job:
    """The executions of one submit on one kernel, such as a Run All."""

    kernel_id: str
    path: str | None
    origin: Origin
    created_at: float
    id: str = field(default_factory=new_id)
    kernel_name: str | None = None
    language: str | None = None
    #: The notebook that gets its outputs, which need not be the one that it ran.
    target: str | None = None
    #: The limit on the whole job, counted from its first cell's start.
    timeout: float | None = None
    #: What its kernel's awake clock showed at that start.
    clock_at_start: float | None = None
    #: Each state is written into the outputs too.
    markers: bool = False
    #: Its notebook gets the state of its widgets too.
    saves_widgets: bool = False
    widgets: JobWidgets | None = None
    parameters: Json | None = None
    #: Its kernel was started for it alone, and ends with it.
    fresh: bool = False
    #: Its kernel was there before it, and may hold the variables of other runs.
    old_kernel: bool = False
    #: Its `target`, where that is not its `path`.
    output: str | None = None
    #: It runs every cell from its first to the end of the notebook.
    to_end: bool = False
    warnings: list[str] = field(default_factory=list)
    #: What its notebook's metadata gets along with its outputs.
    metadata: Json = field(default_factory=dict)
    state: State = "queued"
    started_at: float | None = None
    ended_at: float | None = None
    eta: float | None = None
    notice: str | None = None
    #: The state of the execution that stopped it.
    outcome: State | None = None
    #: Why whatever still arrives of it is skipped.
    stopped: str | None = None
    #: The id of the execution whose ending stopped it, which may be another job's.
    stopped_by: str | None = None
    #: It was dropped from history, and must not be written again.
    forgotten: bool = False
    executions: list[Execution] = field(default_factory=list)
    #: The position of the execution that started last. People may reorder those that wait.
    last_started: int = 0
    _first_active: int = 0

    @property
    def active(self) -> bool:
        return self.state in ACTIVE

    @property
    def cells_left(self) -> int:
        return len(self.executions) - self._first_active

    def update_state(self, now: float) -> None:
        executions = self.executions
        while self._first_active < len(executions) and not executions[self._first_active].active:
            self._first_active += 1
        if self._first_active < len(executions):
            latest = executions[min(self.last_started, len(executions) - 1)]
            current = latest if latest.active else executions[self._first_active]
            self.state, self.ended_at = current.state, None
            return
        none_ran = executions and all(each.state == "skipped" for each in executions)
        self.state = self.outcome or ("skipped" if none_ran else "done")
        self.ended_at, self.eta = now, None

    def update_eta(self) -> None:
        """Sums the time left of its active cells. It is unknown if that of any one is."""
        left = [each.time_left for each in self.executions[self._first_active :] if each.active]
        self.eta = None if not left or None in left else sum(filter(None, left))

    def summary(self) -> JobSummary:
        return cast(JobSummary, _report(self, _API_JOB_KEYS if self.origin == "api" else _JOB_KEYS))

    def to_json(self, with_code: bool = False) -> JobReport:
        executions = [each.to_json(with_code) for each in self.executions]
        return {**self.summary(), "executions": executions}


_STORED = {kind: {each.name for each in fields(kind)} - {"executions"} for kind in (Job, Execution)}


def _stored_fields(kind: type[Job | Execution], report: Mapping[str, Any]) -> Json:
    names = _STORED[kind]
    return {
        name: parse_iso(value) if name.endswith("_at") and value else value
        for name, value in report.items()
        if name in names
    }


def job_from_json(report: JobReport) -> Job:
    """Rebuilds an ended job from `Job.to_json(with_code=True)`."""
    job = Job(**_stored_fields(Job, report))
    job.executions = [
        Execution(job=job, position=position, **_stored_fields(Execution, execution))
        for position, execution in enumerate(report["executions"])
    ]
    # An earlier release may have titled it by another rule, and lists give what was stored.
    for execution, stored in zip(job.executions, report["executions"], strict=True):
        execution.title = stored["title"]
    return job
