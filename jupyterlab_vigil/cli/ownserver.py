"""The server that the command starts when none is running, and that ends by itself."""

import gc
import logging
import os
import secrets
import socket
import threading
import time
from contextlib import closing, suppress
from datetime import UTC, datetime
from typing import Any

from jupyter_server.serverapp import ServerApp
from tornado.ioloop import PeriodicCallback
from traitlets.config import Application, Config

from jupyterlab_vigil.core.server_mode import LIFETIMES, ServerKind, ServerMode
from jupyterlab_vigil.core.states import ACTIVE
from jupyterlab_vigil.core.values import parse_iso

from .connection.client import RestClient, ServerInfo
from .errors import CommandError

_POLL_INTERVAL = 1
#: The first takes a second to look for language servers, and Vigil steps aside for the second.
_NEVER_LOADED = ("jupyter_lsp", "jupyter_server_documents")
#: No browser opens a temporary server.
_FOR_BROWSERS = ("jupyterlab", "notebook", "nbclassic", "notebook_shim", "jupyter_server_terminals")


class OwnServer(ServerApp):
    """A Jupyter server whose runtime file says that the command started it."""

    vigil_mode: ServerMode

    def load_config_file(self, *args: Any, **kwargs: Any) -> None:
        """Loads the server's config, and JupyterLab's, which may hold settings for it too."""
        super().load_config_file(*args, **kwargs)
        Application.load_config_file(self, "jupyter_lab_config", self.config_file_paths)

    def server_info(self) -> dict[str, Any]:
        return {**super().server_info(), "vigil_lifetime": LIFETIMES[self.vigil_mode.kind]}

    def stop_when_idle(self, seconds: float) -> None:
        """Stops after `seconds` without activity, even with idle kernels, unlike Jupyter."""

        def check() -> None:
            # Vigil counts a running cell as activity.
            if (datetime.now(UTC) - self.web_app.last_activity()).total_seconds() > seconds:
                timer.stop()
                self.stop()

        timer = PeriodicCallback(check, min(seconds / 4, 10) * 1000)
        timer.start()

    def stop_when_abandoned(self) -> None:
        """Stops once the command that started it is gone, and that command's jobs have ended."""
        started_at = time.time()
        server = ServerInfo(self.connection_url, self.identity_provider.token)
        # The command holds the other end of stdin, and writes nothing. The pipe is moved aside,
        # since on Windows a read that waits on stdin blocks each library that looks at stdin.
        pipe = os.dup(0)
        with open(os.devnull, "rb") as null:
            os.dup2(null.fileno(), 0)

        def watch() -> None:
            os.read(pipe, 1)
            while not _have_jobs_ended(server, started_at):
                time.sleep(_POLL_INTERVAL)
            self.io_loop.add_callback(self.stop)

        thread = threading.Thread(target=watch, name="vigil-command", daemon=True)
        self.io_loop.add_callback(thread.start)


def _have_jobs_ended(server: ServerInfo, since: float) -> bool:
    """
    Returns whether the jobs that were submitted after `since` have ended. Earlier ones came with
    kernels that are handed back. A prompt is told that no answer will come.
    """
    with suppress(CommandError), closing(RestClient(server)) as client:
        active = client.jobs(state=",".join(ACTIVE), limit=1000)
        jobs = [job for job in active if parse_iso(job["created_at"]) >= since]
        for execution in (each for job in jobs for each in job["executions"]):
            if execution["prompt"]:
                client.answer(execution["id"], execution["prompt"].get("id"), None)
        return not jobs
    return False


def free_port() -> int:
    """Returns an unused port. With port 0, jupyter_server 2.19 would announce 0 as its port."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def main(root: str, kind: ServerKind, idle: str, root_use: str) -> None:
    unneeded = [*_NEVER_LOADED, *(_FOR_BROWSERS if kind == "temporary" else ())]
    # Override anything in the user's config that would expose the server to the network.
    config = Config()
    config.ServerApp = Config(
        ip="127.0.0.1",
        port=free_port(),
        sock="",
        certfile="",
        keyfile="",
        base_url="/",
        root_dir=root,
        open_browser=False,
        allow_root=True,
        allow_remote_access=False,
        log_level="WARN",
        jpserver_extensions={**dict.fromkeys(unneeded, False), "jupyterlab_vigil": True},
    )
    config.ContentsManager.allow_hidden = True
    config.IdentityProvider.token = secrets.token_hex(24)
    server = OwnServer.instance(config=config)
    server.vigil_mode = ServerMode(kind, shares_root=root_use == "shared")
    server.cli_config.merge(config)
    server.initialize([])
    if kind == "temporary":
        server.stop_when_abandoned()
    if float(idle):
        server.stop_when_idle(float(idle))
    if not server.config.Vigil.get("log_path"):
        # Nobody reads this server's log, and three lines for each cell take their time.
        logging.disable(logging.INFO)
    # Spares the garbage collector all that is loaded by now, which stays until the end.
    gc.freeze()
    server.start()
    # Spares it a last pass over the rest as the process exits.
    gc.freeze()
