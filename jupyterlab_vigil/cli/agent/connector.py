"""Connects each tool call to the right server."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from ..connection.client import RestClient
from ..connection.discovery import ServerAddress, server_path
from ..connection.launch import connect
from ..errors import CommandError


class ServerConnector:
    """Finds or starts a server for each call."""

    def __init__(self, address: ServerAddress) -> None:
        self.address = address
        # Calls run side by side, and only one of them may start the server.
        self._finding = threading.Lock()

    def warm_up(self) -> None:
        """Starts a server in the background, if none is running."""

        def start() -> None:
            # The first call that needs the server will report the fault.
            with suppress(CommandError), self.client():
                pass

        threading.Thread(target=start).start()

    @contextmanager
    def client(self, *paths: str, job: str | None = None) -> Iterator[RestClient]:
        with ExitStack() as stack:
            with self._finding:
                found = connect(
                    self.address, *paths, job=job, keep_running=True, read_only=bool(job)
                )
                client = stack.enter_context(found)
            yield client

    @contextmanager
    def notebook(self, path: str, may_create: bool = False) -> Iterator[tuple[RestClient, str]]:
        """Yields a client, and the notebook's path on its server."""
        if not path.lower().endswith(".ipynb"):
            raise CommandError(f"{path!r} is not a notebook: its name must end in .ipynb")
        with self.client(path) as client:
            yield client, server_path(client.server, path, may_create)
