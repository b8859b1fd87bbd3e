"""What every route shares: rights, limits, and errors as JSON."""

import json
from collections.abc import Awaitable, Callable
from functools import wraps
from typing import Any, TypeVar, cast

from jupyter_core.utils import ensure_async
from jupyter_server.base.handlers import APIHandler, JupyterHandler
from tornado import web

from ..core.errors import Forbidden, Refusal
from ..core.values import format_size
from ..services import Services
from .body import Body

Right = tuple[str, str]
Method = TypeVar("Method", bound=Callable[..., Awaitable[None]])

#: Jobs show code and outputs, so seeing them takes the right to read contents too.
SEE: tuple[Right, ...] = (("read", "kernels"), ("read", "contents"))
RUN: tuple[Right, ...] = (*SEE, ("execute", "kernels"))
WRITE: Right = ("write", "contents")


class TooLarge(Refusal):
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
            try:
                await require(self, *rights)
                await self.vigil.ledger.opened.wait()
                await method(self, *args)
            except Refusal as refusal:
                self.set_status(refusal.http_status)
                self.reply({"message": str(refusal)})

        return cast(Method, web.authenticated(checked))

    return decorate


class Route(APIHandler):
    def initialize(self, vigil: Services) -> None:
        self.vigil = vigil
        # A panel or a `watch` that only looks must not keep an idle server from being culled.
        self._track_activity = self.request.method != "GET"

    def body(self, *fields: str) -> Body:
        limit = self.vigil.settings.max_request_size
        if len(self.request.body) > limit:
            size = format_size(limit) if limit >= 2**20 else f"{limit} bytes"
            raise TooLarge(f"The request is larger than {size} (c.Vigil.max_request_size).")
        return Body.parse(self.request.body, fields)

    def reply(self, value: Any) -> None:
        self.finish(json.dumps(value))
