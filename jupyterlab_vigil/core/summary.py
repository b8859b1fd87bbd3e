"""What follows from a job's report, and its wording."""

from datetime import UTC, datetime

from .durations import format_duration
from .plaintext import plain_line
from .reports import NOT_SAVED, ExecutionReport, JobReport, MissingVariable, ProgressReport
from .states import ACTIVE, deciding_position
from .values import format_size

FAILED = ("error", "timeout", "died", "lost")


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
    """Says which line a running cell is on, and when its memory will run out."""
    line, forecast = execution.get("line"), execution.get("memory_forecast")
    parts = [f"line {line}"] if line and execution["state"] in ACTIVE else []
    if forecast:
        limit, left = format_size(forecast["limit"]), format_duration(forecast["eta"])
        reaches = f"memory reaches {limit} in about {left}"
        parts.append(reaches if forecast["eta"] else f"memory is over the limit of {limit}")
    return parts


def syntax_warning(execution: ExecutionReport) -> str | None:
    """Says why a waiting cell will not compile, if it will not."""
    if not (error := execution.get("syntax_error")) or execution["state"] != "queued":
        return None
    where = f" in line {error['line']}" if error["line"] else ""
    return f"syntax error{where}: {error['message']}"


def describe_missing(variable: MissingVariable) -> str:
    """Names a variable that was not saved or restored, with its cell and the reason."""
    cell = variable["cell"]
    count = f"[{cell['execution_count']}] " if cell and cell["execution_count"] else ""
    maker = f", from {count}{cell['title']}" if cell else ""
    return plain_line(f"Without {variable['name']} ({variable['reason']}){maker}")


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
