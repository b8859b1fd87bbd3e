"""One server's REST routes, over one kept connection. Not for use by two threads at once."""

import http.client
import json
import select
import socket
from dataclasses import dataclass
from urllib.parse import quote, unquote, urlencode, urlsplit

from ..core.values import Json
from .errors import CommandError, NotFoundError, UnreachableError

_PATIENCE = 60.0
# A proxy's way of saying that the server behind it is away.
_GATEWAY_ERRORS = (502, 503, 504)


@dataclass(frozen=True)
class Server:
    url: str
    token: str = ""
    #: Known only for a server on this machine, as is `pid`.
    root: str | None = None
    pid: int | None = None
    #: This command started it, for want of any other.
    own: bool = False
    #: It stops when the one call that started it is over.
    passing: bool = False


class _UnixConnection(http.client.HTTPConnection):
    def __init__(self, path: str, timeout: float) -> None:
        super().__init__("localhost", timeout=timeout)
        self._path = path

    def connect(self) -> None:
        self.sock = socket.socket(socket.AF_UNIX)
        self.sock.settimeout(self.timeout)
        self.sock.connect(self._path)


class Client:
    def __init__(self, server: Server, patience: float = _PATIENCE) -> None:
        self.server = server
        self.headers = {"Authorization": f"token {server.token}"} if server.token else {}
        self._patience = patience
        self._url = urlsplit(server.url)
        self._connection = self.open_connection()

    def open_connection(self) -> http.client.HTTPConnection:
        url, timeout = self._url, self._patience
        if url.scheme == "http+unix":
            return _UnixConnection(unquote(url.netloc), timeout)
        kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        return kind(url.hostname or "", url.port, timeout=timeout)

    def close(self) -> None:
        self._connection.close()

    def get(self, *route: str, **query: object) -> Json:
        return self.call("GET", ("vigil", "api", *route), query=query)

    def post(self, *route: str, **body: object) -> Json:
        return self.call("POST", ("vigil", "api", *route), _without_none(body))

    def log(self, execution_id: str, offset: int) -> tuple[str, int]:
        """Stream text from `offset` on, and the offset to ask for next."""
        route = ("vigil", "api", "executions", execution_id, "log")
        response, data = self._request("GET", route, None, {"offset": offset})
        return data.decode(errors="replace"), int(response.getheader("X-Vigil-Offset", offset))

    def outputs(self, execution_id: str) -> list[Json]:
        return list(self.get("executions", execution_id, "outputs")["outputs"])

    def call(
        self,
        method: str,
        route: tuple[str, ...],
        body: Json | None = None,
        query: Json | None = None,
    ) -> Json:
        """Any route of the server, Jupyter's own too."""
        _, data = self._request(method, route, body, query or {})
        try:
            return dict(json.loads(data or b"{}"))
        except (ValueError, TypeError):
            raise CommandError(f"{self.server.url} does not answer as Jupyter does") from None

    def _request(
        self, method: str, route: tuple[str, ...], body: Json | None, query: Json
    ) -> tuple[http.client.HTTPResponse, bytes]:
        target = self._url.path + "/".join(quote(part, "", errors="replace") for part in route)
        if query := _without_none(query):
            target += "?" + urlencode(query, errors="replace")
        # A server with no token still wants a matching pair of these.
        headers = self.headers or {"Cookie": "_xsrf=0123abcd", "X-XSRFToken": "0123abcd"}
        connection = self._connection
        if connection.sock and select.select([connection.sock], [], [], 0)[0]:
            connection.close()  # The other side has closed it.
        try:
            payload = None if body is None else json.dumps(body).encode()
            connection.request(method, target, payload, headers)
            response = connection.getresponse()
            data = response.read()
        except (OSError, http.client.HTTPException) as error:
            connection.close()
            reason = getattr(error, "strerror", None) or str(error)
            raise UnreachableError(f"No server answers at {self.server.url}: {reason}") from None
        if response.status >= 300:
            raise self._refusal(response, data)
        return response, data

    def _refusal(self, response: http.client.HTTPResponse, data: bytes) -> CommandError:
        try:
            message = str(json.loads(data)["message"] or response.reason)
        except (ValueError, LookupError, TypeError):
            message = ""
        url, status = self.server.url, response.status
        # Without a good token, Jupyter takes a POST for a browser's, and misses its cookie.
        unknown = message in ("", "Forbidden") or "xsrf" in message.lower()
        if status in (302, 401) or (status == 403 and unknown):
            if self.server.token:
                return CommandError(f"{url} refused the token, or it lacks the permission")
            return CommandError(f"{url} needs a token: pass --token, or set JUPYTER_TOKEN")
        if status in _GATEWAY_ERRORS and not message:
            return UnreachableError(f"No server answers at {url}: {response.reason}")
        if status == 404 and not message:
            return CommandError(f"Vigil is not enabled at {url}, or that is not the server's URL")
        kind = NotFoundError if status == 404 else CommandError
        return kind(message or f"{url} answered {status} {response.reason}")


def _without_none(fields: Json) -> Json:
    return {name: value for name, value in fields.items() if value is not None}
