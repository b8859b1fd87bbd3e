"""The link over a websocket, to a kernel at a gateway. It reconnects for as long as it is open."""

import asyncio
import uuid
from collections import deque
from contextlib import suppress
from typing import cast

from jupyter_server.gateway.gateway_client import GatewayClient, gateway_request
from jupyter_server.utils import url_path_join
from tornado.escape import url_escape
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import WebSocketClientConnection, WebSocketClosedError, websocket_connect

from jupyterlab_vigil.core.messages import FrameError, Message
from jupyterlab_vigil.core.outputs.streams import in_pieces

from ..compat.frames import parse_incoming, to_json_frame
from ..compat.managers import GatewayKernelManager, KernelManager
from ..transport.link import LinkEvent, LinkListener

_FIRST_PAUSE, _LONGEST_PAUSE = 0.2, 5
_PING_INTERVAL = 5
#: Unanswered pings after which the connection counts as dropped...
_MAX_MISSED_PINGS = 4
#: ...and at its start, when a gateway reads nothing for up to a minute while it greets the kernel.
_MAX_MISSED_FIRST_PINGS = 15
#: Tornado's default of 10 MB is less than some figures.
_MAX_MESSAGE_SIZE = 100 * 2**20
_MAX_UNSENT = 1000
#: Messages read before others get the event loop.
_BATCH = 50

_STATUS_EVENTS: dict[str | None, LinkEvent] = {"restarting": "crashed", "dead": "given up"}


def _event_in(message: Message) -> LinkEvent | None:
    """Returns the restart, death or shutdown that the message implies, if any."""
    if message.type == "shutdown_reply" and message.channel == "iopub":
        return "restarted" if message.content.get("restart") else "shut down"
    return None if message.parent_id else _STATUS_EVENTS.get(message.status)


def _is_not_found(error: BaseException | None) -> bool:
    return isinstance(error, HTTPClientError) and error.code == 404


class GatewayLink:
    """Vigil's own websocket to a kernel at a gateway."""

    position = 0

    def __init__(self, manager: KernelManager, listener: LinkListener) -> None:
        self._manager = cast(GatewayKernelManager, manager)
        self._listener = listener
        # A gateway replays what it kept only to the session that left.
        self._session = uuid.uuid4().hex
        self._socket: WebSocketClientConnection | None = None
        self._unsent: deque[Message] = deque(maxlen=_MAX_UNSENT)
        self._down = self._closed = self._has_received = False
        self._pings_left = _MAX_MISSED_FIRST_PINGS
        self._task = asyncio.ensure_future(self._stay_connected())

    def send(self, message: Message) -> None:
        if self._socket is None:
            self._unsent.append(message)
            return
        frame = to_json_frame(message)
        # The reader finds out about a drop too.
        with suppress(WebSocketClosedError):
            sent = self._socket.write_message(frame, binary=isinstance(frame, bytes))
            sent.add_done_callback(lambda done: done.cancelled() or done.exception())

    def receives_prompts(self) -> bool:
        return True

    def drain(self) -> None:
        """Does nothing: all channels share the socket, so nothing can be read ahead."""

    def close(self) -> None:
        self._closed = True
        self._task.cancel()

    async def _stay_connected(self) -> None:
        pause = _FIRST_PAUSE
        while not self._closed:
            try:
                socket = await websocket_connect(
                    self._request(), max_message_size=_MAX_MESSAGE_SIZE
                )
            except Exception as error:
                if _is_not_found(error):
                    self._listener.on_event("gone")
                    return
                self._manager.log.debug("Cannot reach the gateway: %r", error)
            else:
                await self._use(socket)
                pause = _FIRST_PAUSE
            if not self._down:
                self._down = True
                self._listener.on_event("dropped")
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    def _request(self) -> HTTPRequest:
        gateway = GatewayClient.instance()
        kernel = url_escape(self._manager.kernel_id)
        url = url_path_join(gateway.ws_url or "", gateway.kernels_endpoint, kernel, "channels")
        return HTTPRequest(f"{url}?session_id={self._session}", **gateway.load_connection_args())

    async def _use(self, socket: WebSocketClientConnection) -> None:
        """Sends and reads on a connection until it drops."""
        self._socket, self._pings_left = socket, _MAX_MISSED_FIRST_PINGS
        socket.on_pong = self._on_pong  # type: ignore[method-assign]
        duties = [
            asyncio.ensure_future(duty)
            for duty in (self._read(socket), self._ping(socket), self._check_kernel())
        ]
        try:
            while self._unsent:
                self.send(self._unsent.popleft())
            if self._down:
                self._down = False
                self._listener.on_event("resumed")
            await asyncio.wait(duties, return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._socket = None
            for duty in duties:
                duty.cancel()
            socket.close()

    async def _read(self, socket: WebSocketClientConnection) -> None:
        count = 0
        while (frame := await socket.read_message()) is not None and not self._closed:
            self._has_received, self._pings_left = True, _MAX_MISSED_PINGS
            await self._receive(frame)
            count += 1
            if count % _BATCH == 0:
                await asyncio.sleep(0)

    async def _receive(self, frame: str | bytes) -> None:
        try:
            message = parse_incoming(frame, v1=False)
        except FrameError as error:
            self._listener.faulted.emit(f"bad frame from the gateway: {error}")
            return
        # Clients are to get the replies for what ended before the notice of a restart.
        if event := _event_in(message):
            self._listener.on_event(event)
        for piece in in_pieces(message):
            self._listener.on_message(piece)
            if piece is not message:
                await asyncio.sleep(0)

    def _on_pong(self, data: bytes) -> None:
        # A connection made during a restart can be left with the old process's ports.
        if self._has_received:
            self._pings_left = _MAX_MISSED_PINGS

    async def _ping(self, socket: WebSocketClientConnection) -> None:
        """Pings until too many go unanswered. Tornado's own would time out behind a flood."""
        with suppress(WebSocketClosedError, OSError):
            while self._pings_left > 0:
                self._pings_left -= 1
                socket.ping()
                await asyncio.sleep(_PING_INTERVAL)

    async def _check_kernel(self) -> None:
        """Polls until the kernel is gone. A gateway leaves a deleted kernel's websocket open."""
        while True:
            await asyncio.sleep(_PING_INTERVAL * _MAX_MISSED_PINGS)
            try:
                await gateway_request(self._manager.kernel_url, method="GET")
            except Exception as error:
                # Jupyter says 404 for a failed name look-up too.
                if _is_not_found(error.__cause__):
                    self._listener.on_event("gone")
                    return
