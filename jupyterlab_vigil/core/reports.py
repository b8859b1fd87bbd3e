"""The shapes in which kernels, jobs and executions are reported. `api/openapi.yaml` has more.

Times are ISO 8601 with a zone, durations are seconds, and sizes are bytes.
"""

from typing import Literal, NotRequired, TypedDict

from .cells import CellRef, DuplicateIndex
from .states import State
from .values import Json

Origin = Literal["page", "client", "api"]

#: How a job's notice begins while its file lacks its outputs.
NOT_SAVED = "Outputs could not be saved"


class ProgressReport(TypedDict):
    """How far a running cell is."""

    fraction: float | None
    label: str | None
    eta: float | None
    #: The time left comes from an earlier run of the same code, not from a bar.
    estimated: NotRequired[bool]


class PromptReport(TypedDict):
    """The question that a cell waits at."""

    text: str
    password: bool
    #: An answer names its prompt by this. Absent from a prompt that release 0.1 opened.
    id: NotRequired[str]


class FrameReport(TypedDict):
    """One call on a stack. In a cell, `file` is such as `In[3]`, and `line` is of its source."""

    file: str
    line: int
    function: str
    cell_id: str | None
    #: Only in a cell: the execution that ran it, and the text of that line.
    execution_id: NotRequired[str]
    source: NotRequired[str]


class ThreadReport(TypedDict):
    """A thread other than the cell's own."""

    name: str
    frames: list[FrameReport]


class StackReport(TypedDict):
    """The answer to `GET executions/{id}/stack`. Frames come outermost first."""

    frames: list[FrameReport]
    threads: list[ThreadReport]
    #: False if it is only the last one that was seen before the end.
    exact: bool
    #: What the kernel wrote to stderr just before it died.
    last_words: NotRequired[str]


class LineShare(TypedDict):
    """The part of a cell's time that one of its lines took, from 0 to 1."""

    line: int
    share: float


class ProfileReport(TypedDict):
    """Where the time of a long cell went, and the most memory that its kernel was seen to hold."""

    lines: list[LineShare]
    peak_memory: int | None


class MemoryForecast(TypedDict):
    """When the kernel will reach the limit, if it goes on growing as it does."""

    eta: float
    limit: int


class SyntaxErrorReport(TypedDict):
    """Why a waiting cell will not compile."""

    line: int | None
    message: str


class OutdatedReport(TypedDict):
    """Why a run's inputs are outdated: a name that it read, and the run that another cell shows."""

    name: str
    by: str
    #: That cell has set the name anew. If not, it is outdated itself.
    direct: bool


class ExecutionReport(TypedDict):
    """One `execute_request`."""

    id: str
    job_id: str
    request_id: str
    page: str | None
    cell_id: str | None
    cell_index: int | None
    twin: DuplicateIndex | None
    title: str
    state: State
    queued_at: str
    started_at: str | None
    ended_at: str | None
    timeout: float | None
    deadline_at: str | None
    cause: str | None
    notice: str | None
    last_line: str | None
    last_output_at: str | None
    progress: ProgressReport | None
    estimate: float | None
    execution_count: int | None
    prompt: PromptReport | None
    paused: bool
    #: Absent from what the first release recorded.
    stopping: NotRequired[bool]
    max_timeout: NotRequired[float | None]
    skipped_by: NotRequired[str | None]
    skipped_by_cell: NotRequired[str | None]
    place: NotRequired[float | None]
    syntax_error: NotRequired[SyntaxErrorReport | None]
    line: NotRequired[int | None]
    profile: NotRequired[ProfileReport | None]
    memory_forecast: NotRequired[MemoryForecast | None]
    #: It is to be interrupted just short of its kernel's memory limit.
    stop_before_limit: NotRequired[bool]
    #: Output widgets took some of its output.
    captured: NotRequired[bool]
    #: Someone has asked to be told when it ends.
    notify: NotRequired[bool]
    unresponsive: bool
    shortened: bool
    omitted: int
    dropped: NotRequired[int]
    revision: int
    #: Only where one job or execution is asked for.
    code: NotRequired[str]
    home: NotRequired[CellRef]


