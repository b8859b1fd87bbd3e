"""The kernel's stdout and stderr, on their way to those of the present server."""

import os
import select
import stat
import subprocess
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import IO

#: So many of a stream's last bytes are kept. A dump of stacks comes a word at a time.
_KEPT_SIZE = 2**16
#: How long a stream's end is waited for. A child of the kernel may hold the stream open.
_END_TIMEOUT = 0.05
_STOP_TIMEOUT = 1


def ends_with_server(fd: int) -> bool:
    """Whether a write to `fd` can fail once the server is gone, as with a terminal or a pipe."""
    mode = os.fstat(fd).st_mode
    return os.isatty(fd) or stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


class StreamCopier:
    """Copies a pipe to one of the keeper's own descriptors, and keeps the last that came."""

    def __init__(self, pipe: IO[bytes], target: int) -> None:
        self._pipe = pipe
        self._target = target
        self._pieces: deque[tuple[float, bytes]] = deque()
        self._size = 0
        self._has_ended = False
        self._stopped, self._stopper = os.pipe()
        self._thread = threading.Thread(target=self._copy, daemon=True)
        self._thread.start()

    def last_pieces(self) -> list[tuple[float, str]]:
        """Returns the last pieces, each with its monotonic time. Call it after the exit."""
        self._thread.join(_END_TIMEOUT)
        return [(at, data.decode(errors="replace")) for at, data in self._pieces.copy()]

    def hand_over(self) -> None:
        """Leaves the pipe to `cat` if a process that outlives the kernel can still write to it.

        That process would otherwise die of a broken pipe. `cat` ends when it does.
        """
        self._thread.join(_END_TIMEOUT)
        os.close(self._stopper)
        self._thread.join(_STOP_TIMEOUT)
        if not self._has_ended:
            with suppress(OSError):
                null = subprocess.DEVNULL
                subprocess.Popen(
                    ["cat"], stdin=self._pipe, stdout=self._target, stderr=null, cwd="/"
                )

    def _copy(self) -> None:
        source = self._pipe.fileno()
        while self._stopped not in select.select([source, self._stopped], [], [])[0]:
            if not (data := os.read(source, _KEPT_SIZE)):
                self._has_ended = True
                return
            self._keep(data)
            # The server's own streams may break when it goes, and the kernel must not notice.
            with suppress(OSError):
                while data:
                    data = data[os.write(self._target, data) :]

    def _keep(self, data: bytes) -> None:
        self._pieces.append((time.monotonic(), data))
        self._size += len(data)
        while self._size - len(self._pieces[0][1]) >= _KEPT_SIZE:
            self._size -= len(self._pieces.popleft()[1])


def redirect_output(fds: Sequence[int]) -> None:
    """Makes these two descriptors the keeper's stdout and stderr, or with none, discards both."""
    sources = list(fds) or [os.open(os.devnull, os.O_WRONLY) for _ in range(2)]
    for source, target in zip(sources, (1, 2), strict=False):
        os.dup2(source, target)
        os.close(source)
