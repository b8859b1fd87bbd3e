"""Finds who hosts the kernels that have outlived their server."""

import time
from urllib.parse import quote

from ...keeper.protocol import KeeperDescription
from ...keeper.registry import find_keepers
from .client import ServerInfo

#: A keeper starts a stand-in a moment after it has lost its host.
_PATIENCE = 3


def keepers() -> list[KeeperDescription]:
    deadline = time.monotonic() + _PATIENCE
    while True:
        found = list(find_keepers().values())
        if all(each["is_hosted"] or each["stand_in"] for each in found):
            return found
        if time.monotonic() > deadline:
            return found
        time.sleep(0.05)


def stand_in_of(keeper: KeeperDescription) -> ServerInfo | None:
    if keeper["stand_in"] is None:
        return None
    url = f"http+unix://{quote(keeper['stand_in'], safe='')}/"
    root = keeper["host"]["root"]
    return ServerInfo(url, root=root, auto_started=True, temporary=True, is_stand_in=True)


def stand_ins() -> list[ServerInfo]:
    return list(dict.fromkeys(filter(None, map(stand_in_of, keepers()))))
