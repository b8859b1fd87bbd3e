"""Failing open: a fault in Vigil is logged, shown once, and stops nothing else."""

import asyncio
import errno
import logging
import os
import sqlite3
import traceback
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from functools import partial
from typing import Any, ParamSpec, TypeVar

from tornado.web import HTTPError

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.values import one_line

P = ParamSpec("P")
T = TypeVar("T")


def _errnos_of(error: BaseException) -> Iterator[int]:
    """Yields the system's error codes, from under whatever the ContentsManager wrapped them in."""
    reason: BaseException | None = error
    while reason:
        if getattr(reason, "sqlite_errorcode", 0) == sqlite3.SQLITE_FULL:
            yield errno.ENOSPC
        elif isinstance(reason, OSError) and reason.errno:
            yield reason.errno
        reason = reason.__cause__ or reason.__context__


def is_for_want_of_space(error: BaseException) -> bool:
    return not {errno.ENOSPC, errno.EDQUOT}.isdisjoint(_errnos_of(error))


def describe_io_error(error: BaseException) -> str:
    """Returns the reason in plain words."""
    code = next(_errnos_of(error), None)
    if code == errno.ENOSPC:
        return "disk full"
    if code in (errno.EDQUOT, errno.EFBIG):
        return "disk full (over quota)"
    if code in (errno.EROFS, errno.EACCES, errno.EPERM):
        return "it is read-only"
    if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_IOERR:
        # SQLite gives the same code for a quota and for a broken disk.
        return "disk full, over quota or failing"
    if isinstance(error, HTTPError) and error.log_message:
        return one_line(error.log_message % error.args if error.args else error.log_message)
    return one_line(str(error)) or type(error).__name__


def redacted(error: BaseException) -> str:
    """Returns a traceback for the log, without its messages, which can quote code or output."""
    chain: list[BaseException] = []
    reason: BaseException | None = error
    while reason and reason not in chain:
        chain.append(reason)
        reason = reason.__cause__ or reason.__context__
    return "\nwhich led to:\n".join(
        "".join(["Traceback (most recent call last):\n", *traceback.format_tb(each.__traceback__)])
        + error_kind(each)
        for each in reversed(chain)
    )


def error_kind(error: BaseException) -> str:
    """Returns an exception's type, with the system's or SQLite's name for its error code."""
    code = error.errno if isinstance(error, OSError) else None
    name = os.strerror(code) if isinstance(code, int) else getattr(error, "sqlite_errorname", None)
    return type(error).__name__ + (f": {name}" if name else "")


class Faults:
    """Runs work so that its failure becomes a notice, and keeps the notices that users see."""

    def __init__(self, log: logging.Logger) -> None:
        self.log = log
        self.changed: Emitter[[]] = Emitter()
        self._notices: dict[str, str] = {}
        self._tasks: set[asyncio.Task[Any]] = set()

    @property
    def notices(self) -> list[str]:
        return list(self._notices.values())

    def show(self, key: str, text: str, error: Exception | None = None) -> None:
        """
        Shows a notice, once, until `clear(key)`, and logs it. With an `error`, `text` may quote
        that error and stays out of the log, and `key` must complete "Vigil failed to".
        """
        if key in self._notices:
            return
        self._notices[key] = text
        self.log.warning("%s", f"Vigil failed to {key}.\n{redacted(error)}" if error else text)
        self.changed.emit()

    def clear(self, key: str) -> None:
        if self._notices.pop(key, None):
            self.changed.emit()

    def report(self, task: str, error: Exception) -> None:
        """Shows a notice for an unforeseen error. `task` completes "Vigil failed to"."""
        reason = one_line(f"{type(error).__name__}: {error}")
        self.show(task, f"Vigil failed to {task} ({reason}). See the server's log.", error)

    def reporter(self, task: str) -> Callable[[Exception], None]:
        """Returns an `on_error` for an `Emitter` whose listeners must not fail its owner."""
        return partial(self.report, task)

    def call(self, task: str, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T | None:
        try:
            return work(*args, **kwargs)
        except Exception as error:
            self.report(task, error)
            return None

    def call_soon(self, task: str, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> None:
        """As `call`, once the event loop is through with the work at hand."""
        asyncio.get_running_loop().call_soon(lambda: self.call(task, work, *args, **kwargs))

    async def attempt(self, task: str, work: Awaitable[T]) -> T | None:
        try:
            return await work
        except Exception as error:
            self.report(task, error)
            return None

    def spawn(self, task: str, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        """Runs `work` in the background, and holds on to it, which asyncio does not."""

        def finish(done: asyncio.Task[T]) -> None:
            self._tasks.discard(done)
            if not done.cancelled() and isinstance(error := done.exception(), Exception):
                self.report(task, error)

        running = asyncio.ensure_future(work)
        self._tasks.add(running)
        running.add_done_callback(finish)
        return running
