"""Finds the server that a call is meant for, and a file's path on it."""

import json
import logging
import os
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import psutil
from jupyter_core.paths import jupyter_runtime_dir

from jupyterlab_vigil.core.plaintext import plain_line
from jupyterlab_vigil.core.reports import StatusReport
from jupyterlab_vigil.core.server_mode import LIFETIMES
from jupyterlab_vigil.core.states import ACTIVE

from ..errors import CommandError, NoServerError
from .client import RestClient, ServerInfo
from .kept import stand_ins
from .urls import is_same_url, named_server, with_token

_CLOCK_SLACK = 60
_KINDS = {lifetime: kind for kind, lifetime in LIFETIMES.items()}


@dataclass(frozen=True)
class ServerAddress:
    """The `--url` and `--token` that the caller gave, if any."""

    url: str | None = None
    token: str | None = None


def running_servers() -> list[ServerInfo]:
    """Returns what `jupyter server list` shows, oldest first, without its slow imports."""
    found = []
    for file in Path(jupyter_runtime_dir()).glob("jpserver-*.json"):
        try:
            info, written = json.loads(file.read_bytes()), file.stat().st_mtime
            process = psutil.Process(info["pid"])
            # A killed server leaves its file behind, and another process may get its pid.
            reused = process.create_time() > written + _CLOCK_SLACK
            if reused or (status := process.status()) == psutil.STATUS_ZOMBIE:
                continue
            kind = _KINDS.get(info.get("vigil_lifetime"), "user")
            fields = (info["url"], info["token"], info["root_dir"], info["pid"])
            server = ServerInfo(*fields, kind, is_suspended=status == psutil.STATUS_STOPPED)
            found.append((written, server))
        except (OSError, ValueError, LookupError, TypeError, psutil.Error):
            continue
    return [server for _, server in sorted(found, key=lambda pair: pair[0])]


def find_server(
    address: ServerAddress,
    path: str | None = None,
    job: str | None = None,
    skip_temporary: bool = False,
    fits: Callable[[ServerInfo], bool] = lambda server: True,
) -> ServerInfo:
    """Returns the server at `address`, or else the local one that holds `path` or runs `job`."""
    if address.url:
        named = named_server(address.url, address.token, running_servers())
        if named.is_suspended:
            raise CommandError(_describe_suspended(named))
        return named
    servers = [each for each in _answering_servers() if not (skip_temporary and each.ephemeral)]
    if (path or job) and not skip_temporary:
        servers += stand_ins()
    if address.token is not None:
        servers = [with_token(each, address.token) for each in servers]
    servers = list(filter(fits, servers))
    if path is not None:
        holding = [each for each in servers if path_in(each, path) is not None]
        # If no root holds the path, keep the user's servers, so that the error can name a root.
        servers = holding or [each for each in servers if each.kind == "user"]
    if not servers:
        raise NoServerError("No Jupyter server is running: start one, or pass --url and --token")
    return _choose(servers, path, job)


def _answering_servers() -> list[ServerInfo]:
    servers = running_servers()
    for server in servers:
        if server.is_suspended:
            _say_once(f"jupyter vigil: passed over: {_describe_suspended(server)}")
    return [server for server in servers if not server.is_suspended]


def _describe_suspended(server: ServerInfo) -> str:
    return plain_line(
        f"The server at {server.url} (in {server.root}) is suspended. "
        f"Resume it with fg, or with kill -CONT {server.pid}"
    )


@cache
def _say_once(text: str) -> None:
    logging.getLogger(__name__).warning("%s", text)


def server_path(server: ServerInfo, path: str, may_create: bool = False) -> str:
    """Returns a local path as a path under the server's root."""
    found = path_in(server, path, may_create)
    if found is None:
        raise CommandError(f"{path} is outside the server's root, {server.root}")
    return found


