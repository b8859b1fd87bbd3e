"""The status as text."""

import os

from ...core.plaintext import count
from ...core.states import ACTIVE
from ...core.summary import status_tables, table
from ...core.values import format_size
from ..connection.status import CommandStatus

OFFLINE_NOTE = "No server is running: this is what the journal holds."
#: Lines for the command, the note on older jobs, and the next prompt.
_SPARE_LINES = 4


def describe_status(found: CommandStatus, width: int | None = None) -> str:
    source = OFFLINE_NOTE if found["source"] == "journal" else f"Server {found['source']}"
    parts = [source, status_tables(found, width)]
    if found["orphans"]:
        rows = [
            (each["pid"], format_size(each["memory"]), each["parent"], each["command"])
            for each in found["orphans"]
        ]
        header = ("PID", "MEMORY", "PARENT", "COMMAND")
        parts.append(f"Kernel processes that no server owns:\n{table(header, rows, width)}")
    return "\n\n".join(parts)


def fit_status(found: CommandStatus, size: os.terminal_size) -> str:
    """Leaves out the oldest of the ended jobs, or the newest would scroll off."""
    text = describe_status(found, size.columns)
    surplus = text.count("\n") + 1 + _SPARE_LINES - size.lines
    ended = [job["id"] for job in found["jobs"] if job["state"] not in ACTIVE]
    left_out = set(ended[3:][-surplus:]) if surplus > 0 else set()
    if not left_out:
        return text
    jobs = [job for job in found["jobs"] if job["id"] not in left_out]
    text = describe_status({**found, "jobs": jobs}, size.columns)
    return f"{text}\n\n{count(len(left_out), 'older job')} not shown: add --all."
