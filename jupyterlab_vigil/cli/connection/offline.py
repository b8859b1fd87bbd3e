"""Reads the journal when no server is running."""

from pathlib import Path

from jupyter_core.paths import jupyter_config_path
from traitlets.config import Application

from jupyterlab_vigil.core.reports import StatusReport
from jupyterlab_vigil.journal.offline import read_status


def read_journal() -> StatusReport:
    """Returns the journal's jobs, shaped as `GET status`. The user's config gives its path."""
    reader = Application()
    for name in ("jupyter_config", "jupyter_server_config", "jupyter_lab_config"):
        reader.load_config_file(name, jupyter_config_path())
    path = reader.config.Vigil.get("journal_path")
    file = Path(path).expanduser() if path and isinstance(path, str) else None
    return read_status(file)
