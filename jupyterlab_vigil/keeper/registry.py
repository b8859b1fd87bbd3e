"""Finds this user's keepers, by their sockets in Jupyter's runtime folder. It blocks."""

import os
import secrets
import socket
import zlib
from contextlib import suppress
from pathlib import Path
from typing import cast

from jupyter_core.paths import jupyter_runtime_dir

from .protocol import VERSION, KeeperDescription, receive_opening, send_opening
from .sockets import connect

_PATIENCE = 2


def _folder() -> Path:
    return Path(jupyter_runtime_dir()).absolute() / "vigil"


def _machine() -> str:
    """Machines may share the folder, and each sees the others' sockets as dead."""
    return f"{zlib.crc32(socket.gethostname().encode()):08x}"


def new_socket_path() -> str:
    folder = _folder()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    found = folder.stat()
    if found.st_uid != os.geteuid() or found.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private to this user")
    return str(folder / f"{_machine()}-{secrets.token_hex(4)}.keeper")


def any_sockets() -> bool:
    return os.name == "posix" and any(_folder().glob(f"{_machine()}-*"))


def find_keepers() -> dict[str, KeeperDescription]:
    """By socket path, but for those of a newer Vigil. Sockets of dead processes are removed."""
    found = {}
    for path in sorted(_folder().glob(f"{_machine()}-*")) if os.name == "posix" else ():
        with suppress(OSError, ValueError):
            if path.suffix not in (".keeper", ".http") or path.stat().st_uid != os.geteuid():
                continue
            try:
                peer = connect(str(path), _PATIENCE)
            except ConnectionRefusedError:
                path.unlink()
                continue
            with peer:
                if path.suffix == ".keeper":
                    send_opening(peer, {"type": "describe"})
                    found[str(path)] = cast(KeeperDescription, receive_opening(peer)[0].header)
    return {path: each for path, each in found.items() if each["version"] <= VERSION}
