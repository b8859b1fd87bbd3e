"""The HTTP client for a server's REST routes."""

import http.client
import json
import select
from dataclasses import dataclass
from typing import cast
from urllib.parse import quote, unquote, urlencode, urlsplit

from jupyterlab_vigil.core.reports import JobReport, StatusReport
from jupyterlab_vigil.core.server_mode import ServerKind
from jupyterlab_vigil.core.values import Json
from jupyterlab_vigil.keeper.sockets import connect

from ..errors import CommandError, NotFoundError, NoVigilError, UnreachableError
from .proxy import proxy_for

_REQUEST_TIMEOUT = 60.0
# What a proxy answers when the server behind it is down.
_GATEWAY_ERRORS = (502, 503, 504)


@dataclass(frozen=True)
class ServerInfo:
    """A Jupyter server's address and token, and what is known of its process."""

    url: str
    token: str = ""
    #: Known only for a server on this machine, as is `pid`.
    root: str | None = None
    pid: int | None = None
    kind: ServerKind = "user"
    #: Its process is stopped, as by Ctrl-Z, and would answer no request.
    is_suspended: bool = False
    #: Only its token matches that of a server on this machine, so `root` and `pid` are a guess.
    is_matched_by_token: bool = False

    @property
    def ephemeral(self) -> bool:
        """Whether it stops with the command that started it, or once a real server is back."""
        return self.kind in ("temporary", "stand-in")

    @property
    def is_local(self) -> bool:
        """Whether `url` is known to lead to this machine."""
        return self.root is not None and not self.is_matched_by_token


class _UnixConnection(http.client.HTTPConnection):
    """An HTTP connection over a Unix socket."""

    def __init__(self, path: str, timeout: float) -> None:
        super().__init__("localhost", timeout=timeout)
        self._path = path

    def connect(self) -> None:
        self.sock = connect(self._path, self.timeout or _REQUEST_TIMEOUT)


