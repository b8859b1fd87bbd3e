"""The socket on which the server asks. No thread runs, and nothing is loaded, until it does.

A question is one line of JSON. An empty line says that it has arrived, and one more is the answer.
"""

from __future__ import annotations

import contextlib
import hmac
import json
import os
import signal
import socket
import sys
import threading
import time
from typing import Any, Callable

from ..compat import control_loop

_MAX_QUESTION = 2**15
_MAX_AT_ONCE = 16
_TIMEOUT = 5
#: Each system call waits this long for a busy cell to give the GIL back, in place of 5 ms.
_SWITCH_INTERVAL = 0.0005
#: The seconds for which a cell pauses, each time that the server asks it to.
_PAUSE = 0.01
#: A cell may have made SIGPIPE fatal.
_NO_SIGNAL = getattr(socket, "MSG_NOSIGNAL", 0)


def start_thread(work: Callable[[], object]) -> threading.Thread:
    """Starts a thread that the debugger neither lists nor stops."""
    thread = threading.Thread(target=work, name="vigil-inspection", daemon=True)
    vars(thread).update(pydev_do_not_trace=True, is_pydev_daemon_thread=True)
    thread.start()
    return thread


def _pause_on_request() -> None:
    """Makes the cell let go of the GIL for a moment, when the server sends SIGURG.

    A loop that drops the GIL for microseconds at a time, as NumPy's small calls do, can starve
    all other threads: Python takes it only from a thread that has held it without a break.
    """
    sleep = time.sleep
    if sys.platform == "linux" and signal.getsignal(signal.SIGURG) == signal.SIG_DFL:
        # Only the main thread may set a handler.
        with contextlib.suppress(ValueError):
            signal.signal(signal.SIGURG, lambda *_: sleep(_PAUSE))
            signal.siginterrupt(signal.SIGURG, False)


class Listener:
    """Answers each connection that knows the secret, with what `answer` makes of its question."""

    def __init__(self, shell: Any, answer: Callable[[dict[str, Any]], object]) -> None:
        loop, self._answer = control_loop(shell), answer
        self.secret = os.urandom(24).hex()
        self._slots = threading.Semaphore(_MAX_AT_ONCE)
        #: A port on loopback, or on Linux the name of an abstract Unix socket.
        self.address: str | int
        if sys.platform == "linux":
            self._socket = socket.socket(socket.AF_UNIX)
            self.address = f"vigil-kernel-{os.urandom(12).hex()}"
            self._socket.bind(f"\0{self.address}")
        else:
            self._socket = socket.socket()
            self._socket.bind(("127.0.0.1", 0))
            self.address = self._socket.getsockname()[1]
        self._socket.listen()
        self._socket.setblocking(False)
        if sys.platform != "win32":
            os.register_at_fork(after_in_child=self._socket.close)
        _pause_on_request()
        loop.add_callback(loop.add_handler, self._socket.fileno(), self._accept, loop.READ)

    def _accept(self, fd: int, events: int) -> None:
        usual = sys.getswitchinterval()
        sys.setswitchinterval(min(usual, _SWITCH_INTERVAL))
        quick = sys.getswitchinterval()

        def slow_down() -> None:
            # Unless another question has made it quick, or the cell has set it since.
            if usual > quick == sys.getswitchinterval():
                sys.setswitchinterval(usual)

        try:
            peer = self._socket.accept()[0]
            start_thread(lambda: self._serve(peer, slow_down))
        except (OSError, RuntimeError):
            slow_down()

    def _serve(self, peer: socket.socket, on_end: Callable[[], None]) -> None:
        has_slot = self._slots.acquire(blocking=False)
        # An error that left this thread would be printed under the cell.
        with contextlib.suppress(Exception), peer, peer.makefile("rb") as lines:
            peer.settimeout(_TIMEOUT)
            question = json.loads(lines.readline(_MAX_QUESTION)) if has_slot else {}
            if hmac.compare_digest(question["secret"], self.secret):
                peer.sendall(b"\n", _NO_SIGNAL)
                peer.sendall(json.dumps(self._answer(question)).encode() + b"\n", _NO_SIGNAL)
        if has_slot:
            self._slots.release()
        on_end()
