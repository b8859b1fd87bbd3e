"""A program that a test keeps running: a gateway or a hub."""

import os
import socket
import subprocess
from contextlib import suppress
from pathlib import Path

from .server import PYTHON, kill_family
from .waiting import until


class Daemon:
    def __init__(self, home, port, *args, env=None):
        """Runs `python -m *args`, and waits until it listens on `port`."""
        self.port = port
        self._log = home / "daemon.log"
        env = {
            **os.environ,
            "PATH": f"{Path(PYTHON).parent}{os.pathsep}{os.environ['PATH']}",
            "IPYTHONDIR": str(home / "ipython"),
            "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
            **(env or {}),
        }
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [PYTHON, "-m", *args], cwd=home, env=env, stdout=log, stderr=log
            )
        try:
            until(self._listens, f"{args[0]} to start")
        except BaseException:
            self.kill()
            raise

    @property
    def log(self):
        return self._log.read_text()

    def kill(self):
        kill_family(self.process)

    def _listens(self):
        assert self.process.poll() is None, self.log
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True
        return False
