"""`jupyter vigil restart` and `shutdown`."""

import json
from argparse import Namespace
from contextlib import closing

from ...core.plaintext import plain_line
from ..connection.client import RestClient
from ..connection.discovery import find_server
from ..connection.target import address_of, session_path
from ..errors import CommandError

_SHORTEST_ID = 4


def restart(arguments: Namespace) -> None:
    _act(arguments, "Restarted", "POST", "restart")


def shutdown(arguments: Namespace) -> None:
    _act(arguments, "Shut down", "DELETE")


def _act(arguments: Namespace, done: str, method: str, *action: str) -> None:
    named: str = arguments.kernel.strip()
    path = named if "." in named or "/" in named else None
    with closing(RestClient(find_server(address_of(arguments), path))) as client:
        kernel_id = _kernel_id(client, named, is_path=path is not None)
        client.call(method, ("api", "kernels", kernel_id, *action), {} if action else None)
    text = plain_line(f"{done} the kernel {f'of {path}' if path else kernel_id}.")
    print(json.dumps({"kernel_id": kernel_id}) if arguments.json else text)


def _kernel_id(client: RestClient, named: str, is_path: bool) -> str:
    path = session_path(client, named) if is_path else named
    found = [
        kernel["id"]
        for kernel in client.status()["kernels"]
        if path in kernel["paths"]
        or (len(named) >= _SHORTEST_ID and kernel["id"].startswith(named))
    ]
    if not found:
        raise CommandError(f"{named} has no kernel" if is_path else f"There is no kernel {named}")
    if len(found) > 1:
        raise CommandError(f"{named} fits several kernels: name one of {', '.join(found)}")
    return found[0]
