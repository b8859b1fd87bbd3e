"""Which tap and which link go with the server's way of reaching kernels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from jupyter_server.gateway.connections import GatewayWebSocketConnection
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection

from .gateway_link import GatewayLink
from .gateway_tap import GatewayTap
from .link import Link, LinkListener
from .tap import Tap, ZmqTap
from .zmq_link import ZmqLink


@dataclass(frozen=True)
class Transport:
    stock: type
    tap: type[Tap]
    #: Takes the kernel's manager.
    open_link: Callable[[Any, LinkListener], Link]


_TRANSPORTS = [
    Transport(ZMQChannelsWebsocketConnection, ZmqTap, ZmqLink),
    Transport(GatewayWebSocketConnection, GatewayTap, GatewayLink),
]


def transport_for(connection_class: type) -> Transport | None:
    return next((each for each in _TRANSPORTS if issubclass(connection_class, each.stock)), None)
