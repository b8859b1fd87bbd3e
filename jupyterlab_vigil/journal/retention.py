"""Keeps the journal within its bounds of age and size, and out of the way of the user's files."""

import json
import shutil
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from ..settings import Settings
from .database import Database
from .liveness import live_servers

#: Jobs dropped in one transaction.
_BATCH = 200
_MAX_SIZE_IN_MEMORY = 128 * 2**20
#: The journal takes at most this share of the room that it and the free space add up to...
_DISK_SHARE = 1 / 4
#: ...but may always have this much.
_LEAST_SIZE = 2**20
#: Seconds for which the size of other servers' jobs is not measured again.
_MEASURE_INTERVAL = 30
#: For a root folder whose server did not record its limit.
_DEFAULT_AGE = Settings.max_journal_age.default()

#: A server's own jobs: those of its root folder, but for those of other servers that still run.
_OWN = "(root = :root AND instr(:others, server) = 0)"

Oldest = list[tuple[str, float]]


class Retention:
    """Decides which ended jobs one server drops. Its methods run in the journal's thread."""

    def __init__(self, database: Database, settings: Settings, root: str) -> None:
        self._database = database
        self._settings = settings
        self._root = root
        self._others_size = 0
        self._measured: tuple[float, object] = (-_MEASURE_INTERVAL, None)

    def prune(self, db: sqlite3.Connection) -> list[str]:
        """Drops some of the jobs that are past a bound, and returns their ids."""
        age, limit = self._settings.max_journal_age, self._settings.max_journal_size
        horizon = time.time() - age if age else 0
        room = self._room(db)
        if _used_size(db) > room:
            return self._squeeze(db, room)
        oldest = _oldest(db, "+root = :root", {"root": self._root})
        if not (oldest and (oldest[0][1] < horizon or 0 < limit < _used_size(db))):
            return []
        values = {"root": self._root, "others": self._other_servers(db)}
        if 0 < limit < _used_size(db):
            limit += self._size_of_others(db, values)
        return _drop(
            db, _oldest(db, _OWN, values), lambda end: end < horizon or 0 < limit < _used_size(db)
        )

    def prune_other_roots(self, db: sqlite3.Connection) -> list[str]:
        """A folder may never be served again. Its jobs go by the age that its server had set."""
        # No reader needs this table, so it is no part of the journal's format.
        db.execute("CREATE TABLE IF NOT EXISTS roots (root TEXT PRIMARY KEY, max_age REAL)")
        mine = (self._root, self._settings.max_journal_age)
        if mine not in db.execute("SELECT root, max_age FROM roots").fetchall():
            db.execute("INSERT OR REPLACE INTO roots VALUES (?, ?)", mine)
        age = "coalesce((SELECT max_age FROM roots WHERE roots.root = jobs.root), :default)"
        values = {"root": self._root, "default": _DEFAULT_AGE, "now": time.time()}
        expired = _oldest(db, f"root != :root AND ended < :now - nullif({age}, 0)", values)
        return _drop(db, expired, lambda end: True)

    def make_room(self, db: sqlite3.Connection) -> tuple[list[str], bool]:
        """Halves the journal. Returns the ids of the jobs dropped, and whether the file shrank."""
        before = _file_size(db)
        dropped: list[str] = []
        while more := self._squeeze(db, before / 2):
            dropped += more
        return dropped, _file_size(db) < before

    def clear(self, db: sqlite3.Connection) -> bool:
        """Drops some of the root folder's ended jobs. Returns whether to call again."""
        return bool(_drop(db, _oldest(db, "+root = :root", {"root": self._root}), lambda end: True))

    def close(self, db: sqlite3.Connection) -> None:
        """Drops what is past a bound as the server stops, since the next may be long in coming."""
        while self.prune(db):
            pass

    def _room(self, db: sqlite3.Connection) -> float:
        if self._database.in_memory:
            return _MAX_SIZE_IN_MEMORY
        try:
            disk = shutil.disk_usage(self._database.path)
        except OSError:
            return float("inf")
        # Some network file systems report no size at all.
        room = (disk.free + _file_size(db)) * _DISK_SHARE if disk.total else float("inf")
        return max(_LEAST_SIZE, room)

    def _squeeze(self, db: sqlite3.Connection, size: float) -> list[str]:
        """For want of space, anyone's history goes. Outputs that a notebook still lacks stay."""
        is_saved = "id NOT IN (SELECT job FROM executions WHERE unsaved_in IS NOT NULL)"
        with _needing_no_space(db):
            dropped = _drop(db, _oldest(db, is_saved, {}), lambda end: _used_size(db) > size)
            if not dropped and _used_size(db) > size and db.execute("DELETE FROM logs").rowcount:
                _shrink(db)
        return dropped

    def _other_servers(self, db: sqlite3.Connection) -> str:
        own_id = self._database.server.id
        return json.dumps(sorted(live_servers(db, time.time(), own_id) - {own_id}))

    def _size_of_others(self, db: sqlite3.Connection, values: dict[str, str]) -> int:
        """It takes reading all that they hold, so the answer is kept."""
        measured_at, measured_for = self._measured
        # This number changes only when another connection writes.
        version = (db.execute("PRAGMA data_version").fetchone(), values["others"])
        if version != measured_for and time.monotonic() - measured_at > _MEASURE_INTERVAL:
            jobs = f"SELECT id FROM jobs WHERE NOT {_OWN}"
            executions = f"SELECT id FROM executions WHERE job IN ({jobs})"
            self._others_size = sum(
                _size_of(db, column, rows, values)
                for column, rows in (
                    ("body", f"jobs WHERE NOT {_OWN}"),
                    ("code || body", f"executions WHERE job IN ({jobs})"),
                    ("body", f"cards WHERE job IN ({jobs})"),
                    ("changes", f"outputs WHERE execution IN ({executions})"),
                    ("text", f"logs WHERE execution IN ({executions})"),
                )
            )
            self._measured = (time.monotonic(), version)
        return self._others_size


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])


