"""Tools that run, follow and stop jobs. Their docstrings are what an agent reads."""

import math
import time
from contextlib import closing

from ...core.durations import DurationError, parse_duration
from ...core.reports import JobReport
from ...core.states import ACTIVE
from ..connection.client import RestClient
from ..connection.follower import POLL_INTERVAL, JobFollower
from ..connection.status import read_status
from ..connection.target import JobTarget, answer_prompt, stack_of
from ..errors import CommandError
from ..screen.stack import describe_stack
from ..screen.status import describe_status
from ..selection import SCRATCH_PATH, cell_index, select_cells
from .cells import insert, read_cells
from .connector import ServerConnector
from .results import Content, describe_job, shorten

DEFAULT_WAIT = 10.0
MAX_WAIT = 60.0
_RECENT_JOBS = 10
# Fetching the outputs counts towards the wait too.
_TIME_TO_ANSWER = 0.1

Duration = float | str | None


class JobTools:
    """The MCP tools that run code and manage jobs."""

    def __init__(self, connector: ServerConnector) -> None:
        self._connector = connector

    def exec_cell(
        self, path: str, index: int | str, block_for: float = DEFAULT_WAIT, timeout: Duration = None
    ) -> Content:
        """
        Run one cell (from 0, or a cell id) and write its outputs to the notebook.
        Waits up to block_for seconds (at most 60), then returns the result, or the job id and
        the output so far while the cell goes on. timeout, such as 90 or "10m", interrupts it.
        """
        until = _wait_deadline(block_for)
        with self._connector.notebook(path) as (client, path):
            cells = read_cells(client, path)
            chosen = select_cells(cells, [str(cell_index(cells, index))])
            return _run(client, until, path=path, cells=chosen, timeout=timeout)

    def exec_range(
        self,
        path: str,
        start: int,
        end: int | None = None,
        block_for: float = DEFAULT_WAIT,
        timeout: Duration = None,
    ) -> Content:
        """Run the cells from start up to, but not including, end. Waits as exec_cell does."""
        until = _wait_deadline(block_for)
        with self._connector.notebook(path) as (client, path):
            span = f"{start}:{'' if end is None else end}"
            chosen = select_cells(read_cells(client, path), [span])
            return _run(client, until, path=path, cells=chosen, timeout=timeout)

    def exec_all(
        self,
        path: str,
        block_for: float = DEFAULT_WAIT,
        timeout: Duration = None,
        allow_errors: bool = False,
    ) -> Content:
        """Run every cell, up to the first error unless allow_errors. Waits as exec_cell does."""
        until = _wait_deadline(block_for)
        with self._connector.notebook(path) as (client, path):
            return _run(client, until, path=path, timeout=timeout, allow_errors=allow_errors)

    def insert_and_exec(
        self,
        path: str,
        source: str,
        index: int | None = None,
        block_for: float = DEFAULT_WAIT,
        timeout: Duration = None,
        kernel: str | None = None,
    ) -> Content:
        """
        Insert a code cell before index, or at the end, and run it. A first insert creates the
        notebook, for the named kernel or the default one. Waits as exec_cell does.
        """
        until = _wait_deadline(block_for)
        try:
            # A call that is refused must not leave its cell behind.
            limit = None if timeout is None else parse_duration(timeout)
        except DurationError as error:
            raise CommandError(str(error)) from None
        with self._connector.notebook(path) as (client, path):
            index = insert(client, path, source, index, "code", kernel)
            return _run(client, until, path=path, cells=[index], timeout=limit)

    def run_scratch(
        self,
        code: str,
        path: str = SCRATCH_PATH,
        block_for: float = DEFAULT_WAIT,
        timeout: Duration = None,
    ) -> Content:
        """Run code in a notebook's kernel, leaving the file alone. Waits as exec_cell does."""
        until = _wait_deadline(block_for)
        with self._connector.notebook(path) as (client, path):
            return _run(client, until, path=path, code=code, timeout=timeout)

    def exec_status(
        self, job_id: str | None = None, path: str | None = None, block_for: float = 0
    ) -> Content:
        """
        The state and output of a job, or of a notebook's active or latest job.
        With block_for, first waits up to that many seconds (at most 60) for its end.
        """
        until, target = _wait_deadline(block_for), _target(job_id, path)
        with self._connector.client(*target.paths, job=target.job) as client:
            return _wait(client, target.fetch(client), until)

    def stack(self, job_id: str | None = None, path: str | None = None) -> str:
        """
        Where the Python cell of a job or notebook is right now, or was when it died, timed out or
        was interrupted: its stack, other threads, and the kernel's last words. It disturbs nothing.
        """
        target = _target(job_id, path)
        with self._connector.client(*target.paths, job=target.job) as client:
            return shorten(describe_stack(*stack_of(client, target.fetch(client))))

    def status(self) -> str:
        """List every kernel, with its memory and CPU, and the active and recent jobs."""
        with self._connector.client():
            found = read_status(self._connector.address)
        ended = [job for job in found["jobs"] if job["state"] not in ACTIVE]
        jobs = [job for job in found["jobs"] if job["state"] in ACTIVE] + ended[:_RECENT_JOBS]
        return describe_status({**found, "jobs": jobs})

    def answer_input(
        self,
        value: str,
        job_id: str | None = None,
        path: str | None = None,
        block_for: float = DEFAULT_WAIT,
    ) -> Content:
        """Answer the input() or debugger prompt of a job or notebook. Waits as exec_cell does."""
        until, target = _wait_deadline(block_for), _target(job_id, path)
        with self._connector.client(*target.paths, job=target.job) as client:
            job = target.fetch(client, "input")
            answer_prompt(client, job, value)
            return _wait(client, job, until)

    def interrupt(
        self, job_id: str | None = None, path: str | None = None, block_for: float = DEFAULT_WAIT
    ) -> Content:
        """Stop a job, or what runs in a notebook, and skip what is queued. Variables survive."""
        until, target = _wait_deadline(block_for), _target(job_id, path)
        with self._connector.client(*target.paths, job=target.job) as client:
            job = target.fetch(client)
            if job["state"] in ACTIVE:
                client.post("jobs", job["id"], "cancel")
            return _wait(client, job, until, stop_at_prompt=False)

    def shutdown_kernel(self, path: str) -> str:
        """Shut down a notebook's kernel. Its variables are lost; the next run starts a new one."""
        with self._connector.notebook(path) as (client, path):
            kernels = [each for each in client.status()["kernels"] if path in each["paths"]]
            for kernel in kernels:
                client.call("DELETE", ("api", "kernels", kernel["id"]))
        return f"Shut down the kernel of {path}." if kernels else f"{path} has no kernel."


def _target(job_id: str | None, path: str | None) -> JobTarget:
    if job_id and job_id.strip():
        return JobTarget(job=job_id.strip())
    if path:
        return JobTarget(path=path)
    raise CommandError("Give job_id or path")


def _wait_deadline(block_for: float) -> float:
    if block_for < 0 or math.isnan(block_for):
        raise CommandError(f"block_for must be from 0 to {MAX_WAIT:.0f} seconds, not {block_for}")
    return time.monotonic() + min(block_for, MAX_WAIT) - _TIME_TO_ANSWER


def _run(client: RestClient, until: float, **request: object) -> Content:
    return _wait(client, client.submit(**request), until)


def _wait(client: RestClient, job: JobReport, until: float, stop_at_prompt: bool = True) -> Content:
    with closing(JobFollower(client, job)) as follower:
        while not follower.ended and (left := until - time.monotonic()) > 0:
            kinds = [event.kind for event in follower.poll(min(POLL_INTERVAL, left))]
            if stop_at_prompt and "prompt" in kinds:
                break
    return describe_job(client, follower.job if follower.ended else client.job(job["id"]))
