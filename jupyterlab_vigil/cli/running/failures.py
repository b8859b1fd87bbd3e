"""What `jupyterlab_vigil.run` raises for a job that did not succeed."""

from jupyterlab_vigil.core.reports import ExecutionReport, JobReport
from jupyterlab_vigil.core.summary import deciding_execution, missing_output

from ..errors import exit_code_of


class JobError(Exception):
    """The job did not succeed. The base of the others."""

    def __init__(self, job: JobReport) -> None:
        super().__init__(job)
        self.job = job
        #: The cell that stopped it, with its `cell_index`, `code`, `line` and `cause`.
        self.execution: ExecutionReport | None = deciding_execution(job)
        #: What the command would have exited with.
        self.exit_code = exit_code_of(job)

    def __str__(self) -> str:
        job, execution = self.job, self.execution
        if job["state"] == "done" or execution is None:
            return missing_output(job) or f"{job['path']}: {job['state']}"
        cell = "" if execution["cell_index"] is None else f", cell {execution['cell_index']}"
        return f"{job['path']}{cell}: {execution['cause'] or job['state']}"


class CellExecutionError(JobError):
    """A cell failed."""


class CellTimeoutError(JobError):
    """A cell, or the job, passed its deadline."""


class JobInterruptedError(JobError):
    """Someone stopped or cancelled the job."""


class DeadKernelError(JobError):
    """The job's kernel died, or was lost with the server."""


class NotSavedError(JobError):
    """Every cell ran, but the file could not be saved, or a cell's output was dropped."""


_BY_STATE: dict[str, type[JobError]] = {
    "done": NotSavedError,
    "error": CellExecutionError,
    "timeout": CellTimeoutError,
    "interrupted": JobInterruptedError,
    "skipped": JobInterruptedError,
    "died": DeadKernelError,
    "lost": DeadKernelError,
}


def raise_for(job: JobReport) -> None:
    if exit_code_of(job):
        raise _BY_STATE[job["state"]](job)
