"""Where the journal is, unless `c.Vigil.journal_path` says otherwise."""

from pathlib import Path

from jupyter_core.paths import jupyter_data_dir


def default_path() -> Path:
    return Path(jupyter_data_dir()) / "vigil" / "journal.sqlite"
