"""Overwrites a file with a writer such as Jupyter's, which empties it and then fills it."""

import errno
import os
import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from io import RawIOBase
from pathlib import Path

from . import linux
from .stamp import ChangedMeanwhile, Stamp, Stamps, check_unchanged, stamp_of

#: Opens the file for writing bytes, with no buffer. It takes the `opener` of `open`.
Writer = Callable[..., AbstractContextManager[RawIOBase]]


class InPlaceWrite:
    """A write that opens its file only once the content is ready, and checks it just then."""

    def __init__(self, path: str, writer: Writer, expected: Stamps, new_mode: int) -> None:
        self._path = path
        self._writer = writer
        self._expected = expected
        self._new_mode = new_mode
        self._writing = ExitStack()
        self._file: RawIOBase | None = None
        self._old: tuple[bytes, os.stat_result] | None = None
        self._is_new = False

    def write(self, data: bytes) -> None:
        if self._file is None:
            self._check_room(len(data))
            self._is_new = not os.path.exists(self._path)
            if os.path.isfile(self._path):
                with suppress(PermissionError):
                    self._old = Path(self._path).read_bytes(), os.stat(self._path)
            self._file = self._writing.enter_context(self._writer(opener=self._open))
        _write_all(self._file, data)

    def commit(self) -> Stamp | None:
        """Closes the file, and returns its new stamp."""
        assert self._file is not None
        file, self._file = self._file, None
        with self._writing:
            own = stamp_of(file.fileno())
        if linux.is_local(os.path.dirname(self._path)):
            return own
        # Other file systems may set a file's time only as it is closed.
        closed = stamp_of(self._path)
        return closed if closed and own and closed.size == own.size else own

    def close(self) -> None:
        """Takes back a write that was not committed.

        The old content goes back into the same file, since Jupyter's backup has another owner
        and none of its hard links. Only if that fails is the writer left to restore its backup.
        """
        file, self._file = self._file, None
        if file is None:
            return
        with suppress(OSError), self._writing:
            if self._old:
                content, info = self._old
                file.seek(0)
                file.truncate()
                _write_all(file, content)
                with suppress(OSError):
                    os.utime(self._path, ns=(info.st_atime_ns, info.st_mtime_ns))
        if self._is_new:
            with suppress(OSError):
                os.remove(self._path)

    def _check_room(self, size: int) -> None:
        """Refuses early where the disk is known to be too full, as a writer may keep no backup."""
        folder = os.path.dirname(self._path)
        if os.path.isfile(self._path) and linux.is_local(folder):
            disk = shutil.disk_usage(folder)
            if disk.total and disk.free < size:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), self._path)

    def _open(self, path: str, flags: int) -> int:
        check_unchanged(self._expected)
        try:
            return os.open(path, flags | (os.O_EXCL if self._is_new else 0), self._new_mode)
        except FileExistsError:
            raise ChangedMeanwhile from None


def _write_all(file: RawIOBase, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]
