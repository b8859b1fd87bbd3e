"""Deletes the jobs that a user names, so that none of their bytes stay in the journal's file."""

import json
import sqlite3
import time
from collections.abc import Sequence

from jupyterlab_vigil.journal.roots import views_from

_RETRY_INTERVAL = 30


def ended_jobs_of(db: sqlite3.Connection, root: str, path: str | None) -> list[str]:
    """Returns the ids of the ended jobs that ran or wrote `path`. With None, all under `root`."""
    found = []
    for view in views_from(db, root):
        condition, values = view.condition()
        rows = db.execute(
            f"SELECT id, path, body FROM jobs WHERE {condition} AND +ended IS NOT NULL", values
        )
        for job_id, ran, body in rows:
            files = filter(None, (ran, json.loads(body).get("output")))
            if path is None or path in map(view.shown, files):
                found.append(job_id)
    return found


def delete_jobs(db: sqlite3.Connection, job_ids: Sequence[str]) -> None:
    """Deletes those of the jobs that have ended. Their bytes may stay until a scrub."""
    with db:
        db.execute("BEGIN IMMEDIATE")
        db.executemany(
            "DELETE FROM jobs WHERE id = ? AND ended IS NOT NULL", ([each] for each in job_ids)
        )
        db.execute("DELETE FROM servers WHERE id NOT IN (SELECT server FROM jobs)")


class Scrubber:
    """
    Rewrites the file from the rows that are left.

    SQLite's `secure_delete` would not do: it misses the copies that stay behind in a page's unused
    space when rows move, and whatever an earlier release has freed.
    """

    def __init__(self) -> None:
        #: The file may still hold bytes of jobs that were erased.
        self.is_due = False
        self._retry_at = 0.0

    def scrub(self, db: sqlite3.Connection) -> None:
        self.is_due, self._retry_at = True, time.monotonic() + _RETRY_INTERVAL
        # This frees the room that the copy may need.
        db.executescript("PRAGMA incremental_vacuum; VACUUM")
        self.is_due, self._retry_at = False, 0

    def catch_up(self, db: sqlite3.Connection) -> None:
        """Scrubs if that is due, unless it has only just failed."""
        if self.is_due and time.monotonic() >= self._retry_at:
            self.scrub(db)
