"""Keeps the journal within its bounds of age and size, and out of the way of the user's files."""

import json
import math
import shutil
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from jupyterlab_vigil.journal.liveness import live_servers
from jupyterlab_vigil.journal.schema import TABLES

from ..settings import Settings
from .database import Database

#: Jobs dropped in one transaction.
_BATCH = 200
_MAX_SIZE_IN_MEMORY = 128 * 2**20
#: The journal takes at most this share of the room that it and the free space add up to...
_DISK_SHARE = 1 / 4
#: ...but may always have this much.
_LEAST_SIZE = 2**20
#: Measuring jobs reads all their text, and may take this share of the time.
_MEASURING_SHARE = 1 / 20
_ROW_OVERHEAD, _PAGE_OVERHEAD = 60, 1.005
#: Seconds for which a job that has ended is left for its clients to read.
_GRACE = 60
_QUICK_TO_SCRUB = 64 * 2**20
#: A job is huge if it takes more than this, and more than a quarter of `max_journal_size`.
_LEAST_HUGE = 64 * 2**20
#: For a root folder whose server did not record its limit.
_DEFAULT_AGE = Settings.max_journal_age.default()

#: A server's own jobs: those of its root folder, but for those of other servers that still run.
_OWN = "(root = :root AND instr(:others, server) = 0)"
_IS_SAVED = "id NOT IN (SELECT job FROM executions WHERE unsaved_in IS NOT NULL)"


class Retention:
    """Decides which ended jobs one server drops. Its methods run in the journal's thread."""

    def __init__(self, database: Database, settings: Settings, root: str) -> None:
        self._database = database
        self._settings = settings
        self._root = root
        self._measure_at = 0.0
        #: The sizes of the jobs that no longer change, by id.
        self._sizes: dict[str, int] = {}

    def prune(self, db: sqlite3.Connection) -> list[str]:
        """Drops some of the jobs that are past a bound, and returns their ids."""
        if _used_size(db) > (room := self._room(db)):
            dropped = self._squeeze(db, room)
        else:
            dropped = self._drop_old(db) or self._drop_surplus(db)
        dropped = dropped or self._drop_unwanted(db, time.time() - _GRACE)
        # A rewrite takes as long as the file is large, as it is while large outputs wait in it.
        if not dropped and (self._settings.keep_history or _used_size(db) < _QUICK_TO_SCRUB):
            self._database.scrubber.catch_up(db)
        return dropped

    def close(self, db: sqlite3.Connection) -> None:
        """Drops what is not to be kept as the server stops. The next may be long in coming."""
        while self._drop_unwanted(db, math.inf):
            pass
        if self._database.scrubber.is_due:
            self._database.scrubber.scrub(db)

    def prune_other_roots(self, db: sqlite3.Connection) -> list[str]:
        """Drops other roots' jobs by the age that their server set, as it may never run again."""
        # No reader needs this table, so it is no part of the journal's format.
        db.execute("CREATE TABLE IF NOT EXISTS roots (root TEXT PRIMARY KEY, max_age REAL)")
        mine = (self._root, self._settings.max_journal_age)
        if mine not in db.execute("SELECT root, max_age FROM roots").fetchall():
            db.execute("INSERT OR REPLACE INTO roots VALUES (?, ?)", mine)
        age = "coalesce((SELECT max_age FROM roots WHERE roots.root = jobs.root), :default)"
        values = {"root": self._root, "default": _DEFAULT_AGE, "now": time.time()}
        expired = _oldest(db, f"root != :root AND ended < :now - nullif({age}, 0)", values)
        return _drop(db, expired, lambda: True)

    def make_room(self, db: sqlite3.Connection) -> tuple[list[str], bool]:
        """Halves the journal. Returns the ids of the jobs dropped, and whether the file shrank."""
        before = _file_size(db)
        dropped: list[str] = []
        while more := self._squeeze(db, before / 2):
            dropped += more
        return dropped, _file_size(db) < before

    def _drop_old(self, db: sqlite3.Connection) -> list[str]:
        age = self._settings.max_journal_age
        return self._drop_ended_before(db, time.time() - age, "1") if age else []

    def _drop_unwanted(self, db: sqlite3.Connection, horizon: float) -> list[str]:
        """Where no history is kept, drops the jobs that their notebooks no longer need."""
        if self._settings.keep_history:
            return []
        dropped = self._drop_ended_before(db, horizon, _IS_SAVED)
        self._database.scrubber.is_due |= bool(dropped)
        return dropped

    def _drop_ended_before(self, db: sqlite3.Connection, horizon: float, which: str) -> list[str]:
        condition = f"ended < :horizon AND {which}"
        values = {"root": self._root, "horizon": horizon}
        # Most often there is none, which spares finding the other servers.
        if not _oldest(db, f"+root = :root AND {condition}", values):
            return []
        values["others"] = self._other_servers(db)
        return _drop(db, _oldest(db, f"{_OWN} AND {condition}", values), lambda: True)

    def _drop_surplus(self, db: sqlite3.Connection) -> list[str]:
        """
        Keeps the history to `max_journal_size`. Jobs that are active or unsaved are no history yet.
        Lest one huge job push all others out, the newest does not count, and older ones go first.
        """
        limit, began = self._settings.max_journal_size, time.monotonic()
        if not 0 < limit < _used_size(db) or began < self._measure_at:
            return []
        values = {"root": self._root, "others": self._other_servers(db)}
        rows = db.execute(f"SELECT id, ended, {_OWN}, {_IS_SAVED} FROM jobs ORDER BY ended", values)
        jobs = [(job_id, ended, own, ended and saved) for job_id, ended, own, saved in rows]
        query = _size_query(db)
        sizes = {
            job_id: self._sizes.get(job_id) or db.execute(query, {"job": job_id}).fetchone()[0]
            for job_id, *_ in jobs
        }
        self._sizes = {job_id: sizes[job_id] for job_id, _, _, is_final in jobs if is_final}
        history = {job_id: ended for job_id, ended, own, is_final in jobs if own and is_final}
        huge = [each for each in history if sizes[each] > max(limit / 4, _LEAST_HUGE)]
        if huge:
            del history[huge.pop()]
        limit += sum(size for job_id, size in sizes.items() if job_id not in history)
        if history and history[latest := next(reversed(history))] > time.time() - _GRACE:
            del history[latest]
        took = time.monotonic() - began
        in_order = list(dict.fromkeys([*huge, *history]))[:_BATCH]
        dropped = _drop(db, in_order, lambda: limit < _used_size(db))
        if len(dropped) < _BATCH:
            self._measure_at = began + took / _MEASURING_SHARE
        return dropped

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
        """Drops anyone's history, down to `size`. Outputs that a notebook still lacks stay."""
        with _needing_no_space(db):
            dropped = _drop(db, _oldest(db, _IS_SAVED, {}), lambda: _used_size(db) > size)
            if not dropped and _used_size(db) > size and db.execute("DELETE FROM logs").rowcount:
                _shrink(db)
        return dropped

    def _other_servers(self, db: sqlite3.Connection) -> str:
        own_id = self._database.server.id
        return json.dumps(sorted(live_servers(db, time.time(), own_id) - {own_id}))


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])


