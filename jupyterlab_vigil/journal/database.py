"""The journal's file, and the one thread that touches it."""

import asyncio
import os
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from jupyter_core.paths import jupyter_data_dir

from .schema import NewerJournal, migrate, version_of

T = TypeVar("T")

_LOCK_PATIENCE = 10


def default_path() -> Path:
    return Path(jupyter_data_dir()) / "vigil" / "journal.sqlite"


def _is_corruption(error: sqlite3.Error) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def connect(path: Path | str) -> sqlite3.Connection:
    # SQLite's default rollback journal, not WAL: WAL breaks on a network file system.
    db = sqlite3.connect(path, timeout=_LOCK_PATIENCE, isolation_level=None)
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
    """Falls back to memory where the file cannot be used, so that cells run regardless."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.in_memory = False
        #: What the user should know of the file, if anything.
        self.notice: str | None = None
        #: Grows when the file is replaced, with all that was written to it.
        self.generation = 0
        self._db: sqlite3.Connection | None = None
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="vigil-journal")

    async def run(self, work: Callable[[sqlite3.Connection], T]) -> T:
        return await asyncio.wrap_future(self._thread.submit(self._run, work))

    async def close(self) -> None:
        await self.run(lambda db: db.close())
        self._thread.shutdown(wait=False)

    def _run(self, work: Callable[[sqlite3.Connection], T]) -> T:
        self._db = self._db or self._open()
        try:
            return work(self._db)
        except sqlite3.Error as error:
            if _is_corruption(error) and not self.in_memory:
                self._db.close()
                self._db = self._open(damage=error)
                self.generation += 1
            raise

    def _open(self, damage: sqlite3.Error | None = None) -> sqlite3.Connection:
        try:
            if damage:
                self._set_aside(damage)
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not self.path.exists():
                os.close(os.open(self.path, os.O_CREAT | os.O_WRONLY, 0o600))
            return connect(self.path)
        except (sqlite3.Error, OSError, NewerJournal) as error:
            if not damage and isinstance(error, sqlite3.Error) and _is_corruption(error):
                return self._open(damage=error)
            self.notice = (
                f"The journal {self.path} is left untouched: {error}. "
                "Jobs are kept in memory until the server stops."
            )
        self.in_memory = True
        return connect(":memory:")

    def _set_aside(self, damage: sqlite3.Error) -> None:
        aside = f"{self.path}.corrupt-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
        for suffix in ("", "-journal"):
            if os.path.exists(f"{self.path}{suffix}"):
                os.replace(f"{self.path}{suffix}", aside + suffix)
        self.notice = f"The journal was corrupt ({damage}), and is set aside as {aside}."