class RestClient:
    """Calls one server's routes over a persistent connection. It is not thread-safe."""

    def __init__(self, server: ServerInfo, timeout: float = _REQUEST_TIMEOUT) -> None:
        self._timeout = timeout
        self._use(server)

    def move_to(self, server: ServerInfo) -> None:
        """Switches to another server, which has taken a kernel over."""
        self.close()
        self._use(server)

    def _use(self, server: ServerInfo) -> None:
        self.server = server
        self.headers = {"Authorization": f"token {server.token}"} if server.token else {}
        self._url = urlsplit(server.url)
        self._proxy = proxy_for(self._url)
        #: A proxy of plain HTTP gets each request whole. Many would allow no tunnel for it.
        self._forwarder = self._proxy if self._url.scheme == "http" else None
        self._connection = self.open_connection()
        if proxy := self._forwarder:
            self._connection = http.client.HTTPConnection(proxy.host, proxy.port, self._timeout)

    def open_connection(self) -> http.client.HTTPConnection:
        """Returns a connection to the server itself, through a proxy's tunnel if need be."""
        url, timeout, proxy = self._url, self._timeout, self._proxy
        if url.scheme == "http+unix":
            return _UnixConnection(unquote(url.netloc), timeout)
        kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        if proxy is None:
            return kind(url.hostname or "", url.port, timeout=timeout)
        connection = kind(proxy.host, proxy.port, timeout=timeout)
        connection.set_tunnel(url.hostname or "", url.port or kind.default_port, proxy.headers)
        return connection

    def close(self) -> None:
        self._connection.close()

    def get(self, *route: str, **query: object) -> Json:
        return self.call("GET", ("vigil", "api", *route), query=query)

    def post(self, *route: str, **body: object) -> Json:
        return self.call("POST", ("vigil", "api", *route), _without_none(body))

    def delete(self, *route: str, **query: object) -> Json:
        return self.call("DELETE", ("vigil", "api", *route), query=query)

    def status(self) -> StatusReport:
        return cast(StatusReport, self.get("status"))

    def is_paused(self, kernel_id: str) -> bool:
        """Whether a kernel's queue is paused. Not if the kernel is gone, or its host is older."""
        try:
            return bool(self.get("kernels", kernel_id)["queue_paused"])
        except (NotFoundError, NoVigilError):
            return False

    def job(self, job_id: str, written: bool = False) -> JobReport:
        """Fetches a job. With `written`, the server first writes its outputs to its notebook."""
        return cast(JobReport, self.get("jobs", job_id, written=1 if written else None))

    def jobs(self, **query: object) -> list[JobReport]:
        return list(self.get("jobs", **query)["jobs"])

    def submit(self, is_attended: bool, **request: object) -> JobReport:
        """Posts a job. `is_attended` says that somebody waits here, and sees a quick failure."""
        route, query = ("vigil", "api", "jobs"), {"attended": 1 if is_attended else None}
        return cast(JobReport, self.call("POST", route, _without_none(request), query))

    def answer(self, execution_id: str, prompt_id: str | None, value: str | None) -> None:
        """Answers one prompt. A `value` of None says that no answer will come."""
        eof = value is None or None
        self.post("executions", execution_id, "input", prompt_id=prompt_id, value=value, eof=eof)

    def log(self, execution_id: str, offset: int) -> tuple[str, int]:
        """Returns the stream text from `offset` on, and the offset to ask for next."""
        route = ("vigil", "api", "executions", execution_id, "log")
        response, data = self._request("GET", route, None, {"offset": offset})
        return data.decode(errors="replace"), int(response.getheader("X-Vigil-Offset", offset))

    def outputs(self, execution_id: str) -> list[Json]:
        return list(self.get("executions", execution_id, "outputs")["outputs"])

    def all_outputs(self, execution_id: str) -> list[Json]:
        """Returns an execution's outputs, with those that Output widgets captured."""
        return with_captured(self.get("executions", execution_id, "outputs"))

    def call(
        self,
        method: str,
        route: tuple[str, ...],
        body: Json | None = None,
        query: Json | None = None,
    ) -> Json:
        """Calls any route of the server, including Jupyter's own."""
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
        # A server with no token still needs an XSRF cookie and header that match.
        headers = self.headers or {"Cookie": "_xsrf=0123abcd", "X-XSRFToken": "0123abcd"}
        if self._forwarder:
            target = f"http://{self._url.netloc}{target}"
            headers = {**headers, **self._forwarder.headers}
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
            raise self._unreachable(reason) from None
        if response.status >= 300:
            raise self._error_for(response, data)
        return response, data

    def _unreachable(self, reason: str) -> UnreachableError:
        way = f" through the proxy {self._proxy.host}:{self._proxy.port}" if self._proxy else ""
        return UnreachableError(f"No server answers at {self.server.url}{way}: {reason}")

    def _error_for(self, response: http.client.HTTPResponse, data: bytes) -> CommandError:
        try:
            message = str(json.loads(data)["message"] or response.reason)
        except (ValueError, LookupError, TypeError):
            message = ""
        url, status = self.server.url, response.status
        # Without a good token, Jupyter treats a POST as a browser's, and reports an XSRF error.
        unknown = message in ("", "Forbidden") or "xsrf" in message.lower()
        if status in (302, 401) or (status == 403 and unknown):
            if self.server.token:
                return CommandError(f"{url} refused the token, or it lacks the permission")
            return CommandError(f"{url} needs a token: pass --token, or set JUPYTER_TOKEN")
        if status in _GATEWAY_ERRORS and not message:
            return self._unreachable(response.reason)
        if status == 407:
            return CommandError(f"The proxy for {url} needs a name and a password, or refused them")
        if response.getheader("Vigil-Steps-Aside"):
            return NoVigilError(message)
        if status == 404 and not message:
            return NoVigilError(f"Vigil is not enabled at {url}, or that is not the server's URL")
        kind = NotFoundError if status == 404 else CommandError
        return kind(message or f"{url} answered {status} {response.reason}")


def with_captured(answer: Json) -> list[Json]:
    """Joins the outputs and captured outputs of `GET outputs`. A final error stays last."""
    outputs, captured = answer["outputs"], answer.get("captured", [])
    end = len(outputs) - bool(outputs and outputs[-1]["output_type"] == "error")
    return [*outputs[:end], *captured, *outputs[end:]]


def _without_none(fields: Json) -> Json:
    return {name: value for name, value in fields.items() if value is not None}
