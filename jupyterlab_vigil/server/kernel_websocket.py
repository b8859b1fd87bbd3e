"""Jupyter's kernel websocket, with a mixin that hands each cell to the kernel's queue."""

import asyncio
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from jupyter_core.utils import ensure_async
from jupyter_server.base.handlers import JupyterHandler
from jupyter_server.services.kernels.connection.base import BaseKernelWebsocketConnection
from tornado.websocket import WebSocketClosedError

from jupyterlab_vigil.core.messages import FrameError, Message

from .compat.frames import parse_incoming
from .compat.websocket import V1_PROTOCOL, InjectingZmqConnection, watch_pongs
from .faults import error_kind
from .sockets import BoundedWriter
from .supervisor.kernel import WatchedKernel
from .supervisor.supervisor import Supervisor
from .transport.client_session import ClientSession

_RECEIPT = struct.Struct("!5sQ")
#: Stock has no bound. This one is above all that a cell may keep.
_MAX_UNSENT = 1536 * 2**20


class QueuedConnection(BaseKernelWebsocketConnection):
    """The part that every backend shares. If the kernel is not watched, it changes nothing."""

    supervisor: Supervisor
    may_write = False
    _kernel: WatchedKernel | None = None
    _client: ClientSession | None = None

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
        handler = cast(JupyterHandler, self.websocket_handler)
        try:
            answer = handler.authorizer.is_authorized(
                handler, handler.current_user, action, resource
            )
            return bool(await ensure_async(answer))
        except Exception as error:
            # Some authorizers refuse by raising, which must not cost the user their kernel.
            self.log.debug("The authorizer refused %s on %s: %r", action, resource, error)
            return False

    def _attach(self, kernel: WatchedKernel) -> None:
        handler = self.websocket_handler
        self._writer = BoundedWriter(handler, _MAX_UNSENT)
        watch_pongs(handler, self._on_pong)
        handler.set_nodelay(True)
        self._client = kernel.router.attach(self.session_id, self)

    def _on_pong(self, data: bytes) -> None:
        if self._client and len(data) == _RECEIPT.size and data.startswith(b"vigil"):
            self._client.acknowledge(_RECEIPT.unpack(data)[1])

    def _detach(self) -> None:
        if self._client:
            self._client.detach(self)
            # Cancelled timers may keep this object for long.
            self._client = self._kernel = None
            self.supervisor.client_left.emit()

    def _take(self, raw: str | bytes, v1: bool) -> Message | None:
        """Handles a client's message. Returns it if the caller is to send it to the kernel."""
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
        taken = self.supervisor.faults.call("queue a cell", _route, message, client, kernel)
        # After a fault, it may be in the queue all the same.
        return None if taken or (taken is None and kernel.queue.contains(message)) else message


def _route(message: Message, client: ClientSession, kernel: WatchedKernel) -> bool:
    """Passes a client's message to the queue or the router. Returns whether Vigil took it."""
    is_cell = message.channel == "shell" and message.type == "execute_request"
    if not is_cell or message.header.get("subshell_id"):
        return kernel.router.from_client(message, client)
    kernel.queue.submit(kernel.intake.take(message, client))
    return True


class QueuedZmqConnection(QueuedConnection, InjectingZmqConnection):
    """For kernels on ZeroMQ. Jupyter's own sockets remain for control and subshells, not IOPub."""

    @property
    def write_message(self) -> Callable[..., object]:
        return self._writer.write if self._client else self.websocket_handler.write_message

    def request_kernel_info(self) -> object:
        """Resolves once the link is ready. Jupyter's own request would wait behind a cell."""
        if self._kernel is None:
            return super().request_kernel_info()
        known: asyncio.Future[object] = asyncio.get_running_loop().create_future()
        ready = asyncio.ensure_future(self._kernel.wait_for_start())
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

    def disconnect(self) -> None:  # type: ignore[override]
        self._detach()
        super().disconnect()

    def handle_incoming_message(self, incoming_msg: str) -> None:
        if self._client is None or self._take(incoming_msg, self.subprotocol == V1_PROTOCOL):
            super().handle_incoming_message(incoming_msg)

    def deliver(self, message: Message, limited: bool) -> None:
        try:
            self.inject(message, limited)
        except Exception as error:
            self.log.warning("Cannot pass on a %s message: %s", message.type, error_kind(error))

    def on_kernel_restarted(self) -> None:
        # The replies for what died come first.
        if self._kernel:
            self._kernel.broadcaster.flush()
        super().on_kernel_restarted()


def queued_connection_class(
    configured: type, queued: type[QueuedConnection], supervisor: Supervisor
) -> type:
    """Adds the mixin to the configured class. It keeps the name, so that settings still apply."""
    bases = (queued,) if issubclass(queued, configured) else (queued, configured)
    return type(configured.__name__, bases, {"supervisor": supervisor})
