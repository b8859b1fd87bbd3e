"""The journal with no server up, for the command. It changes nothing."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from jupyter_core.paths import jupyter_config_path
from traitlets.config import Application

from jupyterlab_vigil.core.reports import JobReport, StatusReport
from jupyterlab_vigil.core.values import iso

from . import queries, upkeep
from .schema import NewerJournal, default_path, version_of

_JOBS = 50


def read_status(path: Path | None = None) -> StatusReport:
    """Returns the jobs, shaped as `GET status`. An unreadable journal is named in `notices`."""
    path = path or _configured_path()
    now = time.time()
    status: StatusReport = {"kernels": [], "jobs": [], "gpus": [], "notices": [], "now": iso(now)}
    if not path.exists():
        return status
    try:
        # Not read-only: after a crash, SQLite may first have to roll a write back.
        # `as_uri` would turn a Windows share into a host name, which SQLite refuses.
        uri = f"file:{quote(bytes(path), safe='')}?mode=rw"
        with closing(sqlite3.connect(uri, uri=True)) as db:
            if version_of(db):
                status["jobs"] = _jobs(db, now)
    except (sqlite3.Error, NewerJournal) as error:
        status["notices"].append(f"The journal {path} cannot be read: {error}.")
    return status


def _configured_path() -> Path:
    reader = Application()
    for name in ("jupyter_config", "jupyter_server_config", "jupyter_lab_config"):
        reader.load_config_file(name, jupyter_config_path())
    path = reader.config.Vigil.get("journal_path")
    return Path(path).expanduser() if path and isinstance(path, str) else default_path()


def _jobs(db: sqlite3.Connection, now: float) -> list[JobReport]:
    orphans = upkeep.orphaned_jobs(db, now)
    jobs = queries.latest_jobs_anywhere(db, _JOBS)
    for job in jobs:
        if seen := orphans.get(job["id"]):
            executions = [upkeep.lost_execution(each, seen) for each in job["executions"]]
            job.update({**upkeep.lost_job(job, seen), "executions": executions})
    return sorted(jobs, key=lambda job: job["created_at"], reverse=True)
