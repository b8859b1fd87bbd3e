"""Writing to a websocket whose other end may have stopped reading."""

import asyncio
from collections.abc import Callable

from tornado.websocket import WebSocketClosedError, WebSocketHandler


class BoundedWriter:
    """Closes the socket rather than hoard for it. Its client reconnects, and catches up."""

    def __init__(self, handler: WebSocketHandler, limit: int) -> None:
        self.unsent = 0
        self.on_drained: Callable[[], None] = lambda: None
        self._handler = handler
        self._limit = limit

    def write(self, data: str | bytes, binary: bool = False) -> None:
        if self.unsent > self._limit:
            self._handler.close(1013, "Too far behind")
            return
        try:
            sent = self._handler.write_message(data, binary=binary)
        except WebSocketClosedError:
            return
        size = len(data)
        self.unsent += size

        def on_sent(future: "asyncio.Future[None]") -> None:
            self.unsent -= size
            if not future.cancelled() and not future.exception() and not self.unsent:
                self.on_drained()

        sent.add_done_callback(on_sent)
