"""Finds the hosts of kernels that have outlived their server."""

import time
from urllib.parse import quote

from jupyterlab_vigil.core.durations import format_duration
from jupyterlab_vigil.keeper.protocol import KeeperDescription
from jupyterlab_vigil.keeper.registry import find_keepers

from .client import ServerInfo

#: A keeper starts a stand-in a moment after it has lost its host.
_STAND_IN_TIMEOUT = 3


def keepers() -> list[KeeperDescription]:
    deadline = time.monotonic() + _STAND_IN_TIMEOUT
    while True:
        found = list(find_keepers().values())
        settled = all(each["is_hosted"] or each["stand_in"] or is_alone(each) for each in found)
        if settled or time.monotonic() > deadline:
            return found
        time.sleep(0.05)


def is_alone(keeper: KeeperDescription) -> bool:
    """Whether a keeper has no host, and has failed to start a stand-in."""
    return keeper.get("ends_in") is not None


def describe_alone(keeper: KeeperDescription) -> str:
    kernel = keeper["kernel"]
    notebook = kernel["env"].get("JPY_SESSION_NAME") or keeper["host"]["root"]
    return (
        f"The kernel {kernel['id']} ({notebook}) runs with no server, and none could stand in. "
        "Its jobs read as lost until a server takes it over. "
        f"Start one in {keeper['host']['root']} within "
        f"{format_duration(max(0, round(keeper.get('ends_in') or 0)))}, or it ends. "
        f"To end it now: jupyter vigil shutdown {kernel['id']}"
    )


def stand_in_of(keeper: KeeperDescription) -> ServerInfo | None:
    if keeper["stand_in"] is None:
        return None
    url = f"http+unix://{quote(keeper['stand_in'], safe='')}/"
    root = keeper["host"]["root"]
    return ServerInfo(url, root=root, kind="stand-in")


def stand_ins() -> list[ServerInfo]:
    return list(dict.fromkeys(filter(None, map(stand_in_of, keepers()))))
