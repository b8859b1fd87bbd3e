"""The journal's file, and the one thread that touches it."""

import asyncio
import os
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from jupyterlab_vigil.core.errors import Unavailable
from jupyterlab_vigil.journal.liveness import ServerIdentity, ServerLock
from jupyterlab_vigil.journal.schema import TABLES, NewerJournal, migrate, version_of

from ..faults import describe_io_error
from .erasure import Scrubber

T = TypeVar("T")

#: Seconds to wait for a lock: long enough for another server's write...
_LOCK_TIMEOUT = 1
#: ...and once that was in vain, so short that the calls in line behind it fail at once too.
_SHORT_LOCK_TIMEOUT = 0.05
#: Seconds between tries of a file that could not be opened.
_REOPEN_INTERVAL = 2


def _code_of(error: Exception) -> int:
    code: int = getattr(error, "sqlite_errorcode", 0)
    return code & 0xFF


def _is_corruption(error: Exception) -> bool:
    return _code_of(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def connect(path: Path | str, lock_timeout: float = _LOCK_TIMEOUT) -> sqlite3.Connection:
    # SQLite's default rollback journal, not WAL: WAL breaks on a network file system.
    db = sqlite3.connect(path, timeout=lock_timeout, isolation_level=None)
    try:
        version_of(db)
        db.execute("PRAGMA foreign_keys = ON")
        db.execute("PRAGMA secure_delete = FAST")
        db.create_function("casefold", 1, lambda text: text and text.casefold())
        migrate(db)
        db.execute("SELECT 1 FROM jobs LIMIT 1")
    except BaseException:
        db.close()
        raise
    return db


class Database:
    """The journal's connection. It moves to memory, or to a new file, if its file fails."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.server = ServerIdentity()
        self.scrubber = Scrubber()
        self.in_memory = False
        #: What the user should know of the file, if anything.
        self.notice: str | None = None
        #: Grows when the file is replaced, with all that was written to it.
        self.generation = 0
        self._db: sqlite3.Connection | None = None
        self._inode: int | None = None
        self._lock_timeout: float = _LOCK_TIMEOUT
        self._reopen_at = 0.0
        self._server_lock = ServerLock(path, self.server.id)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="vigil-journal")

    async def run(self, work: Callable[[sqlite3.Connection], T]) -> T:
        return await asyncio.wrap_future(self._thread.submit(self._run, work))

    async def read(self, work: Callable[[sqlite3.Connection], T]) -> T:
        """As `run`, for the answer to a request, which is refused if SQLite fails."""
        try:
            return await self.run(work)
        except sqlite3.Error as error:
            reason = describe_io_error(error)
            raise Unavailable(f"The journal cannot be used just now: {reason}.") from None

    async def close(self) -> None:
        await asyncio.wrap_future(self._thread.submit(self._close))
        self._thread.shutdown(wait=False)

    def _close(self) -> None:
        self._server_lock.release()
        if self._db:
            self._db.close()
            self._db = None

    def _run(self, work: Callable[[sqlite3.Connection], T]) -> T:
        try:
            db = self._connection()
            db.execute(f"PRAGMA busy_timeout = {round(self._lock_timeout * 1000)}")
            changes = db.total_changes
            result = work(db)
        except sqlite3.Error as error:
            if _code_of(error) == sqlite3.SQLITE_BUSY:
                self._lock_timeout = _SHORT_LOCK_TIMEOUT
            elif _is_corruption(error) and self._db and not self.in_memory:
                self._forget_file()
                with suppress(OSError):
                    self._set_aside(error)
            raise
        # Reads can pass a lock that keeps writes out.
        if db.total_changes != changes:
            self._lock_timeout = _LOCK_TIMEOUT
        return result

    def _connection(self) -> sqlite3.Connection:
        if self._db and not self.in_memory and self._inode != self._inode_now():
            self._forget_file()
        if self._db is None:
            self._db = self._open_file() or connect(":memory:")
        elif self.in_memory and time.monotonic() > self._reopen_at:
            self._db = self._leave_memory(self._db)
        return self._db

    def _inode_now(self) -> int | None:
        try:
            return self.path.stat().st_ino
        except FileNotFoundError:
            return None
        except OSError:
            return self._inode

    def _forget_file(self) -> None:
        self._close()
        self.generation += 1

    def _open_file(self) -> sqlite3.Connection | None:
        """Opens the file. Returns None if it cannot be used, and raises if it is only locked."""
        self._reopen_at = time.monotonic() + _REOPEN_INTERVAL
        try:
            try:
                db = self._connect()
            except sqlite3.Error as error:
                if not _is_corruption(error):
                    raise
                self._set_aside(error)
                db = self._connect()
        except (sqlite3.Error, OSError, NewerJournal) as error:
            if _code_of(error) == sqlite3.SQLITE_BUSY and not self.in_memory:
                raise
            self.in_memory = True
            self.notice = (
                f"The journal {self.path} is left untouched: {error}. "
                "Jobs are kept in memory until it can be used."
            )
            return None
        self._inode = self._inode_now()
        self._server_lock.acquire()
        return db

    def _connect(self) -> sqlite3.Connection:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not self.path.exists():
            os.close(os.open(self.path, os.O_CREAT | os.O_WRONLY, 0o600))
        return connect(self.path, self._lock_timeout)

    def _leave_memory(self, memory: sqlite3.Connection) -> sqlite3.Connection:
        """Moves what memory holds into the file, if it can. Returns the connection to use."""
        if (db := self._open_file()) is None:
            return memory
        try:
            with db:
                db.execute("BEGIN IMMEDIATE")
                for table in TABLES:
                    rows = memory.execute(f"SELECT * FROM {table} ORDER BY rowid")
                    values = ", ".join("?" * len(rows.description))
                    db.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({values})", rows)
        except sqlite3.Error:
            db.close()
            return memory
        memory.close()
        self.in_memory, self.notice = False, None
        return db

    def _set_aside(self, damage: sqlite3.Error) -> None:
        aside = f"{self.path}.corrupt-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
        for suffix in ("", "-journal"):
            if os.path.exists(f"{self.path}{suffix}"):
                os.replace(f"{self.path}{suffix}", aside + suffix)
        self.notice = f"The journal was corrupt ({damage}), and is set aside as {aside}."
