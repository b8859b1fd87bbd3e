"""Starts a server where none is running, and stops it again."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ..core.durations import DurationError, parse_duration
from .client import Client, Server
from .discovery import Address, find_server, local_path, running_servers
from .errors import CommandError, NoServerError, UnreachableError

_START_PATIENCE = 120
_STOP_PATIENCE = 20
# jsonschema spends half of a server's start on this optional checker, for a format that none
# of Jupyter's schemas uses.
_BOOT = (
    "import sys; sys.modules['rfc3987_syntax'] = None; "
    f"from {__package__}.ownserver import main; main(*sys.argv[1:])"
)


@contextmanager
def connect(
    address: Address, *paths: str, job: str | None = None, stays: bool = False, reads: bool = False
) -> Iterator[Client]:
    """
    A client of the server that holds `paths`, started if need be.
    One that `stays` ends when it has long been idle; any other ends with this block.
    A caller that only `reads` may use a server that another call will stop.
    """
    process = None
    try:
        try:
            server = find_server(address, paths[0] if paths else None, job, lasting=not reads)
        except NoServerError:
            process, server = _start(_root_for(paths), stays)
        with closing(Client(server)) as client:
            yield client
    finally:
        if process and not stays:
            _stop(process, server)


def _root_for(paths: tuple[str, ...]) -> str:
    files = [local_path(path) for path in paths]
    if all(file.is_relative_to(Path.cwd()) for file in files):
        return os.getcwd()
    root = Path(os.path.commonpath([file.parent for file in files]))
    return str(next(each for each in (root, *root.parents) if each.is_dir()))


def _start(root: str, stays: bool) -> tuple["subprocess.Popen[bytes]", Server]:
    try:
        idle = parse_duration(os.environ.get("VIGIL_IDLE_TIMEOUT") or "30m")
    except DurationError as error:
        raise CommandError(f"VIGIL_IDLE_TIMEOUT: {error}") from None
    lifetime = "staying" if stays else "passing"
    known = running_servers()
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(
            # With -P, a file in the user's folder cannot stand in for a module.
            [sys.executable, "-P", "-c", _BOOT, root, lifetime, str(idle)],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            cwd=root,
            # Neither Ctrl-C nor the end of an agent's session may reach it.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        try:
            give_up = time.monotonic() + _START_PATIENCE
            while process.poll() is None and time.monotonic() < give_up:
                for server in running_servers():
                    # On Windows, a virtual environment's Python starts another process.
                    new = os.name == "nt" and server.own and server not in known
                    if (server.pid == process.pid or new) and _listens(server):
                        return process, server
                time.sleep(0.05)
            log.seek(0)
            said = log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise CommandError(f"Could not start a Jupyter server: {said or 'it did not answer'}")
        except BaseException:
            process.kill()
            raise


def _listens(server: Server) -> bool:
    """A server announces itself a moment before it does."""
    with suppress(UnreachableError), closing(Client(server)) as client:
        return bool(client.call("GET", ("api",)))
    return False


def _stop(process: "subprocess.Popen[bytes]", server: Server) -> None:
    with suppress(CommandError), closing(Client(server, _STOP_PATIENCE)) as client:
        client.call("POST", ("api", "shutdown"), {})
    try:
        process.wait(_STOP_PATIENCE)
    except subprocess.TimeoutExpired:
        process.kill()
