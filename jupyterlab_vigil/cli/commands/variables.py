"""`jupyter vigil variables save` and `restore`, and `restart --keep-variables`."""

import json
from argparse import Namespace

from jupyterlab_vigil.core.values import Json

from ..connection.client import RestClient
from ..connection.discovery import server_path
from ..connection.launch import connect
from ..connection.target import address_of, named_kernel
from ..connection.variables import describe_outcome, wait_for_outcome


def save(arguments: Namespace) -> None:
    _on_kernel(arguments, "save")


def restart_and_keep(arguments: Namespace) -> None:
    _on_kernel(arguments, "restart")


def restore(arguments: Namespace) -> None:
    # A server that it starts must stay, or the variables would end with the command.
    with connect(address_of(arguments), arguments.kernel, keep_running=True) as client:
        path = server_path(client.server, arguments.kernel)
        _follow(arguments, client, client.post("variables", "restore", path=path)["kernel"])


def _on_kernel(arguments: Namespace, action: str) -> None:
    with named_kernel(arguments) as (client, kernel_id):
        _follow(arguments, client, client.post("kernels", kernel_id, "variables", action))


def _follow(arguments: Namespace, client: RestClient, kernel: Json) -> None:
    try:
        outcome = wait_for_outcome(client, kernel)
    except KeyboardInterrupt:
        client.post("kernels", kernel["id"], "variables", "cancel")
        raise
    assert outcome
    as_json = json.dumps({"kernel_id": kernel["id"], **outcome})
    print(as_json if arguments.json else describe_outcome(outcome, arguments.kernel))
