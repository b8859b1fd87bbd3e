"""Runs once in each Python kernel, from its source and in a namespace of its own.

The kernel may have any Python 3, and no Vigil. Each step that fails is left out.
"""

import contextlib
import faulthandler
import os
import re
import sys
import threading
import time

_PR_SET_PTRACER, _PR_SET_PTRACER_ANY = 0x59616D61, -1
_CHUNK, _MAX_RECORD = 2**16, 2**18
#: What C and C++ write just before they abort.
_DYING = re.compile(rb"Assertion.* failed|terminate called|Check failed|double free|^\w+\(\): ")
_TIME_TO_DIE = 0.25


def allow_looks() -> None:
    """Yama lets only a process's ancestors read its memory, unless it says otherwise."""
    if os.path.exists("/proc/sys/kernel/yama"):
        import ctypes

        arguments = map(ctypes.c_ulong, (_PR_SET_PTRACER_ANY, 0, 0, 0))
        ctypes.CDLL(None).prctl(_PR_SET_PTRACER, *arguments)


def record_crashes() -> None:
    """The file is in memory, and outlives this process for as long as the server holds it."""
    record = os.memfd_create("vigil-crash")
    if not faulthandler.is_enabled():
        faulthandler.enable(record)


def record_stderr() -> None:
    """ipykernel reads what C code writes to stderr in a thread, and a crash would lose that."""
    if sys.stderr.fileno() == 2 or not hasattr(os, "splice"):
        return
    source, sink = os.pipe()
    record, target = os.memfd_create("vigil-stderr-" + str(source)), os.dup(2)
    relay = threading.Thread(target=_relay, args=(source, record, target), name="vigil-stderr")
    relay.daemon = True
    # As ipykernel's own threads, it goes on at a breakpoint.
    vars(relay).update(pydev_do_not_trace=True, is_pydev_daemon_thread=True)
    relay.start()
    os.dup2(sink, 2)
    os.close(sink)


def _relay(source: int, record: int, target: int) -> None:
    size, can_record = 0, True
    while True:
        try:
            if can_record:
                # One system call, so each byte is always either in the pipe or in the record.
                count = os.splice(source, record, _CHUNK, offset_dst=size)
                data, size = os.pread(record, count, size), size + count
                if size > _MAX_RECORD:
                    size = os.pwrite(record, data, 0)
                    os.ftruncate(record, size)
            else:
                data = os.read(source, _CHUNK)
            if not data:
                return
            if _DYING.search(data[-2000:]):
                # Passing it on would set the kernel's threads moving, and spoil the dump of them.
                time.sleep(_TIME_TO_DIE)
            while data:
                data = data[os.write(target, data) :]
        except OSError:
            if not can_record:
                return
            can_record = False


if __name__ == "vigil_setup":
    for step in (allow_looks, record_crashes, record_stderr):
        with contextlib.suppress(Exception):
            step()
