"""Tools that run, follow and stop jobs. Their docstrings are what an agent reads."""

import time
from contextlib import closing, suppress
from typing import Annotated

from mcp.types import CallToolResult

from jupyterlab_vigil.core.durations import parse_wait
from jupyterlab_vigil.core.reports import JobReport, KernelReport
from jupyterlab_vigil.core.states import ACTIVE

from ..connection.client import RestClient
from ..connection.discovery import output_path_in
from ..connection.follower import POLL_INTERVAL, JobFollower
from ..connection.status import read_status
from ..connection.target import JobTarget, asking_execution, session_path, stack_of
from ..errors import CommandError, NotFoundError, seconds_of
from ..running.parameters import fill_in
from ..screen.stack import describe_stack
from ..screen.status import describe_status
from ..selection import SCRATCH_PATH, cell_index, select_cells
from .arguments import (
    MAX_WAIT,
    Cell,
    JobId,
    JobPath,
    NewKernel,
    Parameters,
    Path,
    Place,
    Source,
    Timeout,
    Wait,
    about,
)
from .cells import insert, read_cells
from .connector import ServerConnector
from .job_results import JobResults
from .progress import ProgressNotifier
from .results import shorten
from .variables import outcome_of

DEFAULT_WAIT = 10.0
_RECENT_JOBS = 10
# Fetching the outputs counts towards the wait too.
_TIME_TO_ANSWER = 0.1


