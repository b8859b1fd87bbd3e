"""Unix sockets at paths of any length."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from jupyterlab_vigil.core import unix

#: macOS allows 104 bytes, and Linux 108.
_LONGEST_PATH = 100


@contextmanager
def _short_path(path: str) -> Iterator[str]:
    if len(os.fsencode(path)) <= _LONGEST_PATH:
        yield path
        return
    import tempfile

    folder, name = os.path.split(path)
    with tempfile.TemporaryDirectory(dir="/tmp") as private:
        os.symlink(folder, f"{private}/to")
        yield f"{private}/to/{name}"


def make_private_folder(folder: str) -> None:
    """Makes the folder if need be. Raises if another user owns it or can enter it."""
    os.makedirs(folder, mode=0o700, exist_ok=True)
    found = os.stat(folder)
    if found.st_uid != unix.geteuid() or found.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private to this user")


def listen(path: str) -> socket.socket:
    """Returns a listening socket at `path`. Raises FileExistsError if the path is taken."""
    listener = socket.socket(unix.AF_UNIX)
    # Others remove a socket that refuses connections, so it gets its name only once it listens.
    draft = f"{path}.{os.getpid()}"
    try:
        with _short_path(draft) as short:
            listener.bind(short)
        try:
            os.chmod(draft, 0o600)
            listener.listen(64)
            os.link(draft, path)
        finally:
            os.unlink(draft)
    except OSError:
        listener.close()
        raise
    return listener


def connect(path: str, timeout: float) -> socket.socket:
    peer = socket.socket(unix.AF_UNIX)
    try:
        peer.settimeout(timeout)
        with _short_path(path) as short:
            peer.connect(short)
    except OSError:
        peer.close()
        raise
    return peer