def _size_of(db: sqlite3.Connection, column: str, rows: str, values: Mapping[str, str]) -> int:
    return int(
        db.execute(f"SELECT total(length({column}) + 100) FROM {rows}", values).fetchone()[0]
    )


def _file_size(db: sqlite3.Connection) -> int:
    return _pragma(db, "page_count") * _pragma(db, "page_size")


def _used_size(db: sqlite3.Connection) -> int:
    return _file_size(db) - _pragma(db, "freelist_count") * _pragma(db, "page_size")


def _oldest(db: sqlite3.Connection, condition: str, values: Mapping[str, object]) -> Oldest:
    return db.execute(
        "SELECT id, ended FROM jobs INDEXED BY jobs_by_end "
        f"WHERE ended IS NOT NULL AND {condition} ORDER BY ended LIMIT {_BATCH}",
        values,
    ).fetchall()


def _drop(db: sqlite3.Connection, jobs: Oldest, must_go: Callable[[float], bool]) -> list[str]:
    """Drops jobs from the first on, for as long as `must_go` says so of their times of end."""
    dropped: list[str] = []
    with db:
        for job_id, ended in jobs:
            if not must_go(ended):
                break
            if not dropped:
                db.execute("BEGIN IMMEDIATE")
            db.execute("DELETE FROM jobs WHERE id = ?", [job_id])
            dropped.append(job_id)
    if dropped:
        _shrink(db)
    return dropped


def _shrink(db: sqlite3.Connection) -> None:
    db.execute("DELETE FROM servers WHERE id NOT IN (SELECT server FROM jobs)")
    db.executescript("PRAGMA incremental_vacuum")


@contextmanager
def _needing_no_space(db: sqlite3.Connection) -> Iterator[None]:
    """A deletion first copies its pages to a file, for which a full disk has no room."""
    mode = db.execute("PRAGMA journal_mode").fetchone()[0]
    db.execute("PRAGMA journal_mode = MEMORY")
    try:
        yield
    finally:
        db.execute(f"PRAGMA journal_mode = {mode}")
