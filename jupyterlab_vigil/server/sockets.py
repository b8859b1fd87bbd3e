"""Writing to a websocket whose other end may have stopped reading."""

import asyncio

from tornado.websocket import WebSocketClosedError, WebSocketHandler

from jupyterlab_vigil.core.emitter import Emitter


class BoundedWriter:
    """Writes to a websocket, and closes it if too much is unsent. Its client then reconnects."""

    def __init__(self, handler: WebSocketHandler, limit: int) -> None:
        self.unsent = 0
        self.drained: Emitter[[]] = Emitter()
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
                self.drained.emit()

        sent.add_done_callback(on_sent)
