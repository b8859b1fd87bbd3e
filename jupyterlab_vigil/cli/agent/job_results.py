"""A job as a tool's result. While it goes on, each result has only what the last one lacked."""

import threading
from dataclasses import dataclass, field

from mcp.types import CallToolResult

from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.plaintext import count, plain_line
from jupyterlab_vigil.core.reports import ExecutionReport, JobReport
from jupyterlab_vigil.core.states import ACTIVE
from jupyterlab_vigil.core.summary import (
    FAILED,
    deciding_execution,
    describe_progress,
    describe_whereabouts,
    elapsed,
    missing_output,
    syntax_warning,
)

from ..connection.client import RestClient
from ..connection.follower import describe_end
from ..connection.target import command_for
from ..screen.outputs import has_outputs
from .content import Content, content_of
from .results import MAX_TEXT, ToolResult

_MAX_CELLS = 12
_MAX_FAILURE_LINES = 50
_MAX_FOLLOWED = 100


@dataclass
class _Given:
    """What the agent has had of one job."""

    ended: set[str] = field(default_factory=set)
    #: The id of the last prompt.
    prompt_id: str | None = None
    #: For a running cell: the length of the whole lines given, their hash, and the images' hashes.
    running: dict[str, tuple[int, int, list[int]]] = field(default_factory=dict)

    def take(self, execution_id: str, content: Content) -> tuple[int, int]:
        """Returns how many characters and images it has had already. Redrawn text counts as new."""
        text, images = content.text, list(map(hash, content.images))
        length, digest, old_images = self.running.get(execution_id, (0, 0, []))
        whole_lines = text.rfind("\n") + 1
        self.running[execution_id] = (whole_lines, hash(text[:whole_lines]), images)
        return (
            length if hash(text[:length]) == digest else 0,
            len(old_images) if images[: len(old_images)] == old_images else 0,
        )


class JobResults:
    """Describes jobs, and remembers what it has said of those that go on."""

    def __init__(self) -> None:
        self._given: BoundedDict[str, _Given] = BoundedDict(_MAX_FOLLOWED)
        self._lock = threading.Lock()

    def last_prompt(self, job_id: str) -> str | None:
        """Returns the id of the job's prompt that the agent was last shown."""
        with self._lock:
            given = self._given.get(job_id)
        return given.prompt_id if given else None

    def describe(
        self, client: RestClient, job: JobReport, whole: bool = False, refusal: str = ""
    ) -> CallToolResult:
        """Returns the job as a tool's result. A `refusal` comes first, and makes it an error."""
        result, active = ToolResult(), job["state"] in ACTIVE
        result.add_text(refusal)
        with self._lock:
            earlier = self._given.pop(job["id"], None)
            given = earlier if earlier and not whole else _Given()
            if active:
                self._given[job["id"]] = given
        failed = [each for each in job["executions"] if each["state"] in FAILED]
        result.add_text(_headline(job, len(failed)))
        for remark in (job["notice"], *job.get("warnings", ())):
            result.add_text(plain_line(remark or ""))
        if given is earlier:
            result.add_text("(only what is new since the last call; whole=true gives all)")
        _add_cells(result, client, job, given)
        for state in ("queued", "skipped"):
            if waiting := sum(each["state"] == state for each in job["executions"]):
                result.add_text(f"({count(waiting, 'cell')} {state})")
        for execution in job["executions"]:
            if warning := syntax_warning(execution):
                result.add_text(plain_line(f"{_name_of(execution)} waits, and has a {warning}"))
        if active:
            result.add_text(_next_step(client, job))
            if (current := deciding_execution(job)) and current["prompt"]:
                given.prompt_id = current["prompt"].get("id")
        is_incomplete = not active and bool(missing_output(job))
        return result.finish(bool(refusal) or job["state"] in FAILED or is_incomplete)


def _headline(job: JobReport, failures: int) -> str:
    if job["state"] in ACTIVE:
        line = f"job {job['id']} {job['state']} for {elapsed(job['created_at'])}"
    else:
        line = plain_line(describe_end(job), 1000)
    is_unsaid = failures > (job["state"] in FAILED)
    return f"{line}; {count(failures, 'cell')} failed" if is_unsaid else line


def _add_cells(result: ToolResult, client: RestClient, job: JobReport, given: _Given) -> None:
    """Adds the cells that the agent has not had yet. Failures get room before all others."""
    new = [e for e in job["executions"] if e["started_at"] and e["id"] not in given.ended]
    given.ended.update(each["id"] for each in new if each["state"] not in ACTIVE)
    failed = [each["id"] for each in new if each["state"] in FAILED]
    telling = [each for each in new if has_outputs(each) or each["state"] != "done"]
    latest = [each["id"] for each in reversed(new if len(new) <= _MAX_CELLS else telling)]
    in_full = list(dict.fromkeys([*latest[:1], *failed, *latest]))[:_MAX_CELLS]
    named = {*in_full, *failed[:_MAX_FAILURE_LINES]}
    if len(named) < len(new):
        result.add_text(f"({count(len(new) - len(named), 'finished cell')} not shown)")
    for execution in (each for each in new if each["id"] in named):
        result.add_text(_heading(execution))
        if execution["id"] in in_full:
            content = content_of(client.all_outputs(execution["id"]))
            # The last cell is most often the one that matters.
            limit = MAX_TEXT if execution["id"] == in_full[0] else MAX_TEXT // len(in_full)
            index = execution["cell_index"]
            how = f"read_output job_id={job['id']}" + ("" if index is None else f", index={index}")
            result.add_content(content, how, limit, given.take(execution["id"], content))
    given.running = {key: each for key, each in given.running.items() if key not in given.ended}


def _name_of(execution: ExecutionReport) -> str:
    return "code" if execution["cell_index"] is None else f"cell {execution['cell_index']}"


def _heading(execution: ExecutionReport) -> str:
    parts = (
        execution["state"],
        elapsed(execution["started_at"], execution["ended_at"]),
        execution["state"] in ACTIVE and describe_progress(execution["progress"]),
        *describe_whereabouts(execution),
        execution["cause"] or execution["notice"],
    )
    return f"--- {_name_of(execution)}: {plain_line(', '.join(map(str, filter(None, parts))), 400)}"


def _next_step(client: RestClient, job: JobReport) -> str:
    current = deciding_execution(job)
    prompt = current["prompt"] if current else None
    how = "It goes on: call exec_status with"
    if current and (current["unresponsive"] or current.get("stopping")):
        state = "ignores interrupts" if current["unresponsive"] else "has not stopped yet"
        how = (
            f"It {state}. restart_kernel ends it, at the cost of every variable. "
            "Call that, or exec_status to wait, with"
        )
    elif prompt:
        how = f"It waits at the prompt {plain_line(prompt['text'], 400)!r}: call answer_input with"
        how += f" prompt_id {prompt['id']} and" if "id" in prompt else ""
    elif job["state"] == "queued" and client.is_paused(job["kernel_id"]):
        how = "Someone has paused the kernel's queue, so it waits for them: call exec_status with"
    watch = command_for("watch", job["id"], client.server)
    return f"{how} job_id {job['id']}, or follow it to its end with:\n{watch}"
