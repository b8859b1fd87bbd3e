"""The one way by which a part of the server reports a change to the parts above it."""

from collections.abc import Callable
from typing import Generic, ParamSpec

P = ParamSpec("P")


class Emitter(Generic[P]):
    """Calls its listeners at once, in the order in which they were connected."""

    __slots__ = ("_listeners", "_on_error")

    def __init__(self, on_error: Callable[[Exception], None] | None = None) -> None:
        """With `on_error`, a listener that raises does not keep the others from being called."""
        self._listeners: tuple[Callable[P, object], ...] = ()
        self._on_error = on_error

    @property
    def has_listeners(self) -> bool:
        return bool(self._listeners)

    def connect(self, listener: Callable[P, object]) -> Callable[[], None]:
        """Returns a function that disconnects the listener again."""
        self._listeners += (listener,)
        return lambda: self.disconnect(listener)

    def disconnect(self, listener: Callable[P, object]) -> None:
        self._listeners = tuple(each for each in self._listeners if each != listener)

    def offer(self, *args: P.args, **kwargs: P.kwargs) -> bool:
        """Calls listeners until one returns True, and returns whether one did. Errors pass."""
        return any(listener(*args, **kwargs) for listener in self._listeners)

    def emit(self, *args: P.args, **kwargs: P.kwargs) -> None:
        for listener in self._listeners:
            try:
                listener(*args, **kwargs)
            except Exception as error:
                if self._on_error is None:
                    raise
                self._on_error(error)
