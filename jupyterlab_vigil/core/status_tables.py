"""The status as tables: of kernels, of any GPUs, and of jobs."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from .naming import describe_variant, shown_path
from .plaintext import plain_line
from .reports import ExecutionReport, GpuReport, JobReport, KernelReport, StatusReport
from .states import ACTIVE
from .summary import (
    FAILED,
    deciding_execution,
    describe_progress,
    describe_whereabouts,
    elapsed,
    missing_output,
    syntax_warning,
)
from .tables import display_width, fitted, table
from .values import format_size

_SHORT_ID = 8
_KERNEL_HEADER = ("KERNEL", "NAME", "STATE", "PID", "CPU", "MEMORY")
_GPU_HEADER = ("GPU", "NAME", "USE", "MEMORY")
_JOB_HEADER = ("JOB", "STATE", "CELL", "STARTED", "TIME", "PATH", "DETAIL")


@dataclass(frozen=True)
class _Row:
    """A kernel or a job. In a narrow window, `variant` and `failure` get lines of their own."""

    columns: Sequence[object]
    path: str | None
    variant: str = ""
    #: None in a table with no such column.
    detail: str | None = None
    failure: str = ""

    def cells(self, is_whole: bool) -> list[object]:
        path = f"{self.path} {self.variant}" if is_whole and self.variant else self.path
        detail = (self.failure or self.detail) if is_whole else self.detail
        return [*self.columns, path, *([] if self.detail is None else [detail])]


def status_tables(status: StatusReport, width: int | None = None) -> str:
    """Formats the status. With a `width`, ids are short, and paths and details are cut to fit."""
    jobs, now = status["jobs"], status.get("now")
    gpus = status.get("gpus", [])
    kernel_header = (*_KERNEL_HEADER, *(["GPU MEMORY"] if gpus else []), "PATH")
    kernel_rows = [_kernel_row(kernel, jobs, bool(gpus)) for kernel in status["kernels"]]
    job_rows = [_job_row(job, jobs, now, is_brief=bool(width)) for job in jobs]
    parts = [
        _table(kernel_header, kernel_rows, width) if kernel_rows else "No kernels.",
        *([table(_GPU_HEADER, list(map(_gpu_row, gpus)), width)] if gpus else []),
        _table(_JOB_HEADER, job_rows, width) if job_rows else "No jobs.",
        *(textwrap.fill(plain_line(each), width or 10**6) for each in status.get("notices", ())),
    ]
    return "\n\n".join(parts)


def _table(header: Sequence[str], rows: list[_Row], width: int | None) -> str:
    whole = table(header, [row.cells(is_whole=True) for row in rows])
    if width is None or max(map(display_width, whole.split("\n"))) <= width:
        return whole
    first, *rest = table(header, [row.cells(is_whole=False) for row in rows], width).split("\n")
    lines, indent = [first], " " * (_SHORT_ID + 2)
    for line, row in zip(rest, rows, strict=True):
        notes = [row.variant, row.failure]
        if display_width(indent + row.variant) > width:
            parameters, arrow, result = row.variant.rpartition("→ ")
            notes = [parameters, arrow + result, row.failure]
        notes = [plain_line(note, width) for note in notes if note]
        lines += [line, *(fitted(indent + note, width).rstrip() for note in notes)]
    return "\n".join(lines)


def _gpu_row(gpu: GpuReport) -> list[object]:
    use, sizes = gpu["utilization"], (gpu["memory"], gpu["memory_total"])
    memory = " of ".join("unknown" if each is None else format_size(each) for each in sizes)
    return [gpu["index"], gpu["name"], "unknown" if use is None else f"{use}%", memory]


def _kernel_row(kernel: KernelReport, jobs: list[JobReport], has_gpus: bool) -> _Row:
    share = kernel.get("gpu_memory")
    memory = " of ".join(map(format_size, filter(None, (kernel["memory"], kernel["memory_limit"]))))
    warning = " (nearly full)" if kernel["memory_warning"] else ""
    columns = (
        kernel["id"][:_SHORT_ID],
        kernel["name"],
        kernel["state"] + (", queue paused" if kernel.get("queue_paused") else ""),
        kernel["pid"],
        None if kernel["cpu"] is None else f"{kernel['cpu']:.0f}%",
        memory + warning if kernel["memory"] else None,
        *(["unknown" if share is None else format_size(share)] if has_gpus else []),
    )
    # A fresh kernel has no session, and is known by its job.
    job = next((each for each in jobs if each["kernel_id"] == kernel["id"]), None)
    if job and job["path"] and not kernel["paths"]:
        return _Row(columns, shown_path(job["path"]), describe_variant(job, jobs))
    return _Row(columns, ", ".join(map(shown_path, kernel["paths"])) or None)


def _job_row(job: JobReport, jobs: list[JobReport], now: str | None, is_brief: bool) -> _Row:
    executions, current = job["executions"], deciding_execution(job)
    created = datetime.fromisoformat(job["created_at"]).astimezone()
    today = created.date() == datetime.now().date()
    columns = (
        job["id"][:_SHORT_ID] if is_brief else job["id"],
        job["state"],
        f"{executions.index(current) + 1 if current else 0}/{len(executions)}",
        created.strftime("%H:%M:%S" if today else "%m-%d %H:%M" if is_brief else "%Y-%m-%d %H:%M"),
        elapsed(job["created_at"], job["ended_at"] or now),
    )
    path = shown_path(job["path"]) if job["path"] else f"kernel {job['kernel_id'][:_SHORT_ID]}"
    problems = [job["notice"] or (None if job["state"] in ACTIVE else missing_output(job))]
    if current and job["state"] in FAILED:
        problems.insert(0, f"{current['cause'] or job['state']} · in: {current['title']}")
    for number, execution in enumerate(executions, 1):
        if warning := syntax_warning(execution):
            problems.append(f"cell {number} has a {warning}")
            break
    failure = " · ".join(filter(None, problems))
    detail = _detail(current) if current and not failure else ""
    return _Row(columns, path, describe_variant(job, jobs), plain_line(detail, 120), failure)


def _detail(execution: ExecutionReport) -> str:
    prompt, running = execution["prompt"], execution["state"] == "running"
    doing = str(
        (prompt and f"asks: {prompt['text']}")
        or execution["cause"]
        or (running and describe_progress(execution["progress"]))
        or execution["last_line"]
        or ""
    )
    return " · ".join(filter(None, [*(describe_whereabouts(execution) if running else ()), doing]))
