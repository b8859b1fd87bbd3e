"""Replaces a file so that it is whole at every moment, and nobody else's save is lost."""

import ctypes
import errno
import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
_renameat2 = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
#: Seconds after which a draft is taken for the remains of a process that was killed.
_STALE_DRAFT_AGE = 60
_LONGEST_NAME = 200
#: Text is encoded in pieces, so that a large notebook is not held twice.
_PIECE = 2**20
_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)


class ChangedMeanwhile(Exception):
    """The file is no longer the one that was read."""


class Stamp(NamedTuple):
    """Differs after any write to a file, and after any replacement of it."""

    inode: int
    size: int
    modified: int


def stamp_of(path: str) -> Stamp | None:
    """Returns None if there is no such file."""
    try:
        info = os.stat(path)
    except FileNotFoundError:
        return None
    return Stamp(info.st_ino, info.st_size, info.st_mtime_ns)


class Replacement:
    """New content for a file. It goes to a draft beside the file, and `commit` swaps the two.

    Where a swap would lose something (other hard links, the owner, a bind mount) or the folder
    takes no draft, the file is overwritten in one write, and is never empty or cut short.
    """

    def __init__(self, path: str, widest_mode: int = 0o7777, keep_inode: bool = False) -> None:
        self.path = os.path.realpath(path)
        self._widest_mode = widest_mode
        self._content = bytearray()
        self._draft: str | None = None
        self._descriptor = -1
        old = os.stat(self.path) if os.path.exists(self.path) else None
        if old and not os.access(self.path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), self.path)
        if old and (keep_inode or old.st_nlink > 1 or not stat.S_ISREG(old.st_mode)):
            return
        try:
            self._create_draft(old)
        except OSError as error:
            self.close()
            if not old or error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise

    def write(self, data: str | bytes) -> int:
        """Syncs as it goes: Jupyter calls this in a thread, but `commit` on the event loop."""
        for start in range(0, len(data), _PIECE):
            piece = data[start : start + _PIECE]
            encoded = piece.encode() if isinstance(piece, str) else piece
            if self._draft:
                _write_all(self._descriptor, encoded)
            else:
                self._content += encoded
        if self._draft:
            os.fsync(self._descriptor)
        return len(data)

    def commit(self, expected: Mapping[str, Stamp | None] | None = None) -> Stamp | None:
        """Returns the new stamp. Refuses if any `expected` file, by real path, has changed."""
        expected = expected or {}
        if any(stamp_of(path) != stamp for path, stamp in expected.items()):
            raise ChangedMeanwhile("someone else saved it just then")
        if self._draft:
            os.close(self._descriptor)
            self._descriptor = -1
            new = stamp_of(self._draft)
            try:
                self._swap(self._draft, expected.get(self.path))
                return new
            except OSError as error:
                # The file is a mount point, or Windows has it open.
                if error.errno not in (errno.EBUSY, errno.EXDEV, errno.EACCES, errno.EPERM):
                    raise
            with open(self._draft, "rb") as draft:
                self._content += draft.read()
        self._overwrite()
        return stamp_of(self.path)

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
            self._descriptor = -1
        if self._draft:
            with suppress(OSError):
                os.remove(self._draft)
            self._draft = None

    def _create_draft(self, old: os.stat_result | None) -> None:
        folder, name = os.path.split(self.path)
        short_name = os.fsencode(name)[:_LONGEST_NAME].decode(errors="ignore")
        draft = os.path.join(folder, f".~{short_name}.saving")
        with suppress(OSError):
            if time.time() - os.lstat(draft).st_ctime > _STALE_DRAFT_AGE:
                os.remove(draft)
        mode = 0o600 if old else 0o666 & self._widest_mode
        try:
            self._descriptor = os.open(draft, _CREATE, mode)
        except FileExistsError:
            draft += f"-{secrets.token_hex(4)}"
            self._descriptor = os.open(draft, _CREATE, mode)
        self._draft = draft
        if old:
            new = os.fstat(self._descriptor)
            if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
                os.chown(draft, old.st_uid, old.st_gid)
            # Access lists and other extended attributes come along.
            shutil.copystat(self.path, draft)
            os.chmod(draft, stat.S_IMODE(old.st_mode) & self._widest_mode)
            os.utime(draft)

    def _swap(self, draft: str, expected: Stamp | None) -> None:
        if expected is None or not _exchange(draft, self.path):
            os.replace(draft, self.path)
            self._draft = None
        elif stamp_of(draft) != expected:
            # Someone saved between the check and the swap, so their file goes back.
            _exchange(draft, self.path)
            raise ChangedMeanwhile("someone else saved it just then")

    def _overwrite(self) -> None:
        descriptor = os.open(self.path, os.O_WRONLY | getattr(os, "O_BINARY", 0))
        try:
            old = os.fstat(descriptor)
            if not stat.S_ISREG(old.st_mode):
                _write_all(descriptor, self._content)
                return
            # JSON may end in spaces. They take the room first, so a full disk harms nothing.
            os.lseek(descriptor, 0, os.SEEK_END)
            try:
                _write_all(descriptor, b" " * (len(self._content) - old.st_size))
            except OSError:
                os.ftruncate(descriptor, old.st_size)
                raise
            os.lseek(descriptor, 0, os.SEEK_SET)
            _write_all(descriptor, self._content.ljust(old.st_size))
            os.ftruncate(descriptor, len(self._content))
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
        if stat.S_IMODE(old.st_mode) & ~self._widest_mode:
            os.chmod(self.path, stat.S_IMODE(old.st_mode) & self._widest_mode)


def _write_all(descriptor: int, data: bytes | bytearray) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


def _exchange(first: str, second: str) -> bool:
    """Swaps two files in one step. Returns False where the system cannot."""
    if _renameat2 is None:
        return False
    names = (_AT_FDCWD, os.fsencode(first), _AT_FDCWD, os.fsencode(second))
    return bool(_renameat2(*names, _RENAME_EXCHANGE) == 0)
