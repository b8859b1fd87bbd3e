"""Formats the reports of kernels and jobs as text and tables."""

import textwrap
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime

from .durations import format_duration
from .plaintext import plain_line
from .reports import (
    NOT_SAVED,
    ExecutionReport,
    JobReport,
    KernelReport,
    ProgressReport,
    StatusReport,
)
from .states import ACTIVE, deciding_position
from .values import format_size

_MIN_COLUMN, _MAX_COLUMN = 12, 120
_SHORT_ID = 8


def elapsed(start: str | None, end: str | None = None) -> str:
    """Formats the time between two ISO times, or up to now if there is no end."""
    if not start:
        return ""
    until = datetime.fromisoformat(end) if end else datetime.now(UTC)
    return format_duration(max(0.0, (until - datetime.fromisoformat(start)).total_seconds()))


def describe_progress(progress: ProgressReport | None) -> str:
    if not progress:
        return ""
    fraction, eta = progress["fraction"], progress["eta"]
    about = "about " if progress.get("estimated") else ""
    parts = [
        progress["label"],
        None if fraction is None else f"{int(fraction * 100 + 1e-9)}%",
        f"{about}{format_duration(eta)} left" if eta else None,
    ]
    return plain_line(" · ".join(filter(None, parts)))


def describe_whereabouts(execution: ExecutionReport) -> list[str]:
    """The line that a running cell is on, and when its memory will run out."""
    line, forecast = execution.get("line"), execution.get("memory_forecast")
    parts = [f"line {line}"] if line and execution["state"] in ACTIVE else []
    if forecast:
        limit, left = format_size(forecast["limit"]), format_duration(max(1, forecast["eta"]))
        parts.append(f"memory reaches {limit} in about {left}")
    return parts


def deciding_execution(job: JobReport) -> ExecutionReport | None:
    executions = job["executions"]
    at = deciding_position(job["state"], [each["state"] for each in executions])
    return None if at is None else executions[at]


def missing_output(job: JobReport) -> str | None:
    """Says which of a job's output is not in its file, or returns None if all is."""
    if (job["notice"] or "").startswith(NOT_SAVED):
        return job["notice"]
    for execution in job["executions"]:
        if execution.get("dropped"):
            return execution["notice"] or "Some output was dropped"
    return None


def status_tables(status: StatusReport, width: int | None = None) -> str:
    """With a `width`, ids are short, and paths and details are cut to fit."""
    kernels = [_kernel_row(kernel) for kernel in status["kernels"]]
    jobs = [_job_row(job, status.get("now"), is_brief=bool(width)) for job in status["jobs"]]
    parts = [
        table(("KERNEL", "NAME", "STATE", "PID", "CPU", "MEMORY", "PATH"), kernels, width)
        if kernels
        else "No kernels.",
        table(("JOB", "STATE", "CELL", "STARTED", "TIME", "PATH", "DETAIL"), jobs, width)
        if jobs
        else "No jobs.",
        *(textwrap.fill(plain_line(each), width or 10**6) for each in status.get("notices", ())),
    ]
    return "\n\n".join(parts)


def table(header: Sequence[str], rows: Sequence[Sequence[object]], width: int | None = None) -> str:
    cells = [
        [plain_line("-" if value is None else str(value), _MAX_COLUMN) for value in row]
        for row in (header, *rows)
    ]
    widths = [max(map(display_width, column)) for column in zip(*cells, strict=True)]
    while width and sum(widths) + 2 * (len(widths) - 1) > width and max(widths) > _MIN_COLUMN:
        # A path can be passed back only if it is whole, so it gives way later than the rest.
        cuttable = [at for at, each in enumerate(widths) if each > _MIN_COLUMN]
        widths[max(cuttable, key=lambda at: widths[at] / (3 if header[at] == "PATH" else 1))] -= 1
    return "\n".join(
        "  ".join(
            _fitted(cell, room, keeps_end=name == "PATH")
            for cell, room, name in zip(row, widths, header, strict=True)
        ).rstrip()
        for row in cells
    )


def _fitted(text: str, room: int, keeps_end: bool) -> str:
    if display_width(text) > room:
        while display_width(text) >= room:
            text = text[1:] if keeps_end else text[:-1]
        text = f"…{text}" if keeps_end else f"{text}…"
    return text + " " * (room - display_width(text))


def display_width(text: str) -> int:
    """Returns how many columns of a terminal `text` takes."""
    return sum(
        0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF")
        for each in text
    )


def _kernel_row(kernel: KernelReport) -> Sequence[object]:
    memory = " of ".join(map(format_size, filter(None, (kernel["memory"], kernel["memory_limit"]))))
    warning = " (nearly full)" if kernel["memory_warning"] else ""
    return (
        kernel["id"][:_SHORT_ID],
        kernel["name"],
        kernel["state"],
        kernel["pid"],
        None if kernel["cpu"] is None else f"{kernel['cpu']:.0f}%",
        memory + warning if kernel["memory"] else None,
        ", ".join(kernel["paths"]) or None,
    )


def _job_row(job: JobReport, now: str | None, is_brief: bool) -> Sequence[object]:
    executions, current = job["executions"], deciding_execution(job)
    created = datetime.fromisoformat(job["created_at"]).astimezone()
    today = created.date() == datetime.now().date()
    return (
        job["id"][:_SHORT_ID] if is_brief else job["id"],
        job["state"],
        f"{executions.index(current) + 1 if current else 0}/{len(executions)}",
        created.strftime("%H:%M:%S" if today else "%m-%d %H:%M" if is_brief else "%Y-%m-%d %H:%M"),
        elapsed(job["created_at"], job["ended_at"] or now),
        job["path"],
        job["notice"] or (_detail(current) if current else ""),
    )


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
