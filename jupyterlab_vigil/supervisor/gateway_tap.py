"""The tap for kernels at a gateway. It opens no socket of its own: all goes over the link."""

from jupyter_server.gateway.connections import GatewayWebSocketConnection

from ..core.frames import to_json_frame
from ..core.messages import Message
from .tap import Tap


class GatewayTap(Tap, GatewayWebSocketConnection):
    async def connect(self) -> None:
        if self._kernel:
            self._attach(self._kernel)
        else:
            await super().connect()

    def disconnect(self) -> None:  # type: ignore[override]
        self._detach()
        super().disconnect()

    def handle_incoming_message(self, message: str) -> None:
        kernel, client = self._kernel, self._client
        if kernel is None or client is None:
            super().handle_incoming_message(message)
        elif left := self._take(message, v1=False):
            kernel.feed.expect(left, client)
            kernel.line.send(left)

    def deliver(self, message: Message, limited: bool) -> None:
        """The rate limiter is the gateway's, as in stock."""
        frame = to_json_frame(message)
        self._writer.write(frame, binary=isinstance(frame, bytes))
