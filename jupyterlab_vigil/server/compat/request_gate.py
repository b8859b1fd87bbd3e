"""Holds a starting server's requests. Jupyter serves them before extensions have started."""

import asyncio
import time
from contextlib import suppress

from jupyter_core.utils import ensure_async
from jupyter_server.auth import IdentityProvider, User
from tornado.web import RequestHandler

#: Whatever goes wrong, requests pass after this long.
_HOLD_TIMEOUT = 60


def hold_requests(identities: IdentityProvider, until: asyncio.Event) -> None:
    """Makes requests wait for `until`, in `get_user`, which every handler calls first."""
    get_user, give_up_at = identities.get_user, time.monotonic() + _HOLD_TIMEOUT

    async def get_user_later(handler: RequestHandler) -> User | None:
        with suppress(TimeoutError):
            await asyncio.wait_for(until.wait(), give_up_at - time.monotonic())
        return await ensure_async(get_user(handler))

    def gated(handler: RequestHandler) -> object:
        return get_user(handler) if until.is_set() else get_user_later(handler)

    identities.get_user = gated  # type: ignore[method-assign, assignment]
