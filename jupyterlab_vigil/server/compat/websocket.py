"""Hooks into Jupyter's kernel websocket that its public methods do not offer."""

from collections.abc import Callable

from jupyter_client.session import DELIM
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from tornado.websocket import WebSocketHandler
from traitlets.config import Config, Configurable

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.outputs.limits import RateLimit
from jupyterlab_vigil.core.values import Json

V1_PROTOCOL = "v1.kernel.websocket.jupyter.org"


def watch_pongs(handler: WebSocketHandler, listener: Callable[[bytes], None]) -> None:
    stock_on_pong = handler.on_pong

    def on_pong(data: bytes) -> None:
        stock_on_pong(data)
        listener(data)

    handler.on_pong = on_pong  # type: ignore[method-assign]


def rate_limit_of(connection_class: type, config: Config) -> RateLimit | None:
    """Returns the limit on stream text that the server is set to, or None if it has none."""
    if not issubclass(connection_class, ZMQChannelsWebsocketConnection):
        # A gateway applies its own, which is not known here.
        return RateLimit()
    # Only its traits are set up, since a subclass's own constructor may need a kernel.
    stock = connection_class.__new__(connection_class)
    Configurable.__init__(stock, config=config)
    if not (stock.limit_rate and stock.iopub_data_rate_limit > 0):
        return None
    return RateLimit(stock.iopub_data_rate_limit, stock.rate_limit_window)


class Channel:
    """Imitates the ZeroMQ stream that Jupyter expects a message to come from."""

    def __init__(self, channel: str) -> None:
        self.channel = channel

    def closed(self) -> bool:
        return False


class InjectingZmqConnection(ZMQChannelsWebsocketConnection):
    """Sends messages from Vigil's link down Jupyter's own path to the client."""

    _is_injecting = False
    _skips_rate_limit = False

    def inject(self, message: Message, limited: bool) -> None:
        """Sends the client a message. Without `limited`, it bypasses the rate limiter."""
        frames = [DELIM, self.session.sign(list(message.frames[:4])), *message.frames]
        self._is_injecting, self._skips_rate_limit = True, not limited
        try:
            self.handle_outgoing_message(Channel(message.channel), frames)  # type: ignore[arg-type]
        finally:
            self._is_injecting = self._skips_rate_limit = False

    def _limit_rate(self, channel: str, msg: Json, msg_list: list[bytes]) -> bool:
        return not self._skips_rate_limit and bool(super()._limit_rate(channel, msg, msg_list))

    def _on_error(self, channel: str, msg: Json, msg_list: list[bytes]) -> None:
        # Vigil has applied `allow_tracebacks` to its own messages already.
        if not self._is_injecting:
            super()._on_error(channel, msg, msg_list)
