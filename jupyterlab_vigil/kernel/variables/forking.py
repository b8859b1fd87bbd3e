"""Does work in a copy of the kernel's process, so that the kernel is held only for the fork."""

from __future__ import annotations

import contextlib
import ctypes
import gc
import itertools
import operator
import os
import signal
import sys
import sysconfig
import threading
import warnings
from typing import Callable, NoReturn


def can_fork(pid_namespace: int | None) -> bool:
    """Whether there is a fork that runs no C library's handlers, as in glibc 2.34 and later.

    OpenBLAS's handler waits for its threads, and hangs the kernel if another thread is using them.
    The child must also be in the server's `pid_namespace`, or that could not watch it.
    """
    if pid_namespace is None or os.stat("/proc/self/ns/pid").st_ino != pid_namespace:
        return False
    is_tried = sys.implementation.name == "cpython" and not sysconfig.get_config_var(
        "Py_GIL_DISABLED"
    )
    return is_tried and hasattr(ctypes.PyDLL(None), "_Fork")


def in_child(work: Callable[[], None]) -> int:
    """Starts `work` in a child that shares no file, signal or session with it. Returns its pid."""
    if sys.platform == "win32":
        raise NotImplementedError
    # A person's interrupt must not land between the steps of the fork.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    was_collecting = gc.isenabled()
    # In the child, a collection could flush a file or remove a folder that the kernel still uses.
    gc.disable()
    try:
        # Some libraries warn of any fork.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pid = _fork()
            if pid == 0:
                _run_child(work)
    finally:
        if was_collecting:
            gc.enable()
        signal.signal(signal.SIGINT, handler)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    if pid < 0:
        raise OSError("there is no room for another process")
    threading.Thread(target=_reap, args=(pid,), name="vigil-save", daemon=True).start()
    return pid


def _fork() -> int:
    """Calls `_Fork` between CPython's own hooks.

    No bytecode may run in between: in the child, it could wait for a thread that is gone to take
    the GIL. So the steps are chained by iterators, which are written in C.
    """
    python, call = ctypes.pythonapi, operator.methodcaller("__call__")
    before, in_parent, after_in_child = hooks = [
        python[name]
        for name in ("PyOS_BeforeFork", "PyOS_AfterFork_Parent", "PyOS_AfterFork_Child")
    ]
    for hook in hooks:
        hook.restype = None
    results, kept = itertools.tee(
        itertools.islice(map(call, [before, ctypes.PyDLL(None)._Fork]), 1, 2)
    )
    next(map(call, map({0: after_in_child}.get, results, [in_parent])))
    return int(next(kept))


def _run_child(work: Callable[[], None]) -> NoReturn:
    if sys.platform == "win32":
        raise NotImplementedError
    code = 1
    try:
        os.setsid()
        signal.set_wakeup_fd(-1)
        for number in (signal.SIGALRM, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGALRM})
        # The kernel's sockets would keep its successor from their ports. Closing them would hand
        # their numbers, which the user's objects still hold, to the snapshot's files.
        null = os.open(os.devnull, os.O_RDWR)
        for fd in map(int, os.listdir("/proc/self/fd")):
            os.dup2(null, fd)
        sys.stdout = sys.stderr = os.fdopen(null, "w")
        with contextlib.suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
            # If memory runs out, this is the process to end.
            score.write("1000")
        work()
        code = 0
    finally:
        os._exit(code)


def _reap(pid: int) -> None:
    with contextlib.suppress(ChildProcessError):
        os.waitpid(pid, 0)
