"""The journal, where no server is up to ask."""

from pathlib import Path

from jupyter_core.paths import jupyter_config_path
from traitlets.config import Application

from ..core.values import Json
from ..journal.offline import read_status


def read_journal() -> Json:
    """Shaped as `GET status`, from wherever the user's config puts the journal."""
    reader = Application()
    for name in ("jupyter_config", "jupyter_server_config", "jupyter_lab_config"):
        reader.load_config_file(name, jupyter_config_path())
    path = reader.config.Vigil.get("journal_path")
    return read_status(Path(path).expanduser() if path and isinstance(path, str) else None)