def _size_query(db: sqlite3.Connection) -> str:
    """Returns the SQL for about how many bytes the job `:job` takes, in all tables."""
    parts = []
    for table in TABLES:
        columns = [row[1] for row in db.execute(f"PRAGMA table_info({table})")]
        if table == "jobs":
            rows = "id = :job"
        elif "execution" in columns:
            rows = "execution IN (SELECT id FROM executions WHERE job = :job)"
        elif "job" in columns:
            rows = "job = :job"
        else:
            continue
        lengths = " + ".join(f'total(length("{column}"))' for column in columns)
        parts.append(f"(SELECT {lengths} + {_ROW_OVERHEAD} * count(*) FROM {table} WHERE {rows})")
    return f"SELECT CAST(({' + '.join(parts)}) * {_PAGE_OVERHEAD} AS INTEGER)"


def _file_size(db: sqlite3.Connection) -> int:
    return _pragma(db, "page_count") * _pragma(db, "page_size")


def _used_size(db: sqlite3.Connection) -> int:
    return _file_size(db) - _pragma(db, "freelist_count") * _pragma(db, "page_size")


def _oldest(db: sqlite3.Connection, condition: str, values: Mapping[str, object]) -> list[str]:
    rows = db.execute(
        "SELECT id FROM jobs INDEXED BY jobs_by_end "
        f"WHERE ended IS NOT NULL AND {condition} ORDER BY ended LIMIT {_BATCH}",
        values,
    )
    return [job_id for (job_id,) in rows]


def _drop(db: sqlite3.Connection, job_ids: list[str], must_go: Callable[[], bool]) -> list[str]:
    """Drops jobs from the first on, for as long as `must_go` says so."""
    dropped: list[str] = []
    with db:
        for job_id in job_ids:
            if not must_go():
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
    """Keeps the rollback journal in memory, since a full disk has no room for its file."""
    mode = db.execute("PRAGMA journal_mode").fetchone()[0]
    db.execute("PRAGMA journal_mode = MEMORY")
    try:
        yield
    finally:
        db.execute(f"PRAGMA journal_mode = {mode}")
