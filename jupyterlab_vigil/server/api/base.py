"""What every route shares: rights, limits, and errors as JSON."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from functools import wraps
from types import TracebackType
from typing import TypeVar, cast

from jupyter_core.utils import ensure_async
from jupyter_server.base.handlers import APIHandler, JupyterHandler
from tornado import web

from jupyterlab_vigil.core.errors import Forbidden, Refusal
from jupyterlab_vigil.core.values import format_size

from ..compat.activity import count_as_activity
from ..faults import redacted
from ..jobs.in_steps import encode
from ..services import Services
from .body import Body

Right = tuple[str, str]
Method = TypeVar("Method", bound=Callable[..., Awaitable[None]])

#: Jobs show code and outputs, so seeing them takes the right to read contents too.
SEE: tuple[Right, ...] = (("read", "kernels"), ("read", "contents"))
EXECUTE: Right = ("execute", "kernels")
RUN: tuple[Right, ...] = (*SEE, EXECUTE)
WRITE: Right = ("write", "contents")
#: What Jupyter's own routes take to start a kernel and its session.
START: tuple[Right, ...] = (("write", "kernels"), ("write", "sessions"))
#: A larger body is parsed in a thread.
_SMALL_BODY = 2**18


class TooLarge(Refusal):
    """The body is past `max_request_size`."""

    http_status = 413


async def has_right(handler: JupyterHandler, right: Right) -> bool:
    user = handler.current_user
    return bool(await ensure_async(handler.authorizer.is_authorized(handler, user, *right)))


async def require(handler: JupyterHandler, *rights: Right) -> None:
    for right in rights:
        if not await has_right(handler, right):
            raise Forbidden(f"You do not have the right to {right[0]} {right[1]} on this server.")


def needs(*rights: Right) -> Callable[[Method], Method]:
    """Makes a method a route: for a user who is logged in and has these rights."""

    def decorate(method: Method) -> Method:
        @wraps(method)
        async def checked(self: "Route", *args: str) -> None:
            if self.is_answered:
                self.finish()
                return
            try:
                await require(self, *rights)
                await self.vigil.store.opened.wait()
                await method(self, *args)
            except Refusal as refusal:
                self.set_status(refusal.http_status)
                await self.reply({"message": str(refusal)})

        return cast(Method, web.authenticated(checked))

    return decorate


@web.stream_request_body
class Route(APIHandler):
    """A REST route. It takes its body in pieces, so that one past the limit is never held."""

    def initialize(self, vigil: Services) -> None:
        self.vigil = vigil
        #: The request was refused by its headers, and the rest of it is only read to be dropped.
        self.is_answered = False
        self._pieces: list[bytes] = []
        self._size = 0
        # A panel or a `watch` that only reads must not keep an idle server from being culled.
        count_as_activity(self, self.request.method != "GET")
        if "q" in self.request.query_arguments:
            # A Hub logs every address, and what someone searches their code for may be a secret.
            self.request.uri = self.request.path

    def log_exception(
        self, typ: type[BaseException] | None, value: BaseException | None, tb: TracebackType | None
    ) -> None:
        if value is None or isinstance(value, web.HTTPError):
            super().log_exception(typ, value, tb)
        else:
            self.log.error("Vigil failed to answer %s.\n%s", self.request.path, redacted(value))

    async def prepare(self) -> None:  # type: ignore[override]
        await super().prepare()
        length = self.request.headers.get("Content-Length", "")
        if self.current_user and length.isdigit() and (refusal := self._too_large(int(length))):
            # To close now would break the pipe under a client that reads only once it has sent all.
            answer = json.dumps({"message": str(refusal)}).encode()
            self.set_status(refusal.http_status)
            self.set_header("Content-Type", "application/json")
            self.set_header("Content-Length", len(answer))
            self.write(answer)
            self.is_answered = True
            await self.flush()

    def data_received(self, chunk: bytes) -> None:
        self._size += len(chunk)
        if not self.is_answered and self._size <= self.vigil.settings.max_request_size:
            self._pieces.append(chunk)

    async def body(self, *fields: str) -> Body:
        if refusal := self._too_large(self._size):
            raise refusal
        data, self._pieces = b"".join(self._pieces), []
        if len(data) < _SMALL_BODY:
            return Body.parse(data, fields)
        return await asyncio.to_thread(Body.parse, data, fields)

    def _too_large(self, size: int) -> TooLarge | None:
        limit = self.vigil.settings.max_request_size
        if size <= limit:
            return None
        in_words = format_size(limit) if limit >= 2**20 else f"{limit} bytes"
        return TooLarge(f"The request is larger than {in_words} (c.Vigil.max_request_size).")

    async def reply(self, value: object) -> None:
        text = await encode(value)
        self.vigil.store.telling.emit()
        self.finish(text)
