"""Finds the jobs whose server is gone, and marks them as lost."""

import json
import sqlite3
from typing import cast

from jupyterlab_vigil.core.reports import ExecutionReport, JobSummary
from jupyterlab_vigil.core.states import ACTIVE
from jupyterlab_vigil.core.values import Json, format_size, iso

from .liveness import live_servers

_LOST = "The server stopped while this was under way"


def orphaned_jobs(
    db: sqlite3.Connection, now: float, own_id: str | None = None
) -> dict[str, float]:
    """Returns the active jobs whose server is gone, each with the time when that was last seen."""
    active = db.execute(
        "SELECT jobs.id, server, seen FROM jobs JOIN servers ON server = servers.id "
        "WHERE ended IS NULL"
    ).fetchall()
    alive = live_servers(db, now, own_id)
    return {job_id: seen for job_id, server, seen in active if server not in alive}


def lost_job(job: JobSummary, when: float) -> JobSummary:
    """Returns the job as it reads once its server is gone."""
    if job["state"] not in ACTIVE:
        return job
    return {**job, "state": "lost", "ended_at": iso(when), "eta": None}


def lost_execution(execution: ExecutionReport, when: float) -> ExecutionReport:
    if execution["state"] not in ACTIVE:
        return execution
    stored: Json = dict(execution)
    cause = _LOST
    if reading := stored.pop("near_limit", None):
        # Kubernetes kills a whole container when it runs out of memory.
        used, limit = map(format_size, reading)
        cause += f", probably for want of memory: the last reading was {used} of {limit}"
    return {
        **cast(ExecutionReport, stored),
        "state": "lost",
        "ended_at": iso(when),
        "cause": cause,
        "deadline_at": None,
        "prompt": None,
        "line": None,
        "memory_forecast": None,
        "paused": False,
        "stopping": False,
        "unresponsive": False,
    }


def mark_lost(db: sqlite3.Connection, now: float, own_id: str | None = None) -> list[str]:
    if not orphaned_jobs(db, now, own_id):
        return []
    with db:
        db.execute("BEGIN IMMEDIATE")
        # Asked again under the lock: the next server may have taken them over just now.
        orphans = orphaned_jobs(db, now, own_id)
        for job_id, seen in orphans.items():
            for table, key, as_lost in (
                ("jobs", "id", lost_job),
                ("executions", "job", lost_execution),
            ):
                rows = db.execute(f"SELECT id, body FROM {table} WHERE {key} = ?", [job_id])
                db.executemany(
                    f"UPDATE {table} SET body = ? WHERE id = ?",
                    [(json.dumps(as_lost(json.loads(body), seen)), id_) for id_, body in rows],
                )
            db.execute("UPDATE jobs SET state = 'lost', ended = ? WHERE id = ?", [seen, job_id])
    return list(orphans)
