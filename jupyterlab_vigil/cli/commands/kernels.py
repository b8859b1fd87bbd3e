"""`jupyter vigil restart`, `shutdown`, `pause` and `unpause`."""

import json
from argparse import Namespace
from contextlib import closing

from jupyterlab_vigil.core.plaintext import plain_line
from jupyterlab_vigil.keeper.registry import end_kernel, find_keepers

from ..connection.client import RestClient
from ..connection.discovery import find_server, local_path
from ..connection.kept import is_alone, keepers, stand_in_of
from ..connection.target import address_of, as_path, has_id, kernel_named
from .variables import restart_and_keep


def restart(arguments: Namespace) -> None:
    if arguments.keep_variables:
        restart_and_keep(arguments)
    else:
        _act(arguments, "Restarted", "POST", "api/kernels/{}/restart")


def shutdown(arguments: Namespace) -> None:
    _act(arguments, "Shut down", "DELETE", "api/kernels/{}")


def pause(arguments: Namespace) -> None:
    _act(arguments, "Paused the queue of", "POST", "vigil/api/kernels/{}/pause")


def unpause(arguments: Namespace) -> None:
    _act(arguments, "Unpaused the queue of", "POST", "vigil/api/kernels/{}/unpause")


def _act(arguments: Namespace, done: str, method: str, route: str) -> None:
    named: str = arguments.kernel.strip()
    path = as_path(named)
    is_local = not arguments.url
    kernel_id = _end_if_alone(named, path) if is_local and method == "DELETE" else None
    if kernel_id is None:
        kept = [each for each in keepers() if is_local and has_id(each["kernel"]["id"], named)]
        stand_in = stand_in_of(kept[0]) if len(kept) == 1 else None
        with closing(RestClient(stand_in or find_server(address_of(arguments), path))) as client:
            kernel_id = kernel_named(client, named, is_path=path is not None)
            parts = tuple(part.format(kernel_id) for part in route.split("/"))
            client.call(method, parts, {} if method == "POST" else None)
    text = plain_line(f"{done} the kernel {f'of {path}' if path else kernel_id}.")
    print(json.dumps({"kernel_id": kernel_id}) if arguments.json else text)


def _end_if_alone(named: str, path: str | None) -> str | None:
    """Ends a kernel that has neither server nor stand-in, and returns its id."""
    found = {
        socket: keeper
        for socket, keeper in find_keepers().items()
        if has_id(keeper["kernel"]["id"], named)
        or (path and keeper["kernel"]["env"].get("JPY_SESSION_NAME") == str(local_path(path)))
    }
    if len(found) != 1:
        return None
    [(socket, keeper)] = found.items()
    if not is_alone(keeper):
        return None
    end_kernel(socket)
    return keeper["kernel"]["id"]
