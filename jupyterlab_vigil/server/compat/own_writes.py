"""Follows the files behind Vigil's own calls to a file manager, and guards what those calls write.

Only within `tracking` does the manager do anything new. A person's save is Jupyter's alone.
"""

import os
import stat
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from jupyter_server.services.contents.fileio import FileManagerMixin, path_to_intermediate
from jupyter_server.services.contents.manager import ContentsManager
from tornado.web import HTTPError

from jupyterlab_vigil.core.atomic_file import ChangedMeanwhile, Replacement, Stamp, stamp_of

from ..faults import describe_io_error
from .validation_log import unquoted_validation

#: Seconds for which an empty file beside Jupyter's backup is taken for a save under way.
_LONGEST_SAVE = 30


@dataclass
class FileAccess:
    """The files that calls to a ContentsManager read and wrote, by real path."""

    #: Each file as it was before it was read. A write is refused if one has changed since.
    stamps: dict[str, Stamp | None] = field(default_factory=dict)
    #: A write is refused if its file exists.
    must_be_new: bool = False
    widest_mode: int = 0o7777
    keep_inode: bool = False
    written: list[str] = field(default_factory=list)
    #: Why a write failed, which the manager wraps in errors of its own.
    failure: Exception | None = None

    @property
    def is_current(self) -> bool:
        """Whether there are files, and nobody else has changed one."""
        return bool(self.stamps) and all(stamp_of(path) == at for path, at in self.stamps.items())


_accesses: ContextVar[list[FileAccess] | None] = ContextVar("accesses", default=None)


@contextmanager
def tracking(access: FileAccess) -> Iterator[FileAccess]:
    """Marks the calls in this block as Vigil's own."""
    current = [access]
    token = _accesses.set(current)
    try:
        with unquoted_validation():
            yield access
    finally:
        # Tasks that were started meanwhile have a copy of the context.
        current.clear()
        _accesses.reset(token)


def os_path_of(contents: ContentsManager, path: str) -> str:
    """Returns a file's path on disk, or an empty string if the manager keeps no local files."""
    try:
        return str(contents._get_os_path(path))  # type: ignore[attr-defined]
    except (AttributeError, HTTPError):
        return ""


def mode_of(contents: ContentsManager, path: str) -> int:
    """Returns the permission bits of a file, or all bits if they are unknown."""
    try:
        return stat.S_IMODE(os.stat(os_path_of(contents, path)).st_mode)
    except OSError:
        return 0o7777


def backup_of(os_path: str) -> str:
    """Returns where Jupyter's writer keeps the old file until the new one is whole."""
    return str(path_to_intermediate(os.path.realpath(os_path)))


def guard_own_writes(contents: ContentsManager) -> None:
    """Wraps a file manager's `open` and `atomic_writing`. Other managers are left alone."""
    if not isinstance(contents, FileManagerMixin):
        return
    stock_open, stock_writing = contents.open, contents.atomic_writing

    def open_file(os_path: str, *args: object, **kwargs: object) -> Any:
        opening = stock_open(os_path, *args, **kwargs)
        accesses = _accesses.get()
        return _reading(accesses[0], os_path, opening) if accesses else opening

    def atomic_writing(os_path: str, *args: object, **kwargs: object) -> Any:
        if accesses := _accesses.get():
            return _writing(accesses[0], os_path, stock_writing, contents.use_atomic_writing)
        return stock_writing(os_path, *args, **kwargs)

    contents.open = open_file  # type: ignore[method-assign]
    contents.atomic_writing = atomic_writing  # type: ignore[method-assign]


@contextmanager
def _reading(access: FileAccess, os_path: str, opening: Any) -> Iterator[object]:
    path = os.path.realpath(os_path)
    before = stamp_of(path)
    access.stamps.setdefault(path, before)
    with opening as file:
        yield file
    # Jupyter would take another server's half-written save for broken, and restore its backup.
    if before and time.time() - before.modified / 1e9 < _LONGEST_SAVE and not before.size:
        is_being_saved = os.path.exists(backup_of(path))
    else:
        is_being_saved = stamp_of(path) != before and os.path.exists(backup_of(path))
    if is_being_saved:
        raise HTTPError(409, "another program is saving it")


@contextmanager
def _writing(
    access: FileAccess, os_path: str, stock_writing: Any, renames_are_safe: bool
) -> Iterator[Replacement]:
    path = os.path.realpath(os_path)
    if access.must_be_new:
        access.stamps.setdefault(path, None)
    writer = partial(_jupyters_writer, stock_writing, os_path)
    may_swap = renames_are_safe and not access.keep_inode
    access.failure = None
    try:
        with closing(Replacement(path, access.widest_mode, access.stamps, writer, may_swap)) as new:
            yield new
            access.stamps[path] = new.commit()
            access.written.append(path)
    except (ChangedMeanwhile, OSError, HTTPError) as error:
        access.failure = error
        # Vigil reports it. For any other kind of error, Jupyter would log a traceback.
        raise HTTPError(409, "%s", describe_io_error(error)) from error


@contextmanager
def _jupyters_writer(stock_writing: Any, os_path: str, **options: object) -> Iterator[Any]:
    """Runs Jupyter's writer, and removes its backup if it fails before touching the file."""
    has_begun = False
    backup = backup_of(os_path)
    earlier = stamp_of(backup)
    try:
        with stock_writing(os_path, text=False, buffering=0, **options) as file:
            has_begun = True
            yield file
    finally:
        if not has_begun and earlier is None:
            with suppress(OSError):
                os.remove(backup)
