"""The words of a notification. They leave the machine, so they quote no output."""

import re
import socket
from dataclasses import dataclass
from typing import Literal

from jupyterlab_vigil.core.naming import describe_parameters, shown_path
from jupyterlab_vigil.core.plaintext import count
from jupyterlab_vigil.core.reports import ExecutionReport, JobReport
from jupyterlab_vigil.core.states import ACTIVE
from jupyterlab_vigil.core.summary import FAILED, deciding_execution, elapsed, missing_output
from jupyterlab_vigil.core.values import Json, one_line

#: Apprise's types, by which a service picks a colour or an icon.
Kind = Literal["info", "success", "warning", "failure"]

_VERBS = {
    "done": "finished",
    "input": "is waiting for input",
    "error": "failed",
    "timeout": "timed out",
    "interrupted": "was interrupted",
    "skipped": "did not run",
    "died": "stopped: its kernel died",
    "lost": "was lost",
}
_SECRET_NAME = re.compile(
    r"(?<![a-z])(pass(word|wd)?|pwd|secret|token|(api)?key|auth|credentials?)(?![a-z])", re.I
)
_LONGEST_LINE = 1000
_LOGIN_IN_URL = re.compile(r"(?<=://)[^/@\s]+@")


@dataclass(frozen=True)
class Notification:
    """One message, in plain text."""

    title: str
    body: str
    kind: Kind


def has_failed(job: JobReport) -> bool:
    """Whether a job has failed. One of `POST jobs` also has if it lacks output or never began."""
    if job["state"] in FAILED or job["origin"] != "api" or job["state"] in ACTIVE:
        return job["state"] in FAILED
    is_cancelled = all(each["cause"] == "Cancelled" for each in job["executions"])
    return bool(missing_output(job)) or (job["state"] == "skipped" and not is_cancelled)


def about_job(job: JobReport, footer: list[str]) -> Notification:
    """Describes a job that has ended, or that waits for input."""
    state, cells = job["state"], job["executions"]
    missing = None if state == "input" else missing_output(job)
    verb = "finished, but some output is missing" if missing and state == "done" else _VERBS[state]
    title = f"{_name_of(job)} {verb}"
    started = next((each["started_at"] for each in cells if each["started_at"]), None)
    lines = [f"{title} after {elapsed(started or job['created_at'], job['ended_at'])}."]
    kind = "failure" if has_failed(job) else _kind_of(state)
    if state != "done" and (cell := deciding_execution(job)):
        lines += _about(cell, job)
    elif failed := [each for each in cells if each["state"] in FAILED]:
        lines += [f"{count(len(failed), 'cell')} failed, and it went on.", *_about(failed[0], job)]
        kind = "failure" if missing else "warning"
    if 0 < (skipped := sum(each["state"] == "skipped" for each in cells)) < len(cells):
        lines.append(f"{count(skipped, 'cell')} of {len(cells)} did not run.")
    lines.append(missing or "")
    # A title has room for only a few parameters.
    if (values := describe_parameters(_parameters_of(job), limit=_LONGEST_LINE)) not in title:
        lines.append(f"Parameters: {values}")
    if output := job.get("output"):
        lines.append(f"Result: {output}")
    return _notification(title, [*lines, *footer, f"Job {job['id'][:8]}"], kind)


def about_cell(cell: ExecutionReport, job: JobReport, footer: list[str]) -> Notification:
    """Describes a cell that has ended while its job goes on."""
    title = f"{_name_of(job)}: cell {_number_of(cell, job)} {_VERBS[cell['state']]}"
    took = elapsed(cell["started_at"], cell["ended_at"])
    lines = [f"{title} after {took}." if took else f"{title}.", *_about(cell, job)]
    lines += ["The job goes on.", *footer, f"Job {job['id'][:8]}"]
    return _notification(title, lines, _kind_of(cell["state"]))


def trial(root: str) -> Notification:
    lines = ["Notifications from Vigil will arrive here.", whereabouts(root)]
    return _notification("A test from Vigil", lines, "info")


def whereabouts(root: str) -> str:
    return f"On {socket.gethostname()}, in {root}"


def _notification(title: str, lines: list[str], kind: Kind) -> Notification:
    def clean(line: str) -> str:
        return _LOGIN_IN_URL.sub("***@", one_line(line, _LONGEST_LINE))

    return Notification(clean(title), "\n".join(map(clean, filter(None, lines))), kind)


def _kind_of(state: str) -> Kind:
    return "success" if state == "done" else "failure" if state in FAILED else "warning"


def _name_of(job: JobReport) -> str:
    parameters = describe_parameters(_parameters_of(job))
    return shown_path(job["path"] or "A job") + (f" ({parameters})" if parameters else "")


def _parameters_of(job: JobReport) -> Json:
    return _masked(job.get("parameters") or {})


def _masked(values: Json) -> Json:
    def mask(name: str, value: object) -> object:
        if _SECRET_NAME.search(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)):
            return "***"
        if isinstance(value, list):
            return [mask("", each) for each in value]
        if isinstance(value, str):
            return _LOGIN_IN_URL.sub("***@", value)
        return _masked(value) if isinstance(value, dict) else value

    return {name: mask(name, value) for name, value in values.items()}


def _number_of(cell: ExecutionReport, job: JobReport) -> int:
    """Returns a cell's number, from 1, among all of its notebook's cells."""
    index = cell["cell_index"]
    return 1 + (
        [each["id"] for each in job["executions"]].index(cell["id"]) if index is None else index
    )


def _about(cell: ExecutionReport, job: JobReport) -> list[str]:
    reason = f"It asks: {cell['prompt']['text']}" if cell["prompt"] else cell["cause"]
    return [f"Cell {_number_of(cell, job)}: {cell['title']}", reason or ""]
