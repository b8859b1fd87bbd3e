"""Keeps Jupyter's record of activity, which the idle cullers go by."""

import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

import zmq
from tornado.web import RequestHandler
from zmq.eventloop.zmqstream import ZMQStream

from jupyterlab_vigil.core.messages import Message

from .managers import KernelManager

#: For messages other than statuses, Jupyter records only the time.
_INTERVAL = 0.5


def note_activity(manager: KernelManager) -> None:
    manager.last_activity = manager.parent.last_kernel_activity = datetime.now(UTC)


def count_as_activity(handler: RequestHandler, counts: bool) -> None:
    """Sets whether this request keeps an idle server from being culled."""
    handler._track_activity = counts  # type: ignore[attr-defined]


class ActivityRelay:
    """Replaces a kernel manager's own IOPub subscription, for as long as a link is open.

    That subscription would parse a flood a second time, and loses `idle` under load.
    """

    def __init__(self, manager: KernelManager) -> None:
        self._manager = manager
        self._stream: ZMQStream | None = None
        self._record: Callable[[list[bytes]], None] | None = None
        self._relayed_at = 0.0

    def relay(self, message: Message, frames: list[bytes]) -> None:
        now = time.monotonic()
        is_status = message.type == "status"
        if message.status and message.parent.get("msg_type") == "execute_request":
            # Jupyter would parse it twice to do just this, which slows a run of short cells.
            self._manager.execution_state = message.status
            note_activity(self._manager)
            return
        if not is_status and now - self._relayed_at < _INTERVAL:
            return
        stream = getattr(self._manager, "_activity_stream", None)
        if stream is not self._stream:
            self._take_over(stream)
        if self._record is None:
            return
        if not is_status:
            self._relayed_at = now
        # It may have had this one already, or not understand it.
        with suppress(Exception):
            self._record(frames)

    def close(self) -> None:
        stream, record = self._stream, self._record
        self._stream = self._record = None
        if stream and record and not stream.closed():
            stream.flush(zmq.POLLIN)
            stream.on_recv(record)
            stream.socket.subscribe(b"")

    def _take_over(self, stream: ZMQStream | None) -> None:
        self._stream = stream
        self._record = getattr(stream, "_recv_callback", None)
        if stream and self._record and not stream.closed():
            # What is already on its way there would be refused as a duplicate, with a traceback.
            stream.on_recv(lambda frames: None)
            stream.socket.unsubscribe(b"")
