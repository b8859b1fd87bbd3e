"""The stack reader: the one process that may read a kernel's memory where Yama is in force.

Yama lets a process name one other that may trace it, with that one's descendants. The server or
the keeper would bring along kernels and terminals, so each kernel gets a reader whose only
children are py-spy. It outlives the server, and any later host finds it by the kernel's pid.
"""

import os
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from jupyterlab_vigil.keeper.surroundings import pid_namespace

from . import reader_main

_YAMA_SCOPE = Path("/proc/sys/kernel/yama/ptrace_scope")


class Reader(NamedTuple):
    """What a kernel needs in order to name its reader."""

    pid: int
    #: It stands in the reader's command line, and names its socket.
    name: str


def _name(kernel_pid: int) -> str:
    return f"vigil-reader-{reader_main.own_user()}-{pid_namespace()}-{kernel_pid}"


def start_reader(kernel_pid: int, program: str) -> Reader | None:
    """Starts a reader where Yama's scope is 1. With 0 none is needed; with 2 or 3 none helps."""
    with suppress(OSError):
        if _YAMA_SCOPE.read_text().strip() == "1":
            return _start(_name(kernel_pid), kernel_pid, program)
    return None


def _unix_socket() -> socket.socket:
    if sys.platform != "linux":
        raise OSError("only Linux has a stack reader")
    return socket.socket(socket.AF_UNIX)


def _start(name: str, kernel_pid: int, program: str) -> Reader:
    with _unix_socket() as listener:
        listener.bind(f"\0{name}")
        listener.listen()
        process = subprocess.Popen(
            [sys.executable, "-I", "-S", reader_main.__file__, name, str(kernel_pid), program],
            stdin=listener.fileno(),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            cwd=os.sep,
            start_new_session=True,
        )
    threading.Thread(target=process.wait, name=name, daemon=True).start()
    return Reader(process.pid, name)


def ask_reader(kernel_pid: int, python_pid: int) -> tuple[bool, bytes] | None:
    """As `run_py_spy`, or None if the kernel has no reader. It blocks."""
    with _unix_socket() as peer:
        peer.settimeout(2 * reader_main.TIMEOUT)
        try:
            peer.connect(f"\0{_name(kernel_pid)}")
        except ConnectionRefusedError:
            return None
        if not reader_main.is_own_user(peer):
            return None
        peer.sendall(str(python_pid).encode())
        with peer.makefile("rb") as answer:
            return answer.read(1) == b"+", answer.read()
