"""Wraps a kernel manager's methods, since Jupyter's events come only after a stop or restart."""

import asyncio
import inspect
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class _Call:
    """A wrapped method at work. The tasks that it starts inherit this, and may outlive it."""

    #: None once the call is over, or those tasks would keep a dead kernel's parts alive.
    manager: object


_outer: ContextVar[_Call | None] = ContextVar("outer", default=None)


@contextmanager
def _inside(manager: object) -> Iterator[None]:
    call = _Call(manager)
    token = _outer.set(call)
    try:
        yield
    finally:
        call.manager = None
        _outer.reset(token)


def wrap_method(
    manager: object,
    method: str,
    before: Callable[..., object],
    after: Callable[[BaseException | None], object],
) -> None:
    """Calls `before` and `after` around a method. `before` may return False to skip the call.

    A call that one wrapped method makes to another is left alone: a restart may interrupt and shut
    down on its way. A method that is not async stays so.
    """
    original = getattr(manager, method)

    async def finish(pending: Awaitable[object]) -> object:
        try:
            with _inside(manager):
                result = await pending
        except BaseException as error:
            after(error)
            raise
        after(None)
        return result

    def wrapped(*args: object, **kwargs: object) -> object:
        outer = _outer.get()
        if outer and outer.manager is manager:
            return original(*args, **kwargs)
        if before(*args, **kwargs) is False:
            skipped = asyncio.get_running_loop().create_future()
            skipped.set_result(None)
            return skipped
        try:
            with _inside(manager):
                result = original(*args, **kwargs)
        except BaseException as error:
            after(error)
            raise
        if inspect.isawaitable(result):
            return finish(result)
        after(None)
        return result

    setattr(manager, method, wrapped)
