"""Finds this user's keepers, by their sockets in Jupyter's runtime folder. It blocks."""

import os
import secrets
import socket
import sys
import time
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path

from jupyter_core.paths import jupyter_runtime_dir

from jupyterlab_vigil.core import unix

from .protocol import VERSION, KeeperDescription, receive_opening, send_opening
from .sockets import connect, make_private_folder
from .surroundings import pid_namespace

if sys.platform != "win32":
    import fcntl

_CONNECT_TIMEOUT = 2
_END_TIMEOUT = 10
_LOCK_TIMEOUT, _LOCK_PAUSE = 10, 0.02


def _folder() -> Path:
    return Path(jupyter_runtime_dir()).absolute() / "vigil"


def _machine() -> str:
    """Returns the prefix of this machine's sockets. In a shared folder, others' look dead."""
    return f"{zlib.crc32(socket.gethostname().encode()):08x}"


def new_socket_path() -> str:
    folder = _folder()
    make_private_folder(str(folder))
    return str(folder / f"{_machine()}-{secrets.token_hex(4)}.keeper")


def any_sockets() -> bool:
    return os.name == "posix" and any(_folder().glob("*.keeper"))


def lock_registry() -> ExitStack:
    """Keeps other hosts waiting until the result is closed, or `_LOCK_TIMEOUT` has passed."""
    held, give_up_at = ExitStack(), time.monotonic() + _LOCK_TIMEOUT
    # With no lock, each keeper still gives its kernel to only one host.
    with suppress(OSError):
        if sys.platform != "win32":
            folder = os.open(_folder(), os.O_RDONLY)
            held.callback(os.close, folder)
            while time.monotonic() < give_up_at:
                with suppress(BlockingIOError):
                    fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(_LOCK_PAUSE)
    return held


def find_keepers() -> dict[str, KeeperDescription]:
    """Describes each keeper, by its socket's path, but for those of a newer Vigil.

    Sockets of dead processes are removed. One that answers is on this machine, whatever the host
    name was when it was made.
    """
    found: dict[str, KeeperDescription] = {}
    paths = list(_folder().glob("*-*")) if os.name == "posix" else []
    for path in sorted(paths, key=lambda path: (path.suffix != ".keeper", path)):
        # A stand-in accepts nothing while it starts. On macOS, its socket would refuse connections
        # once its backlog is full, and pass for dead.
        if any(keeper.get("stand_in") == str(path) for keeper in found.values()):
            continue
        has_this_name = path.name.startswith(f"{_machine()}-")
        with suppress(OSError, ValueError):
            if path.suffix not in (".keeper", ".http") or path.stat().st_uid != unix.geteuid():
                continue
            try:
                peer = connect(str(path), _CONNECT_TIMEOUT)
            except ConnectionRefusedError:
                if has_this_name:
                    path.unlink()
                continue
            with peer:
                if path.suffix == ".keeper":
                    send_opening(peer, {"type": "describe"})
                    keeper: KeeperDescription = receive_opening(peer)[0].header
                    if has_this_name or keeper.get("pid_namespace") == pid_namespace():
                        found[str(path)] = keeper
    return {path: each for path, each in found.items() if each["version"] <= VERSION}


def end_kernel(path: str) -> None:
    """Has a keeper that is without a host end its kernel, and returns once it has."""
    with connect(path, _END_TIMEOUT) as peer:
        send_opening(peer, {"type": "end"})
        receive_opening(peer)
