"""Which of the servers that share a journal are alive.

Each holds a lock on a file beside the journal. Unlike a pid, that means the same in every
container, and it ends with its process.
"""

import os
import socket
import sqlite3
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from jupyterlab_vigil.core.records import new_id

#: A server on another host that has been silent for this many seconds is taken for gone.
_SILENCE = 120


@dataclass(frozen=True)
class ServerIdentity:
    """A row of the `servers` table."""

    id: str = field(default_factory=new_id)
    host: str = field(default_factory=socket.gethostname)
    pid: int = field(default_factory=os.getpid)
    started: float = field(default_factory=lambda: psutil.Process().create_time())


def _lock_folder(journal: Path | str) -> Path:
    return Path(f"{os.path.realpath(journal)}-servers")


def _try_lock(descriptor: int, is_exclusive: bool) -> None:
    """Raises BlockingIOError if another process holds the lock."""
    if sys.platform == "win32":
        raise OSError("Windows has no flock")
    import fcntl

    fcntl.flock(descriptor, (fcntl.LOCK_EX if is_exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)


class ServerLock:
    """The lock that shows that a server is alive. Where files cannot be locked, its pid must do."""

    def __init__(self, journal: Path, server_id: str) -> None:
        self._journal = journal
        self._server_id = server_id
        self._held: tuple[Path, int] | None = None

    def acquire(self) -> None:
        if self._held or sys.platform == "win32":
            return
        file = _lock_folder(self._journal) / self._server_id
        draft = file.with_suffix(".new")
        try:
            file.parent.mkdir(mode=0o700, exist_ok=True)
            self._held = (draft, os.open(draft, os.O_CREAT | os.O_RDWR, 0o600))
            _try_lock(self._held[1], is_exclusive=True)
            # Others remove a lock file that is not locked, so it gets its name only now.
            self._held = (draft.rename(file), self._held[1])
        except OSError:
            self.release()

    def release(self) -> None:
        if self._held:
            (file, descriptor), self._held = self._held, None
            with suppress(OSError):
                file.unlink()
            os.close(descriptor)


def _is_locked(file: Path) -> bool:
    try:
        with file.open("rb") as opened:
            _try_lock(opened.fileno(), is_exclusive=False)
    except BlockingIOError:
        return True
    except OSError:
        return False
    with suppress(OSError):
        file.unlink()
    return False


def _seems_alive(host: str, pid: int, started: float, seen: float, now: float) -> bool:
    if host != socket.gethostname():
        return now - seen < _SILENCE
    try:
        process = psutil.Process(pid)
        return abs(process.create_time() - started) < 2 and process.status() != "zombie"
    except psutil.Error:
        return False


def live_servers(db: sqlite3.Connection, now: float, own_id: str | None = None) -> set[str]:
    """Returns the ids of the live servers. One that asks names itself: its lock may not show."""
    alive = {own_id} if own_id else set()
    if journal := db.execute("PRAGMA database_list").fetchone()[2]:
        with suppress(OSError):
            others = [each for each in _lock_folder(journal).iterdir() if each.name != own_id]
            alive |= {each.name for each in others if not each.suffix and _is_locked(each)}
    rows = db.execute("SELECT id, host, pid, started, seen FROM servers").fetchall()
    return alive | {
        server_id
        for server_id, host, pid, started, seen in rows
        if server_id not in alive and _seems_alive(host, pid, started, seen, now)
    }


def record_alive(db: sqlite3.Connection, server: ServerIdentity, now: float) -> None:
    db.execute(
        "INSERT OR REPLACE INTO servers VALUES (?, ?, ?, ?, ?)",
        [server.id, server.host, server.pid, server.started, now],
    )