class JobTools:
    """The MCP tools that run code and manage jobs."""

    def __init__(self, connector: ServerConnector) -> None:
        self._connector = connector
        self._results = JobResults()

    def exec_cell(
        self, path: Path, index: Cell, block_for: Wait = DEFAULT_WAIT, timeout: Timeout = None
    ) -> CallToolResult:
        """
        Run one cell and write its outputs to the notebook. Waits up to block_for, then returns
        the result, or the job id and the output so far while the cell goes on.
        """
        until = _wait_deadline(block_for)
        with self._connector.notebook(path) as (client, path):
            cells = read_cells(client, path)
            chosen = select_cells(cells, [str(cell_index(cells, index))])
            return self._run(client, until, path=path, cells=chosen, timeout=timeout)

    def exec_range(
        self,
        path: Path,
        start: Annotated[int, about("The index of the first cell to run.")],
        end: Annotated[int | None, about("The index after the last. By default, the end.")] = None,
        block_for: Wait = DEFAULT_WAIT,
        timeout: Timeout = None,
    ) -> CallToolResult:
        """Run the cells from start up to, but not including, end. Waits as exec_cell does."""
        until = _wait_deadline(block_for)
        with self._connector.notebook(path) as (client, path):
            span = f"{start}:{'' if end is None else end}"
            chosen = select_cells(read_cells(client, path), [span])
            return self._run(client, until, path=path, cells=chosen, timeout=timeout)

    def exec_all(
        self,
        path: Path,
        block_for: Wait = DEFAULT_WAIT,
        timeout: Timeout = None,
        allow_errors: Annotated[bool, about("Go on after a cell fails.")] = False,
        fresh: Annotated[bool, about("Use a new kernel, which ends with the job.")] = False,
        parameters: Parameters = None,
        output: Annotated[
            str | None, about("Write this .ipynb, not path. {name} is a parameter.")
        ] = None,
        resume: Annotated[bool, about("Go on from the cell that stopped the last job.")] = False,
    ) -> CallToolResult:
        """Run every cell, up to the first error unless allow_errors. Waits as exec_cell does."""
        until = _wait_deadline(block_for)
        with self._connector.notebook(path) as (client, inner):
            output = output and fill_in(output, parameters or {})
            target = output and output_path_in(client.server, output, path)
            if output and not target:
                raise CommandError(f"{output} is outside the server's root, {client.server.root}")
            options = {"fresh": fresh, "parameters": parameters, "output": target, "resume": resume}
            given = {name: value for name, value in options.items() if value}
            return self._run(
                client, until, path=inner, timeout=timeout, allow_errors=allow_errors, **given
            )

    def insert_and_exec(
        self,
        path: Path,
        source: Source,
        index: Place = None,
        block_for: Wait = DEFAULT_WAIT,
        timeout: Timeout = None,
        kernel: NewKernel = None,
    ) -> CallToolResult:
        """Insert a code cell, creating the notebook if need be, and run it as exec_cell does."""
        until = _wait_deadline(block_for)
        # A call that is refused must not leave its cell behind.
        limit = None if timeout is None else seconds_of("timeout", timeout)
        with self._connector.notebook(path, may_create=True) as (client, path):
            index = insert(client, path, source, index, "code", kernel)
            return self._run(client, until, path=path, cells=[index], timeout=limit)

    def run_scratch(
        self,
        code: Annotated[str, about("The code to run.")],
        path: Annotated[str, about("The notebook whose kernel runs it.")] = SCRATCH_PATH,
        block_for: Wait = DEFAULT_WAIT,
        timeout: Timeout = None,
    ) -> CallToolResult:
        """Run code in a notebook's kernel, leaving the file alone. Waits as exec_cell does."""
        until = _wait_deadline(block_for)
        with self._connector.notebook(path) as (client, path):
            return self._run(client, until, path=path, code=code, timeout=timeout)

    def exec_status(
        self,
        job_id: JobId = None,
        path: JobPath = None,
        block_for: Wait = 0,
        whole: Annotated[bool, about("Also give the output that earlier calls gave.")] = False,
    ) -> CallToolResult:
        """The state of a job, and its output since the last call. It can wait for the end first."""
        until, target = _wait_deadline(block_for), JobTarget.given(job_id, path)
        with self._connector.client(*target.paths, job=target.job) as client:
            return self._results.describe(client, _wait(client, target.fetch(client), until), whole)

    def stack(self, job_id: JobId = None, path: JobPath = None) -> str:
        """
        Where the Python cell of a job or notebook is right now, or was when it died, timed out or
        was interrupted: its stack, other threads, and the kernel's last words. It disturbs nothing.
        """
        target = JobTarget.given(job_id, path)
        with self._connector.client(*target.paths, job=target.job) as client:
            return shorten(describe_stack(*stack_of(client, target.fetch(client))))

    def status(self) -> str:
        """List every kernel, with its memory, CPU and GPU, and the active and recent jobs."""
        with self._connector.client():
            found = read_status(self._connector.address)
        ended = [job for job in found["jobs"] if job["state"] not in ACTIVE]
        jobs = [job for job in found["jobs"] if job["state"] in ACTIVE] + ended[:_RECENT_JOBS]
        return describe_status({**found, "jobs": jobs})

    def answer_input(
        self,
        value: Annotated[str, about("The answer, with no newline.")],
        job_id: JobId = None,
        path: JobPath = None,
        block_for: Wait = DEFAULT_WAIT,
        prompt_id: Annotated[
            str | None, about("The prompt that this answers. By default, the last one shown.")
        ] = None,
    ) -> CallToolResult:
        """Answer the input() or debugger prompt of a job or notebook. Waits as exec_cell does."""
        until, target = _wait_deadline(block_for), JobTarget.given(job_id, path)
        with self._connector.client(*target.paths, job=target.job) as client:
            job = target.fetch(client, "input")
            execution, prompt = asking_execution(job)
            meant = prompt_id or self._results.last_prompt(job["id"]) or prompt.get("id")
            if meant != prompt.get("id"):
                refusal = "Not answered: the prompt that you meant has had its answer already."
                return self._results.describe(client, job, refusal=refusal)
            client.answer(execution["id"], meant, value)
            return self._results.describe(client, _wait(client, job, until))

    def interrupt(
        self, job_id: JobId = None, path: JobPath = None, block_for: Wait = DEFAULT_WAIT
    ) -> CallToolResult:
        """Stop a job, or what runs in a notebook, and skip what is queued. Variables survive."""
        until, target = _wait_deadline(block_for), JobTarget.given(job_id, path)
        with self._connector.client(*target.paths, job=target.job) as client:
            job = target.fetch(client)
            if job["state"] in ACTIVE:
                client.post("jobs", job["id"], "cancel")
            return self._results.describe(client, _wait(client, job, until, stop_at_prompt=False))

    def restart_kernel(
        self,
        job_id: JobId = None,
        path: JobPath = None,
        keep_variables: Annotated[
            bool, about("Save them to disk first, and restore them.")
        ] = False,
    ) -> str:
        """
        Restart the kernel of a job or a notebook. It ends a cell that ignores interrupts, and
        every variable is lost. keep_variables works only if the running cell can be interrupted.
        """
        target = JobTarget.given(job_id, path)
        with self._connector.client(*target.paths, job=target.job) as client:
            kernel = _kernel_of(client, target)
            if kernel is None:
                return "There is no kernel to restart. The next run starts one."
            if not kernel["paths"] and target.fetch(client).get("fresh"):
                client.call("DELETE", ("api", "kernels", kernel["id"]))
                return "Shut the kernel down, since it was that job's own. The job has ended."
            if keep_variables:
                report = client.post("kernels", kernel["id"], "variables", "restart")
                return outcome_of(client, report, path or "the kernel")
            client.call("POST", ("api", "kernels", kernel["id"], "restart"), {})
        return "Restarted the kernel. Its variables are gone: run the cells that set them again."

    def shutdown_kernel(self, path: Path) -> str:
        """Shut down a notebook's kernel. Its variables are lost; the next run starts a new one."""
        with self._connector.notebook(path) as (client, path):
            kernels = [each for each in client.status()["kernels"] if path in each["paths"]]
            for kernel in kernels:
                client.call("DELETE", ("api", "kernels", kernel["id"]))
        return f"Shut down the kernel of {path}." if kernels else f"{path} has no kernel."

    def _run(self, client: RestClient, until: float, **request: object) -> CallToolResult:
        job = client.submit(is_attended=True, **request)
        return self._results.describe(client, _wait(client, job, until))


def _kernel_of(client: RestClient, target: JobTarget) -> KernelReport | None:
    """Returns the kernel of the job, or of the notebook's active job, or the notebook's own."""
    kernels = client.status()["kernels"]
    with suppress(*([NotFoundError] if target.path else [])):
        job = target.fetch(client)
        if target.job or job["state"] in ACTIVE:
            return next((each for each in kernels if each["id"] == job["kernel_id"]), None)
    path = session_path(client, target.path or "")
    return next((each for each in kernels if path in each["paths"]), None)


def _wait_deadline(block_for: float | str) -> float:
    is_long = isinstance(block_for, float) and block_for > MAX_WAIT
    wait = MAX_WAIT if is_long else seconds_of("block_for", block_for, parse_wait)
    return time.monotonic() + min(wait, MAX_WAIT) - _TIME_TO_ANSWER


def _wait(
    client: RestClient, job: JobReport, until: float, stop_at_prompt: bool = True
) -> JobReport:
    notifier = ProgressNotifier()
    with closing(JobFollower(client, job)) as follower:
        while not follower.ended and (left := until - time.monotonic()) > 0:
            kinds = [event.kind for event in follower.poll(min(POLL_INTERVAL, left))]
            if stop_at_prompt and "prompt" in kinds:
                break
            notifier.update(follower)
    return follower.job if follower.ended else client.job(job["id"])
