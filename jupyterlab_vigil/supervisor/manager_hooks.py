"""Learns of an interrupt, restart or shutdown before it happens, whoever asks for it.

Jupyter's events come only afterwards, so the kernel manager's methods are wrapped.
"""

import asyncio
import inspect
from collections.abc import Awaitable, Callable
from typing import Any


def surround(
    manager: Any,
    method: str,
    before: Callable[[], object],
    after: Callable[[BaseException | None], None],
) -> None:
    """`before` may give False to skip the call. A method that is not async stays so."""
    original = getattr(manager, method)

    async def finish(pending: Awaitable[object]) -> object:
        try:
            result = await pending
        except BaseException as error:
            after(error)
            raise
        after(None)
        return result

    def surrounded(*args: object, **kwargs: object) -> object:
        if before() is False:
            skipped = asyncio.get_running_loop().create_future()
            skipped.set_result(None)
            return skipped
        try:
            result = original(*args, **kwargs)
        except BaseException as error:
            after(error)
            raise
        if inspect.isawaitable(result):
            return finish(result)
        after(None)
        return result

    setattr(manager, method, surrounded)
