"""The tap: a mixin over Jupyter's websocket connection that hands shell requests to the queue."""

import asyncio
import struct
from contextlib import suppress
from typing import Any

from jupyter_client.session import DELIM
from jupyter_core.utils import ensure_async
from jupyter_server.services.kernels.connection.base import BaseKernelWebsocketConnection
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from tornado.websocket import WebSocketClosedError

from ..core.frames import parse_incoming
from ..core.messages import FrameError, Message
from ..sockets import BoundedWriter
from .client import Client
from .kernel import WatchedKernel
from .supervisor import Supervisor

_V1 = "v1.kernel.websocket.jupyter.org"
_RECEIPT = struct.Struct("!5sQ")
_MAX_UNSENT = 128 * 2**20


class Tap(BaseKernelWebsocketConnection):
    """What is the same for every transport. With no watched kernel, it leaves all to stock."""

    supervisor: Supervisor
    may_write = False
    _kernel: WatchedKernel | None = None
    _client: Client | None = None

    async def prepare(self) -> None:
        faults = self.supervisor.faults
        self._kernel = await faults.attempt(
            "watch a kernel", self.supervisor.watch_from_start(self.kernel_id)
        )
        self.may_write = await self._is_authorized("write", "contents")
        if prepare := getattr(super(), "prepare", None):
            await prepare()
        await faults.attempt("list kernels", self.supervisor.refresh())

    def ask_receipt(self, number: int) -> None:
        with suppress(WebSocketClosedError):
            self.websocket_handler.ping(_RECEIPT.pack(b"vigil", number))

    def deliver(self, message: Message, limited: bool) -> None:
        raise NotImplementedError

    async def _is_authorized(self, action: str, resource: str) -> bool:
        handler: Any = self.websocket_handler
        try:
            verdict = handler.authorizer.is_authorized(
                handler, handler.current_user, action, resource
            )
            return bool(await ensure_async(verdict))
        except Exception as error:
            # Some authorizers refuse by raising, which must not cost the user their kernel.
            self.log.debug("The authorizer refused %s on %s: %r", action, resource, error)
            return False

    def _attach(self, kernel: WatchedKernel) -> None:
        handler = self.websocket_handler
        stock_on_pong = handler.on_pong
        self._writer = BoundedWriter(handler, _MAX_UNSENT)

        def on_pong(data: bytes) -> None:
            stock_on_pong(data)
            if self._client and len(data) == _RECEIPT.size and data.startswith(b"vigil"):
                self._client.acknowledge(_RECEIPT.unpack(data)[1])

        handler.on_pong = on_pong  # type: ignore[method-assign]
        handler.set_nodelay(True)
        self._client = kernel.attach(self.session_id, self)

    def _detach(self) -> None:
        if self._client:
            self._client.detach(self)
            self._client = None
            self.supervisor.faults.call("write outputs", self.supervisor.on_client_left)

    def _take(self, raw: str | bytes, v1: bool) -> Message | None:
        """Gives the message back if the kernel's queue has no use for it."""
        kernel, client = self._kernel, self._client
        assert kernel and client
        try:
            message = parse_incoming(raw, v1)
        except FrameError as error:
            self.log.warning("Ignoring a malformed message for kernel %s: %s", kernel.id, error)
            return None
        if not kernel.allows(message.type):
            self.log.warning("Ignoring a message of type %r, which is not allowed", message.type)
            return None
        taken = self.supervisor.faults.call("queue a cell", kernel.from_client, message, client)
        # After a fault, it may be in the queue all the same.
        return None if taken or (taken is None and kernel.queue.holds(message)) else message


class _Channel:
    """Stands in for the ZeroMQ stream that stock expects a message to come from."""

    def __init__(self, channel: str) -> None:
        self.channel = channel

    def closed(self) -> bool:
        return False


class ZmqTap(Tap, ZMQChannelsWebsocketConnection):
    """Stock's own sockets stay, for control and subshells. Its IOPub subscription does not."""

    @property
    def write_message(self) -> Any:
        return self._writer.write if self._client else self.websocket_handler.write_message

    def request_kernel_info(self) -> Any:
        """Stock would ask the kernel, and wait behind whatever cell is running."""
        if self._kernel is None:
            return super().request_kernel_info()
        known: asyncio.Future[object] = asyncio.get_running_loop().create_future()
        ready = asyncio.ensure_future(self._kernel.line.ready.wait())
        ready.add_done_callback(lambda _: None if known.done() else known.set_result({}))
        known.add_done_callback(lambda _: ready.cancel())
        return known

    def create_stream(self) -> None:
        super().create_stream()
        if self._kernel:
            self.channels.pop("iopub").close(linger=0)

    def nudge(self) -> "asyncio.Future[None]":
        if self._kernel is None:
            return super().nudge()
        self._attach(self._kernel)
        connected: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        connected.set_result(None)
        return connected

    def disconnect(self) -> Any:
        self._detach()
        return super().disconnect()

    def handle_incoming_message(self, incoming_msg: str) -> None:
        if self._client is None or self._take(incoming_msg, self.subprotocol == _V1):
            super().handle_incoming_message(incoming_msg)

    def deliver(self, message: Message, limited: bool) -> None:
        frames = [DELIM, self.session.sign(list(message.frames[:4])), *message.frames]
        self._unlimited = not limited
        try:
            self.handle_outgoing_message(_Channel(message.channel), frames)  # type: ignore[arg-type]
        except Exception as error:
            self.log.warning("Cannot pass on a %s message: %r", message.type, error)

    def on_kernel_restarted(self) -> None:
        # The replies for what died come first.
        if self._kernel:
            self._kernel.feed.flush()
        super().on_kernel_restarted()

    # Jupyter's private methods, pinned by tests/test_tap.py.

    _unlimited = False

    def _limit_rate(self, channel: str, msg: Any, msg_list: list[bytes]) -> Any:
        return not self._unlimited and super()._limit_rate(channel, msg, msg_list)

    def _on_error(self, channel: str, msg: Any, msg_list: list[bytes]) -> None:
        # On the link's feed, tracebacks are replaced already.
        if self._kernel is None:
            super()._on_error(channel, msg, msg_list)


def tapped(connection_class: type, tap: type[Tap], supervisor: Supervisor) -> type:
    """Keeps the name, so that settings made for the configured class still apply."""
    bases = (tap,) if issubclass(tap, connection_class) else (tap, connection_class)
    return type(connection_class.__name__, bases, {"supervisor": supervisor})
