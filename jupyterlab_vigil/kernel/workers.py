"""Tells the server when a worker process is killed or crashes.

Only a worker's parent learns how it ended, and a pool replaces it at once and says nothing.
`concurrent.futures`, joblib, dask and PyTorch all build on `multiprocessing`, so this watches that.
Nothing of it is changed until a cell starts a process.
"""

from __future__ import annotations

import contextlib
import functools
import multiprocessing.connection
import multiprocessing.process
import os
import sys
import weakref
from traceback import walk_stack
from typing import Any, Callable

from .compat import control_loop

_INTERVAL = 0.5
#: The exit codes that a parent asks for with each of these. On Windows all are SIGTERM's.
_ASKED = {"terminate": (-15,), "kill": (-15, -9), "interrupt": (-2,)}
#: joblib ends its workers with this function, and not through their methods.
_JOBLIBS_KILL = "kill_process_tree"


class Workers(set):  # type: ignore[type-arg]
    """Stands in for `multiprocessing`'s set of the processes that were started and not joined."""

    def __init__(self, shell: Any, parent: dict[str, str]) -> None:
        super().__init__(vars(multiprocessing.process)["_children"])
        self._kernel, self._parent, self._loop = shell.kernel, parent, control_loop(shell)
        self._pid = os.getpid()
        #: The exit codes that are no news, for each process that the kernel has told to end.
        self._asked: weakref.WeakKeyDictionary[Any, tuple[int, ...]] = weakref.WeakKeyDictionary()
        self._judged: weakref.WeakSet[Any] = weakref.WeakSet()
        self._is_patched = self._is_checking = False

    def add(self, process: Any) -> None:
        super().add(process)
        if os.getpid() == self._pid:
            if not self._is_patched:
                self._patch(multiprocessing.process.BaseProcess)
            self._loop.add_callback(self._start_checking)

    def discard(self, process: Any) -> None:
        with contextlib.suppress(ValueError):
            # This judges it.
            process.exitcode  # noqa: B018
        super().discard(process)

    def _patch(self, base: Any) -> None:
        self._is_patched, read = True, base.exitcode.fget

        @functools.wraps(read)
        def exitcode(process: Any) -> Any:
            code = read(process)
            if code and os.getpid() == self._pid:
                with contextlib.suppress(Exception):
                    self._judge(process, code)
            return code

        base.exitcode = property(exitcode)
        for name in _ASKED.keys() & vars(base).keys():
            setattr(base, name, self._noting(getattr(base, name), _ASKED[name]))

    def _noting(self, end: Callable[[Any], None], codes: tuple[int, ...]) -> Callable[[Any], None]:
        @functools.wraps(end)
        def note_and_end(process: Any) -> None:
            with contextlib.suppress(TypeError):
                self._asked[process] = (*self._asked.get(process, ()), *codes)
            end(process)

        return note_and_end

    def _judge(self, process: Any, code: int) -> None:
        """Reports an exit code other than 0, once, unless the kernel has asked for that end."""
        if process in self._judged:
            return
        self._judged.add(process)
        asked = self._asked.get(process, ())
        callers = (frame.f_code.co_name for frame, _ in walk_stack(sys._getframe()))
        if not (code in asked or (asked and code > 0) or _JOBLIBS_KILL in callers):
            content = {"pid": process.pid, "code": code}
            self._kernel.session.send(
                self._kernel.iopub_socket, "vigil_worker_lost", content, parent=self._parent
            )

    def _start_checking(self) -> None:
        if not self._is_checking:
            self._is_checking = True
            self._loop.call_later(_INTERVAL, self._check, set())

    def _check(self, ended_before: set[int]) -> None:
        """Judges the workers that nobody asks after, as when a cell waits on a queue.

        It waits a round first, so that it never takes an exit code from under a `join`.
        """
        ended = set()
        # A process may be closed meanwhile.
        with contextlib.suppress(ValueError, OSError):
            by_sentinel: dict[Any, Any] = {process.sentinel: process for process in list(self)}
            # In one call, since each must wait for a busy cell to give the GIL back.
            for sentinel in multiprocessing.connection.wait(by_sentinel, 0):
                process = by_sentinel[sentinel]
                ended.add(process.pid)
                if process.pid in ended_before:
                    process.exitcode  # noqa: B018
        self._is_checking = len(self) > len(ended & ended_before)
        if self._is_checking:
            self._loop.call_later(_INTERVAL, self._check, ended)


def watch_workers(shell: Any, parent: dict[str, str]) -> None:
    vars(multiprocessing.process)["_children"] = Workers(shell, parent)
