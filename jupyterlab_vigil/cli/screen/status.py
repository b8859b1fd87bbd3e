"""The status as text."""

import os
from pathlib import Path

from jupyterlab_vigil.core.plaintext import count
from jupyterlab_vigil.core.reports import JobReport
from jupyterlab_vigil.core.states import ACTIVE
from jupyterlab_vigil.core.status_tables import status_tables
from jupyterlab_vigil.core.tables import table
from jupyterlab_vigil.core.values import format_size

from ..connection.status import CommandStatus

OFFLINE_NOTE = "No server is running: this is what the journal holds."
#: Lines for the command, the note on older jobs, and the next prompt.
_SPARE_LINES = 4


def describe_status(found: CommandStatus, width: int | None = None) -> str:
    source = OFFLINE_NOTE if found["source"] == "journal" else f"Server {found['source']}"
    here: CommandStatus = {**found, "jobs": list(map(_seen_from_here, found["jobs"]))}
    parts = [source, status_tables(here, width)]
    if found["orphans"]:
        rows = [
            (each["pid"], format_size(each["memory"]), each["parent"], each["command"])
            for each in found["orphans"]
        ]
        header = ("PID", "MEMORY", "PARENT", "COMMAND")
        parts.append(f"Kernel processes that no server owns:\n{table(header, rows, width)}")
    return "\n\n".join(parts)


def fit_status(found: CommandStatus, size: os.terminal_size) -> str:
    """Describes the status within a terminal's size, leaving out the oldest ended jobs."""
    text = describe_status(found, size.columns)
    # Newest first. The latest three always stay.
    spare = [job["id"] for job in found["jobs"] if job["state"] not in ACTIVE][3:]
    left_out: set[str] = set()
    while spare and text.count("\n") + 1 + _SPARE_LINES > size.lines:
        left_out.add(spare.pop())
        jobs = [job for job in found["jobs"] if job["id"] not in left_out]
        text = describe_status({**found, "jobs": jobs}, size.columns)
    if not left_out:
        return text
    return f"{text}\n\n{count(len(left_out), 'older job')} not shown: add --all."


def _seen_from_here(job: JobReport) -> JobReport:
    """Makes another root's paths relative to the shell's folder, since roots may share paths."""
    if "root" not in job:
        return job

    def local(path: str | None) -> str | None:
        file, here = Path(job["root"], path or ""), Path.cwd()
        return path and str(file.relative_to(here) if file.is_relative_to(here) else file)

    return {**job, "path": local(job["path"]), "output": local(job.get("output"))}
