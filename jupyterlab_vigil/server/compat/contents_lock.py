"""One use of a notebook file at a time.

A save, rename or deletion must not come between Vigil's check of a file and its write. And where
a file is written in place, Jupyter would take it for broken if it read it just then.
"""

import asyncio
import inspect
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from contextvars import ContextVar
from functools import wraps
from weakref import WeakValueDictionary

#: The ContentsManager's methods, each with the place of its path among the arguments.
_METHODS = {"get": 0, "save": 1, "rename": 0, "delete": 0}

_Method = Callable[..., Awaitable[object]]

_holding: ContextVar[list[bool] | None] = ContextVar("holding", default=None)


class ContentsLock:
    """Wraps a ContentsManager's methods, so that calls for one notebook take turns."""

    def __init__(self, contents: object) -> None:
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        for name, place in _METHODS.items():
            # A method that is not async cannot be overtaken.
            if inspect.iscoroutinefunction(method := getattr(contents, name)):
                setattr(contents, name, self._in_turn(method, place))

    @asynccontextmanager
    async def hold(self, path: str) -> AsyncIterator[None]:
        """Holds a notebook's lock. Calls from within pass for any path, so none can deadlock."""
        if _holding.get():
            yield
            return
        # Emptied at the end, as tasks that were started meanwhile have a copy of the context.
        held = [True]
        async with self._locks.setdefault(path, asyncio.Lock()):
            token = _holding.set(held)
            try:
                yield
            finally:
                held.clear()
                _holding.reset(token)

    def _in_turn(self, method: _Method, place: int) -> _Method:
        @wraps(method)
        async def call(*args: object, **kwargs: object) -> object:
            path = str(args[place] if len(args) > place else kwargs.get("path", "")).strip("/")
            # A folder's listing asks this of each file, and fails if one has gone while it waited.
            reads_nothing = kwargs.get("content") is False and not kwargs.get("require_hash")
            if reads_nothing or (not path.endswith(".ipynb") and path not in self._locks):
                return await method(*args, **kwargs)
            async with self.hold(path):
                return await method(*args, **kwargs)

        return call
