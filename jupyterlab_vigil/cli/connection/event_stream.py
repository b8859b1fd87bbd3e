"""The client of the server's event stream."""

import json
import time
from urllib.parse import urlsplit

import websocket

from jupyterlab_vigil.core.values import Json

from ..errors import UnreachableError
from .client import RestClient

_MAX_BATCH = 2000
_MISSED_PINGS = 4
_CONNECTION_ERRORS = (OSError, ValueError, websocket.WebSocketException)


class EventStream:
    """One websocket that receives the changes after number `since`, or those from now on."""

    def __init__(self, client: RestClient, since: int | None) -> None:
        self._url = client.server.url
        self._received_at = time.monotonic()
        self._ping_interval = 5.0
        url = urlsplit(self._url)
        host = "localhost" if url.scheme == "http+unix" else url.netloc
        origin = f"{'https' if url.scheme == 'https' else 'http'}://{host}"
        query = f"batch=1&since={'now' if since is None else since}"
        connection = client.open_connection()
        connection.timeout = 10
        try:
            connection.connect()
            self._socket = websocket.create_connection(
                f"ws://{host}{url.path}vigil/api/events?{query}",
                socket=connection.sock,
                header=client.headers,
                host=host,
                origin=origin,
                skip_utf8_validation=True,
            )
        except _CONNECTION_ERRORS as error:
            connection.close()
            raise UnreachableError(f"No event stream at {self._url}: {error}") from None

    def receive(self, wait: float) -> list[Json]:
        """Returns the changes that have arrived, waiting up to `wait` seconds for the first."""
        changes: list[Json] = []
        until = time.monotonic() + wait
        try:
            while len(changes) < _MAX_BATCH and (not changes or time.monotonic() < until):
                self._socket.settimeout(0.002 if changes else max(0.002, until - time.monotonic()))
                message = json.loads(self._socket.recv())
                self._received_at = time.monotonic()
                if isinstance(message, list):
                    changes += message
                elif message["type"] == "ping":
                    self._ping_interval = message["interval"]
                    self._socket.send('{"type": "pong"}')
                elif "seq" in message:
                    changes.append(message)
        except (websocket.WebSocketTimeoutException, TimeoutError):
            if time.monotonic() - self._received_at > _MISSED_PINGS * self._ping_interval:
                raise UnreachableError(f"{self._url} has gone silent") from None
        except _CONNECTION_ERRORS:
            # Return what arrived before the connection broke. The next call raises.
            if not changes:
                raise UnreachableError(f"Lost the connection to {self._url}") from None
        return changes

    def close(self) -> None:
        self._socket.shutdown()  # type: ignore[no-untyped-call]
