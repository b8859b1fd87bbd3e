"""Starts a stand-in for a keeper whose host is gone."""

import json
import os
import subprocess
import time
from contextlib import suppress

from jupyterlab_vigil.core.server_mode import server_command

from .protocol import Host
from .sockets import listen

#: A server that is taking kernels over gets this long to reach all of them.
_FIRST_DELAY = 0.1
_RETRY_DELAY, _LONGEST_DELAY = 10, 60
#: For a host of release 0.1.0, which names none.
_DEFAULT_MODULE = "jupyterlab_vigil.takeover.stand_in"


class StandInLauncher:
    """Starts the stand-in. Of the keepers that lost one host, the first to bind its socket does."""

    def __init__(self, keeper_path: str) -> None:
        #: When to try next, or None while there is a host.
        self.due_at: float | None = None
        self._path: str | None = None
        self._prefix = keeper_path.rpartition("-")[0]
        self._tries = 0
        self._children: dict[subprocess.Popen[bytes], str] = {}

    @property
    def path(self) -> str | None:
        """The socket of the stand-in that is starting, if one is."""
        return self._path if self._path and os.path.exists(self._path) else None

    @property
    def has_failed(self) -> bool:
        return self._tries > 0 and self.path is None

    def schedule(self) -> None:
        self.due_at, self._tries = time.monotonic() + _FIRST_DELAY, 0

    def schedule_retry(self) -> None:
        self.due_at = time.monotonic() + min(_RETRY_DELAY * 2**self._tries, _LONGEST_DELAY)

    def cancel(self) -> None:
        self.due_at = self._path = None

    def reap(self) -> None:
        for child in [each for each in self._children if each.poll() is not None]:
            remove_file(self._children.pop(child))

    def launch(self, lost: Host) -> None:
        self.schedule_retry()
        self._path = path = f"{self._prefix}-{lost['id']}-{self._tries}.http"
        self._tries += 1
        with suppress(OSError), listen(path) as listener:
            try:
                child = subprocess.Popen(
                    server_command(lost.get("stand_in_module", _DEFAULT_MODULE)),
                    stdin=subprocess.PIPE,
                    pass_fds=[listener.fileno()],
                    start_new_session=True,
                )
            except OSError:
                remove_file(path)
                return
            self._children[child] = path
            assert child.stdin
            # Not on the command line, where other users could read the config.
            with child.stdin as orders:
                lost = {**lost, "socket": path}
                orders.write(json.dumps({"host": lost, "fd": listener.fileno()}).encode())


def remove_file(path: str | None) -> None:
    with suppress(OSError):
        os.unlink(path or "")
