"""Gives each tool call a client of the right server."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from ..client import Client
from ..discovery import Address, server_path
from ..errors import CommandError
from ..launch import connect


class Servers:
    """It keeps nothing between calls, so a new process picks up where the last left off."""

    def __init__(self, address: Address) -> None:
        self.address = address
        # Calls run side by side, and only one of them may start the server.
        self._finding = threading.Lock()

    def warm_up(self) -> None:
        def start() -> None:
            # The first call that needs the server will report the fault.
            with suppress(CommandError), self.client():
                pass

        threading.Thread(target=start).start()

    @contextmanager
    def client(self, *paths: str, job: str | None = None) -> Iterator[Client]:
        with ExitStack() as stack:
            with self._finding:
                found = connect(self.address, *paths, job=job, stays=True, reads=bool(job))
                client = stack.enter_context(found)
            yield client

    @contextmanager
    def notebook(self, path: str) -> Iterator[tuple[Client, str]]:
        """A client, and the notebook's path on its server."""
        if not path.lower().endswith(".ipynb"):
            raise CommandError(f"{path!r} is not a notebook: its name must end in .ipynb")
        with self.client(path) as client:
            yield client, server_path(client.server, path)
