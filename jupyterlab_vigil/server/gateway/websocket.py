"""The kernel websocket for kernels at a gateway."""

from jupyter_server.gateway.connections import GatewayWebSocketConnection

from jupyterlab_vigil.core.messages import Message

from ..compat.frames import to_json_frame
from ..kernel_websocket import QueuedConnection


class QueuedGatewayConnection(QueuedConnection, GatewayWebSocketConnection):
    """Opens no socket of its own to the gateway: every message goes over the kernel's link."""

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
            kernel.broadcaster.expect(left, client)
            kernel.connection.send(left)

    def deliver(self, message: Message, limited: bool) -> None:
        """Writes a message to the client. Any rate limit is the gateway's, as in stock."""
        frame = to_json_frame(message)
        self._writer.write(frame, binary=isinstance(frame, bytes))