class JobSummary(TypedDict):
    """A job without its executions."""

    id: str
    kernel_id: str
    kernel_name: str | None
    language: str | None
    path: str | None
    origin: Origin
    state: State
    created_at: str
    ended_at: str | None
    eta: float | None
    notice: str | None
    #: This and the rest are only in the jobs of `POST jobs`.
    parameters: NotRequired[Json | None]
    fresh: NotRequired[bool]
    old_kernel: NotRequired[bool]
    output: NotRequired[str | None]
    to_end: NotRequired[bool]
    warnings: NotRequired[list[str]]
    #: The folder that its paths count from. Only where the command lists several servers' jobs.
    root: NotRequired[str]


class JobReport(JobSummary):
    """The executions of one submit on one kernel."""

    executions: list[ExecutionReport]


class SessionReport(TypedDict):
    """A notebook or console that uses a kernel."""

    path: str
    type: str
    name: str


class SampleReport(TypedDict):
    """One measurement of a kernel with its child processes."""

    cpu: float
    memory: int


class ProcessReport(TypedDict):
    """One of a kernel's descendants."""

    pid: int
    command: str
    cpu: float
    #: Pages that it shares with others count in part.
    memory: int


class GpuReport(TypedDict):
    """One GPU. A figure is None where its driver does not give it."""

    index: int
    name: str
    #: Percent.
    utilization: int | None
    memory: int | None
    memory_total: int | None


class MakerReport(TypedDict):
    """The run of a cell that set a variable."""

    cell_id: str | None
    execution_count: int | None
    title: str


class MissingVariable(TypedDict):
    """A variable that could not be saved, or not be loaded."""

    name: str
    reason: str
    cell: MakerReport | None


class VariablesActivity(TypedDict):
    """A save or a restore that is under way. Its `kind` is `saving` or `restoring`."""

    kind: str
    #: The variable in hand.
    name: str | None
    fraction: float | None
    #: Cells wait for it.
    holds_kernel: bool


class VariablesOutcome(TypedDict):
    """How a kernel's last save or restore ended."""

    kind: str
    at: str
    #: A person asked for it.
    asked: bool
    count: int
    missing: list[MissingVariable]
    error: str | None


class VariablesReport(TypedDict):
    """How a kernel's variables stand with what is saved of them."""

    computed: int
    unsaved: int
    #: The ids of the snapshots that its process has written or restored.
    snapshots: list[str]
    #: The cells that ran between such two times have had their variables restored.
    restored_spans: list[list[str]]
    activity: VariablesActivity | None
    outcome: VariablesOutcome | None


class SnapshotReport(TypedDict):
    """Saved variables."""

    id: str
    path: str
    saved_at: str
    count: int
    size: int
    dismissed: bool
    missing: list[MissingVariable]
    #: How many runs came after it. Only where one notebook is asked for.
    uncovered: NotRequired[int]


class KernelReport(TypedDict):
    """A kernel, and how its process is doing."""

    id: str
    name: str
    language: str | None
    paths: list[str]
    sessions: list[SessionReport]
    state: str
    alive: bool
    busy: bool
    queue_paused: NotRequired[bool]
    #: None unless its variables can be saved.
    variables: NotRequired[VariablesReport | None]
    started_at: str | None
    cause: str | None
    pid: int | None
    memory: int | None
    memory_limit: int | None
    #: The limit, or with none, the machine's memory.
    memory_room: NotRequired[int | None]
    memory_warning: bool
    cpu: float | None
    samples: list[SampleReport]
    #: None where they are unknown, as are the next two.
    processes: NotRequired[list[ProcessReport] | None]
    gpu_memory: NotRequired[int | None]
    #: Of the busiest GPU that it uses, or while `gpu_memory` is unknown, that it may use.
    gpu_utilization: NotRequired[int | None]
    #: `GET kernels/{id}/variables` works.
    shows_variables: NotRequired[bool]


class StatusReport(TypedDict):
    """The answer to `GET status`."""

    kernels: list[KernelReport]
    jobs: list[JobReport]
    gpus: NotRequired[list[GpuReport]]
    notices: list[str]
    now: str
