"""Runs once in each Python kernel, from its source and in a namespace of its own.

The kernel may have any Python 3, and no Vigil. Each step that fails is left out. It starts no
thread, and leaves the kernel's streams alone.
"""

import contextlib
import faulthandler
import io
import os
import sys
import weakref
from traceback import walk_stack

_PR_SET_PTRACER = 0x59616D61


def allow_reader(pid: int, name: str) -> None:
    """Has Yama let Vigil's stack reader, and nothing else, read this process's memory."""
    # On another machine, or in a container, the pid is some other process's.
    with open(f"/proc/{pid}/cmdline") as command:
        if name not in command.read().split("\0"):
            return
    import ctypes

    ctypes.CDLL(None).prctl(_PR_SET_PTRACER, *map(ctypes.c_ulong, (pid, 0, 0, 0)))


class CrashRecord:
    """A nameless file for `faulthandler`. It outlives the kernel while the server holds it."""

    def __init__(self) -> None:
        self._fd = _nameless_file("vigil-crash")
        self._identity = os.fstat(self._fd)
        #: Only `faulthandler` holds the file object, so this is dead once it writes elsewhere.
        self._in_use: weakref.ref[io.FileIO] | None = None
        os.register_at_fork(after_in_child=self._leave_child)
        if not faulthandler.is_enabled():
            self._enable()

    def _enable(self) -> None:
        file = io.FileIO(self._fd, "w", closefd=False)
        faulthandler.enable(file)
        self._in_use = weakref.ref(file, self._on_replaced)

    def _on_replaced(self, file: object) -> None:
        """Takes `faulthandler` back after `pytest.main()`. Any other caller means to keep it."""
        self._in_use = None
        with contextlib.suppress(Exception):
            callers = (frame.f_globals.get("__name__") for frame, _ in walk_stack(sys._getframe()))
            if "_pytest.faulthandler" in callers:
                events = sys.modules["IPython"].get_ipython().events

                def take_back() -> None:
                    events.unregister("post_execute", take_back)
                    self._enable()

                events.register("post_execute", take_back)

    def _leave_child(self) -> None:
        fd, self._fd = self._fd, -1
        if self._in_use:
            faulthandler.disable()
        with contextlib.suppress(OSError):
            if os.path.samestat(os.fstat(fd), self._identity):
                os.close(fd)


def _nameless_file(name: str) -> int:
    if hasattr(os, "memfd_create"):
        return os.memfd_create(name)
    # conda-forge's Python is built without it.
    import tempfile

    fd, path = tempfile.mkstemp(prefix=name)
    os.unlink(path)
    return fd


if __name__ == "vigil_setup":
    with contextlib.suppress(Exception):
        CrashRecord()
    with contextlib.suppress(Exception):
        if globals()["READER"]:
            allow_reader(*globals()["READER"])
