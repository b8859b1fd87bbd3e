"""Makes Jupyter's file managers replace a notebook in one step, and only if it is unchanged.

Jupyter empties a file and then fills it. Only that last step of a save is replaced, so hooks,
checkpoints, signatures and Jupytext's pairs work as always.
"""

import inspect
import os
import stat
from collections.abc import Awaitable, Callable, Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any

from jupyter_server.services.contents.fileio import FileManagerMixin
from jupyter_server.services.contents.manager import ContentsManager
from tornado.web import HTTPError

from ..atomic_file import ChangedMeanwhile, Replacement, Stamp, stamp_of
from ..core.values import as_dict
from ..faults import describe_io_error, is_for_want_of_space


@dataclass
class FileAccess:
    """The files that calls to a ContentsManager read and wrote, by real path."""

    #: Each file as it was before it was read. A write is refused if one has changed since.
    stamps: dict[str, Stamp | None] = field(default_factory=dict)
    #: A write is refused if its file exists.
    must_be_new: bool = False
    widest_mode: int = 0o7777
    keep_inode: bool = False
    #: Vigil made the call and reports its failure, so Jupyter need not log a traceback.
    quiet: bool = True
    written: list[str] = field(default_factory=list)
    #: Why a write failed, which the manager wraps in errors of its own.
    failure: Exception | None = None

    @property
    def is_current(self) -> bool:
        """Whether there are files, and nobody else has changed one."""
        return bool(self.stamps) and all(stamp_of(path) == at for path, at in self.stamps.items())


_accesses: ContextVar[list[FileAccess] | None] = ContextVar("accesses", default=None)
_stock_open = FileManagerMixin.open
_stock_atomic_writing = FileManagerMixin.atomic_writing


@contextmanager
def tracking(access: FileAccess) -> Iterator[FileAccess]:
    """Outside this block, file managers behave as they do without Vigil."""
    current = [access]
    token = _accesses.set(current)
    try:
        yield access
    finally:
        # Tasks that were started meanwhile have a copy of the context.
        current.clear()
        _accesses.reset(token)


def mode_of(contents: ContentsManager, path: str) -> int:
    """Returns the permission bits of a file, or all bits if they are unknown."""
    try:
        return stat.S_IMODE(os.stat(_os_path(contents, path)).st_mode)
    except OSError:
        return 0o7777


def _os_path(contents: ContentsManager, path: str) -> str:
    """Returns an empty string if the manager keeps no local files."""
    try:
        return str(contents._get_os_path(path))  # type: ignore[attr-defined]
    except (AttributeError, HTTPError):
        return ""


def make_saves_safe(
    contents: ContentsManager,
    needs_inodes: Callable[[], bool],
    make_room: Callable[[str], Awaitable[bool]],
) -> None:
    """Covers pages' saves too. After a full disk, `make_room` says whether to try again."""
    FileManagerMixin.open = _open  # type: ignore[method-assign, assignment]
    FileManagerMixin.atomic_writing = _atomic_writing  # type: ignore[method-assign, assignment]
    stock: Any = contents.save

    @contextmanager
    def saving(model: object) -> Iterator[None]:
        if as_dict(model).get("type") != "notebook":
            yield
            return
        with tracking(next(iter(_accesses.get() or ()), FileAccess(quiet=False))) as access:
            access.keep_inode = needs_inodes()
            yield

    @wraps(stock)
    def save(model: object, *args: object, **kwargs: object) -> object:
        with saving(model):
            return stock(model, *args, **kwargs)

    @wraps(stock)
    async def save_async(model: object, path: str = "", *args: object, **kwargs: object) -> object:
        os_path = _os_path(contents, path)
        is_new = not os.path.lexists(os_path)
        with saving(model):
            while True:
                try:
                    return await stock(model, path, *args, **kwargs)
                except Exception as error:
                    # A chunk of an upload may have been appended in part.
                    may_retry = is_for_want_of_space(error) and "chunk" not in as_dict(model)
                    if not (may_retry and await make_room(os_path)):
                        raise
                if is_new and as_dict(model).get("type") == "file":
                    # Jupyter would first make a backup of the part that it has left.
                    with suppress(OSError):
                        os.remove(os_path)

    contents.save = save_async if inspect.iscoroutinefunction(stock) else save  # type: ignore[method-assign]


def _open(manager: FileManagerMixin, os_path: str, *args: object, **kwargs: object) -> Any:
    for access in _accesses.get() or ():
        path = os.path.realpath(os_path)
        access.stamps.setdefault(path, stamp_of(path))
    return _stock_open(manager, os_path, *args, **kwargs)


@contextmanager
def _atomic_writing(
    manager: FileManagerMixin, os_path: str, *args: object, **kwargs: object
) -> Iterator[object]:
    access = next(iter(_accesses.get() or ()), None)
    if access is None:
        with _stock_atomic_writing(manager, os_path, *args, **kwargs) as file:
            yield file
        return
    # An admin turns it off for a file system on which renames are not safe.
    keep_inode = access.keep_inode or not manager.use_atomic_writing
    access.failure = None
    try:
        with (
            manager.perm_to_403(os_path),
            closing(Replacement(os_path, access.widest_mode, keep_inode)) as replacement,
        ):
            yield replacement
            if access.must_be_new:
                access.stamps.setdefault(replacement.path, None)
            access.stamps[replacement.path] = replacement.commit(access.stamps)
            access.written.append(replacement.path)
    except (ChangedMeanwhile, OSError, HTTPError) as error:
        access.failure = error
        if access.quiet:
            raise HTTPError(409, "%s", describe_io_error(error)) from error
        raise
