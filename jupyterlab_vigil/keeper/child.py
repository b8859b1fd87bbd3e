"""The kernel's process, as the keeper's child."""

import os
import signal
import subprocess
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import IO

_GRACE = 2.5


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
        for pipe, fd in ((process.stdout, 1), (process.stderr, 2)):
            threading.Thread(target=_copy, args=(pipe, fd), daemon=True).start()

    def poll(self) -> int | None:
        return self._process.poll()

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


def _copy(pipe: IO[bytes], fd: int) -> None:
    while data := os.read(pipe.fileno(), 2**16):
        with suppress(OSError):
            while data:
                data = data[os.write(fd, data) :]


def redirect_output(fds: Sequence[int]) -> None:
    """Sends the kernel's stdout and stderr to these two descriptors, or with none, nowhere."""
    sources = list(fds) or [os.open(os.devnull, os.O_WRONLY) for _ in range(2)]
    for source, target in zip(sources, (1, 2), strict=False):
        os.dup2(source, target)
        os.close(source)
