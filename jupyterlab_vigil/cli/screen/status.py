"""The status as text."""

from ...core.summary import status_tables, table
from ...core.values import format_size
from ..connection.status import CommandStatus

OFFLINE_NOTE = "No server is running: this is what the journal holds."


def describe_status(found: CommandStatus) -> str:
    source = OFFLINE_NOTE if found["source"] == "journal" else f"Server {found['source']}"
    parts = [source, status_tables(found)]
    if found["orphans"]:
        rows = [
            (each["pid"], format_size(each["memory"]), each["parent"], each["command"])
            for each in found["orphans"]
        ]
        header = ("PID", "MEMORY", "PARENT", "COMMAND")
        parts.append(f"Kernel processes that no server owns:\n{table(header, rows)}")
    return "\n\n".join(parts)
