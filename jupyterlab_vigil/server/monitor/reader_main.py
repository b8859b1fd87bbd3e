"""`python reader_main.py NAME KERNEL_PID PY_SPY`: the stack reader's process. See `reader.py`.

It imports only the standard library, and ends with its kernel.
"""

import contextlib
import os
import select
import socket
import struct
import subprocess
import sys

TIMEOUT = 10
_CHECK_INTERVAL = 0.5
_CREDENTIALS = struct.Struct("iII")


def own_user() -> int | None:
    if sys.platform != "linux":
        return None
    return os.geteuid()


def is_own_user(peer: socket.socket) -> bool:
    """Whether the peer is this user. An abstract socket has no file mode to keep others out."""
    if sys.platform != "linux":
        return False
    credentials = peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    return bool(_CREDENTIALS.unpack(credentials)[1] == own_user())


def run_py_spy(program: str, pid: int) -> tuple[bool, bytes]:
    """Runs py-spy. Returns whether it worked, and the stacks or else its complaint."""
    command = [program, "dump", "--nonblocking", "--json", "--pid", str(pid)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=TIMEOUT)
    return (True, done.stdout) if done.returncode == 0 else (False, done.stderr)


def _serve(listener: socket.socket, kernel_pid: int, program: str) -> None:
    while os.path.exists(f"/proc/{kernel_pid}"):
        if select.select([listener], [], [], _CHECK_INTERVAL)[0]:
            with contextlib.suppress(OSError, ValueError, subprocess.TimeoutExpired):
                _answer(listener, program)


def _answer(listener: socket.socket, program: str) -> None:
    with listener.accept()[0] as peer:
        peer.settimeout(TIMEOUT)
        if is_own_user(peer):
            has_worked, text = run_py_spy(program, int(peer.recv(32)))
            peer.sendall((b"+" if has_worked else b"-") + text)


if __name__ == "__main__":
    _serve(socket.socket(fileno=0), int(sys.argv[2]), sys.argv[3])
