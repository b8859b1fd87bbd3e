"""Starts a server where none is running, and stops it again."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil

from jupyterlab_vigil.core.server_mode import ServerKind, server_command

from ..errors import CommandError, NoServerError, UnreachableError, seconds_of
from .client import RestClient, ServerInfo
from .detaching import start_detached, warn_if_confined
from .discovery import ServerAddress, common_folder, find_server, local_path, running_servers
from .kept import stand_ins

_START_TIMEOUT = 120
_STOP_TIMEOUT = 60


@contextmanager
def connect(
    address: ServerAddress,
    *paths: str,
    job: str | None = None,
    keep_running: bool = False,
    read_only: bool = False,
    fits: Callable[[ServerInfo], bool] = lambda server: True,
) -> Iterator[RestClient]:
    """
    Yields a client of the server that holds `paths`, and starts a server if none does that `fits`.

    A server started here stops at the end of the block or, with `keep_running`, once it has long
    been idle. A `read_only` caller may use a temporary server that another command started.
    """
    process = None
    try:
        try:
            server = find_server(address, paths[0] if paths else None, job, not read_only, fits)
        except NoServerError:
            process, server = _start(_root_for(paths), keep_running)
        with closing(RestClient(server)) as client:
            yield client
    finally:
        if process and not keep_running:
            _stop(process, server)


def _root_for(paths: tuple[str, ...]) -> str:
    files = [local_path(path) for path in paths]
    for root in filter(None, (stand_in.root for stand_in in stand_ins())):
        # On that root, the new server takes over the notebook's live kernel.
        if all(file.is_relative_to(root) for file in files or [Path.cwd()]):
            return root
    if all(file.is_relative_to(Path.cwd()) for file in files):
        return os.getcwd()
    common = common_folder(files)
    for folder in (common, *common.parents):
        if folder.is_dir():
            return str(folder)
    raise CommandError(f"There is no drive {common.drive}")


def _start(root: str, keep_running: bool) -> tuple["subprocess.Popen[bytes]", ServerInfo]:
    idle = seconds_of("VIGIL_IDLE_TIMEOUT", os.environ.get("VIGIL_IDLE_TIMEOUT") or "30m")
    kind: ServerKind = "persistent" if keep_running else "temporary"
    root_use = "shared" if any(each.root == root for each in running_servers()) else "alone"
    with tempfile.TemporaryFile() as log:
        process = start_detached(
            server_command("jupyterlab_vigil.cli.ownserver", root, kind, str(idle), root_use),
            # A temporary server learns from the end of this pipe that the command is gone.
            stdin=subprocess.DEVNULL if keep_running else subprocess.PIPE,
            log=log,
            cwd=root,
        )
        try:
            deadline = time.monotonic() + _START_TIMEOUT
            while process.poll() is None and time.monotonic() < deadline:
                for server in running_servers():
                    if _is_run_by(server, process.pid) and _is_listening(server):
                        if keep_running:
                            warn_if_confined(process.pid)
                        return process, server
                time.sleep(0.02)
            log.seek(0)
            message = log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise CommandError(
                f"Could not start a Jupyter server: {message or 'it did not answer'}"
            )
        except BaseException:
            with process:
                process.kill()
            raise


def _is_run_by(server: ServerInfo, pid: int) -> bool:
    """On Windows, a virtual environment's Python starts the real one as its child."""
    with suppress(psutil.Error):
        return pid in (server.pid, psutil.Process(server.pid).ppid())
    return False


def _is_listening(server: ServerInfo) -> bool:
    """Whether a server accepts connections. It writes its runtime file a moment before."""
    with suppress(UnreachableError), closing(RestClient(server)) as client:
        return bool(client.call("GET", ("api",)))
    return False


def _stop(process: "subprocess.Popen[bytes]", server: ServerInfo) -> None:
    with suppress(CommandError), closing(RestClient(server, _STOP_TIMEOUT)) as client:
        client.call("POST", ("api", "shutdown"), {})
    with process:
        try:
            process.wait(_STOP_TIMEOUT)
        except subprocess.TimeoutExpired:
            process.kill()
