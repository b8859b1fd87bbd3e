"""The classes that go with each way in which a server reaches its kernels."""

from collections.abc import Callable
from dataclasses import dataclass

from jupyter_server.gateway.connections import GatewayWebSocketConnection
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection

from .compat.managers import KernelManager
from .gateway.lifecycle import GatewayLifecycle
from .gateway.link import GatewayLink
from .gateway.websocket import QueuedGatewayConnection
from .kernel_websocket import QueuedConnection, QueuedZmqConnection
from .supervisor.lifecycle import Lifecycle
from .takeover.link import open_local_link
from .transport.link import Link, LinkListener


@dataclass(frozen=True)
class Backend:
    """One way to reach kernels: over ZeroMQ, or through a gateway."""

    stock_connection: type
    queued_connection: type[QueuedConnection]
    open_link: Callable[[KernelManager, LinkListener], Link]
    lifecycle: type[Lifecycle]
    #: Its kernels may be local processes, which can have keepers.
    is_local: bool = False


_BACKENDS = [
    Backend(ZMQChannelsWebsocketConnection, QueuedZmqConnection, open_local_link, Lifecycle, True),
    Backend(GatewayWebSocketConnection, QueuedGatewayConnection, GatewayLink, GatewayLifecycle),
]


def backend_for(connection_class: type) -> Backend | None:
    suitable = (each for each in _BACKENDS if issubclass(connection_class, each.stock_connection))
    return next(suitable, None)
