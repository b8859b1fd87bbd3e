"""Keeps the journal true and within its bounds: lost jobs, age, size."""

import json
import os
import socket
import sqlite3
from dataclasses import dataclass, field

import psutil

from ..core.records import new_id
from ..core.states import ACTIVE
from ..core.values import Json, iso

#: A server on another host that has been silent for this long is taken for gone.
_SILENCE = 120
_BATCH = 200

_LOST = "The server stopped while this was under way"


@dataclass(frozen=True)
class ServerIdentity:
    id: str = field(default_factory=new_id)
    host: str = field(default_factory=socket.gethostname)
    pid: int = field(default_factory=os.getpid)
    started: float = field(default_factory=lambda: psutil.Process().create_time())


def record_alive(db: sqlite3.Connection, server: ServerIdentity, now: float) -> None:
    db.execute(
        "INSERT OR REPLACE INTO servers VALUES (?, ?, ?, ?, ?)",
        [server.id, server.host, server.pid, server.started, now],
    )


def _is_alive(host: str, pid: int, started: float, seen: float, now: float) -> bool:
    if host != socket.gethostname():
        return now - seen < _SILENCE
    try:
        process = psutil.Process(pid)
        return abs(process.create_time() - started) < 2 and process.status() != "zombie"
    except psutil.Error:
        return False


def orphaned_jobs(db: sqlite3.Connection, now: float) -> dict[str, float]:
    """Active jobs whose server is gone, each with the time when it was last seen."""
    rows = db.execute(
        "SELECT jobs.id, host, pid, started, seen FROM jobs "
        "JOIN servers ON server = servers.id WHERE ended IS NULL"
    )
    return {
        job_id: seen
        for job_id, host, pid, started, seen in rows.fetchall()
        if not _is_alive(host, pid, started, seen, now)
    }


def as_lost(report: Json, when: float) -> Json:
    """A job or an execution as it reads once its server is gone."""
    if report["state"] not in ACTIVE:
        return report
    report = {**report, "state": "lost", "ended_at": iso(when)}
    if "job_id" not in report:
        return {**report, "eta": None}
    stale = {"deadline_at": None, "prompt": None, "paused": False, "unresponsive": False}
    return {**report, **stale, "cause": _LOST}


def mark_lost(db: sqlite3.Connection, now: float) -> list[str]:
    orphans = orphaned_jobs(db, now)
    for job_id, seen in orphans.items():
        with db:
            db.execute("BEGIN IMMEDIATE")
            for table, key in (("jobs", "id"), ("executions", "job")):
                rows = db.execute(f"SELECT id, body FROM {table} WHERE {key} = ?", [job_id])
                db.executemany(
                    f"UPDATE {table} SET body = ? WHERE id = ?",
                    [(json.dumps(as_lost(json.loads(body), seen)), id_) for id_, body in rows],
                )
            db.execute("UPDATE jobs SET state = 'lost', ended = ? WHERE id = ?", [seen, job_id])
    return list(orphans)


def _used_size(db: sqlite3.Connection) -> int:
    pages, free, page_size = (
        db.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("page_count", "freelist_count", "page_size")
    )
    return int((pages - free) * page_size)


def prune(db: sqlite3.Connection, ended_before: float, max_size: int) -> tuple[list[str], bool]:
    """Drops some of the oldest ended jobs. Gives their ids, and whether to call again."""
    dropped: list[str] = []
    oldest = db.execute(
        "SELECT id, ended FROM jobs WHERE ended IS NOT NULL ORDER BY ended LIMIT ?", [_BATCH]
    ).fetchall()
    with db:
        for job_id, ended in oldest:
            if ended >= ended_before and not 0 < max_size < _used_size(db):
                break
            if not dropped:
                db.execute("BEGIN IMMEDIATE")
            db.execute("DELETE FROM jobs WHERE id = ?", [job_id])
            dropped.append(job_id)
    more = len(dropped) == _BATCH
    if dropped and not more:
        _shrink(db)
    return dropped, more


def clear_history(db: sqlite3.Connection, root: str) -> bool:
    """Drops some of a root's ended jobs. Gives whether to call again."""
    dropped = db.execute(
        "DELETE FROM jobs WHERE id IN "
        "(SELECT id FROM jobs WHERE root = ? AND +ended IS NOT NULL LIMIT ?)",
        [root, _BATCH * 10],
    ).rowcount
    if not dropped:
        _shrink(db)
    return dropped > 0


def _shrink(db: sqlite3.Connection) -> None:
    db.execute("DELETE FROM servers WHERE id NOT IN (SELECT server FROM jobs WHERE ended IS NULL)")
    db.executescript("PRAGMA incremental_vacuum")
