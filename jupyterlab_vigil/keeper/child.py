"""The kernel's process, as the keeper's child."""

import os
import signal
import subprocess
from contextlib import suppress

from jupyterlab_vigil.core import unix

from .streams import StreamCopier, ends_with_server

_GRACE = 2.5


class KernelChild:
    """Starts and signals the kernel as Jupyter does."""

    def __init__(self, command: list[str], env: dict[str, str], cwd: str | None) -> None:
        self._process = process = subprocess.Popen(
            [os.path.expanduser(word) for word in command],
            env={**env, "JPY_PARENT_PID": str(os.getpid())},
            cwd=cwd,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if ends_with_server(1) else None,
            # It has the reason why a kernel could not start.
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
        self.pid = process.pid
        assert process.stdin and process.stderr
        process.stdin.close()
        self._stdout = StreamCopier(process.stdout, 1) if process.stdout else None
        self._stderr = StreamCopier(process.stderr, 2)

    def poll(self) -> int | None:
        return self._process.poll()

    def last_stderr(self) -> list[tuple[float, str]]:
        """Returns the end of stderr, in pieces with monotonic times. Call it after the exit."""
        return self._stderr.last_pieces()

    def signal(self, number: int) -> None:
        """Signals its process group. That is how a restart ends the children of a dead kernel."""
        # A pid is not reused while a group bears it, so a new owner means that the group is gone.
        if self.poll() is not None and _exists(self.pid):
            return
        try:
            unix.killpg(self.pid, number)
        except OSError:
            self._process.send_signal(number)

    def end(self) -> None:
        """Ends the kernel and its process group."""
        self.signal(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE)
        self.signal(unix.SIGKILL)
        self._process.wait()

    def hand_over_streams(self) -> None:
        for copier in filter(None, (self._stdout, self._stderr)):
            copier.hand_over()


def _exists(pid: int) -> bool:
    with suppress(ProcessLookupError):
        with suppress(PermissionError):
            os.kill(pid, 0)
        return True
    return False
