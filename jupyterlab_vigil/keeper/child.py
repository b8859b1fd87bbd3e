"""The kernel's process, as the keeper's child."""

import os
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO

_GRACE = 2.5
_LAST_PIECES, _PIECE_SIZE = 200, 4096
#: A child of the kernel may hold its stderr open.
_STDERR_PATIENCE = 0.05


class KernelChild:
    """Starts and signals the kernel. Until it is reaped here, its pid cannot be reused."""

    def __init__(self, command: list[str], env: dict[str, str], cwd: str | None) -> None:
        self._process = process = subprocess.Popen(
            [os.path.expanduser(word) for word in command],
            env={**env, "JPY_PARENT_PID": str(os.getpid())},
            cwd=cwd,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        self.pid = process.pid
        assert process.stdin
        process.stdin.close()
        # The server's own streams may break when it goes, and the kernel must not notice that.
        self._stderr: deque[tuple[float, bytes]] = deque(maxlen=_LAST_PIECES)
        _start_copying(process.stdout, 1, lambda data: None)
        self._stderr_copier = _start_copying(process.stderr, 2, self._keep_stderr)

    def poll(self) -> int | None:
        return self._process.poll()

    def last_stderr(self) -> list[tuple[float, str]]:
        """Call it once the kernel has ended. Times are of the monotonic clock."""
        self._stderr_copier.join(_STDERR_PATIENCE)
        return [(at, data.decode(errors="replace")) for at, data in self._stderr.copy()]

    def _keep_stderr(self, data: bytes) -> None:
        self._stderr.append((time.monotonic(), data[-_PIECE_SIZE:]))

    def signal(self, number: int) -> None:
        """Signals its process group, as Jupyter does."""
        if self.poll() is None:
            try:
                os.killpg(self.pid, number)
            except OSError:
                self._process.send_signal(number)

    def end(self) -> None:
        self.signal(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE)
        self.signal(signal.SIGKILL)
        self._process.wait()


def _start_copying(
    pipe: IO[bytes] | None, fd: int, on_data: Callable[[bytes], None]
) -> threading.Thread:
    def copy() -> None:
        while pipe and (data := os.read(pipe.fileno(), 2**16)):
            on_data(data)
            with suppress(OSError):
                while data:
                    data = data[os.write(fd, data) :]

    thread = threading.Thread(target=copy, daemon=True)
    thread.start()
    return thread


def redirect_output(fds: Sequence[int]) -> None:
    """Sends the kernel's stdout and stderr to these two descriptors, or with none, nowhere."""
    sources = list(fds) or [os.open(os.devnull, os.O_WRONLY) for _ in range(2)]
    for source, target in zip(sources, (1, 2), strict=False):
        os.dup2(source, target)
        os.close(source)
