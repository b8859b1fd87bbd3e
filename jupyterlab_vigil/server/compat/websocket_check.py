"""Proves at start-up that a message gets through the patched kernel websocket."""

import logging
from collections.abc import Callable
from typing import cast

from jupyter_client.session import DELIM
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from jupyter_server.services.kernels.kernelmanager import MappingKernelManager
from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from traitlets.config import Configurable

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.values import Json

from .frames import parse_incoming
from .websocket import V1_PROTOCOL, Channel, InjectingZmqConnection

_STREAM = ("stream", {"name": "stdout", "text": "Does this get through?\n"})
_ERROR = ("error", {"ename": "Error", "evalue": "", "traceback": ["Does this?"]})
_SILENT = logging.Logger("vigil.check", logging.CRITICAL + 1)


class _Handler(KernelWebsocketHandler):
    """A websocket with no connection, which keeps what is written to it."""

    def __init__(self, protocol: str | None) -> None:
        self.protocol = protocol
        self.written: list[str | bytes] = []

    @property
    def selected_subprotocol(self) -> str | None:
        return self.protocol

    def write_message(self, message: str | bytes, binary: bool = False) -> None:  # type: ignore[override]
        self.written.append(message)


def websocket_fault(configured: type) -> str | None:
    """Returns what goes wrong, if anything, when the connection class `configured` is patched."""
    # Another extension's subclass may need more than the made-up kernel of this check.
    base = ZMQChannelsWebsocketConnection if _fault(configured, _send_as_stock) else configured
    is_plain = issubclass(InjectingZmqConnection, base)
    patched = (
        InjectingZmqConnection if is_plain else type("Patched", (InjectingZmqConnection, base), {})
    )
    return _fault(patched, _send_limited) or _fault(patched, _send_past_limit)


def _send_as_stock(connection: InjectingZmqConnection, message: Message) -> None:
    frames = [DELIM, connection.session.sign(list(message.frames)), *message.frames]
    connection.handle_outgoing_message(cast(str, Channel("iopub")), frames)


def _send_limited(connection: InjectingZmqConnection, message: Message) -> None:
    connection.inject(message, limited=True)


def _send_past_limit(connection: InjectingZmqConnection, message: Message) -> None:
    connection.iopub_data_rate_limit = 1
    connection.inject(message, limited=False)


def _fault(
    connection_class: type, send: Callable[[InjectingZmqConnection, Message], None]
) -> str | None:
    for protocol in (V1_PROTOCOL, None):
        for msg_type, content in (_STREAM, _ERROR):
            handler = _Handler(protocol)
            try:
                kernel = Configurable(parent=MappingKernelManager(log=_SILENT))
                kernel.kernel_id = "check"  # type: ignore[attr-defined]
                connection = connection_class(parent=kernel, websocket_handler=handler, log=_SILENT)
                send(connection, Message.new("iopub", msg_type, content))
                got: list[Json] = [
                    parse_incoming(raw, bool(protocol)).content for raw in handler.written
                ]
            except Exception as error:
                return f"a message to a client fails ({type(error).__name__}: {error})"
            if got != [content]:
                return "a message does not reach its client as it was sent"
    return None