def local_path(path: str) -> Path:
    """Returns the absolute path, in whichever Unicode normal form the file exists."""
    spellings = (path, unicodedata.normalize("NFC", path), unicodedata.normalize("NFD", path))
    files = [os.path.abspath(os.path.expanduser(each)) for each in spellings]
    return Path(next(filter(os.path.exists, files), files[0]))


def common_folder(files: Iterable[Path]) -> Path:
    """Returns the innermost folder that holds all of these files."""
    try:
        return Path(os.path.commonpath([file.parent for file in files]))
    except ValueError:
        raise CommandError("One run cannot take notebooks on several drives") from None


def path_in(server: ServerInfo, path: str, may_create: bool = False) -> str | None:
    """Returns the server's name, if any, for a path from the shell's folder or else the root."""
    if server.root is None:
        return Path(os.path.normpath(path)).as_posix()
    file = local_path(path)
    found = _relative(file, server.root)
    if file.exists() or os.path.isabs(path):
        return found
    from_root = Path(os.path.abspath(Path(server.root, path)))
    if found is None and _relative(Path.cwd(), server.root) is None:
        is_meant = from_root.exists() or server.kind == "user"
    else:
        # A file that is to be made here must not be taken for its namesake in the root.
        is_meant = from_root.exists() and not (may_create and file.parent.is_dir())
    return _relative(from_root, server.root) if is_meant else found


def output_path_in(server: ServerInfo, output: str, notebook: str) -> str | None:
    """As `path_in`, for a result. It counts from the root only if its notebook does."""
    if server.root and (local_path(notebook).exists() or _relative(Path.cwd(), server.root)):
        return _relative(local_path(output), server.root)
    return path_in(server, output)


def _relative(file: Path, root: str) -> str | None:
    for inner, outer in ((file, Path(root)), (file.resolve(), Path(root).resolve())):
        if inner.is_relative_to(outer):
            return _as_on_disk(outer, inner.relative_to(outer)).as_posix()
    return None


def _as_on_disk(root: Path, relative: Path) -> Path:
    """Spells a path as its folders list it, since a server knows a notebook by that spelling.

    The disks of Windows and macOS also find a file by another case or normal form.
    """

    def folded(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    found = Path()
    for name in relative.parts:
        with suppress(OSError):
            if (root / found / name).exists() and name not in (names := os.listdir(root / found)):
                name = next((each for each in names if folded(each) == folded(name)), name)
        found /= name
    return found


def _choose(servers: list[ServerInfo], path: str | None, job: str | None) -> ServerInfo:
    def is_meant(server: ServerInfo, status: StatusReport) -> bool:
        # Servers share a journal, so only a job's kernel shows which server runs it.
        kernels = {each["id"] for each in status["kernels"]}
        jobs = [each for each in status["jobs"] if each["kernel_id"] in kernels]
        if path is not None:
            paths = [each for kernel in status["kernels"] for each in kernel["paths"]]
            paths += [each["path"] or "" for each in jobs if each["state"] in ACTIVE]
            return server.kind != "user" and path_in(server, path) in paths
        if job:
            return any(each["id"].startswith(job) for each in jobs)
        return server.kind != "user" and any(each["state"] in ACTIVE for each in jobs)

    if len(servers) > 1:
        own_url = os.environ.get("JUPYTER_SERVER_URL")
        meant = [each for each in servers if _status_matches(each, is_meant)]
        users = [each for each in servers if each.kind == "user"]
        # Jupyter's own terminals say which server they belong to.
        users = [each for each in users if own_url and is_same_url(each.url, own_url)] or users
        servers = (meant or users if job or path else users or meant[:1]) or servers[:1]
    if len(servers) > 1:
        names = " and ".join(f"{each.url} (in {each.root})" for each in servers)
        raise CommandError(f"More than one server is running: {names}. Choose one with --url")
    return servers[0]


def _status_matches(server: ServerInfo, test: Callable[[ServerInfo, StatusReport], bool]) -> bool:
    try:
        with closing(RestClient(server, timeout=5)) as client:
            return test(server, client.status())
    except CommandError:
        return False
