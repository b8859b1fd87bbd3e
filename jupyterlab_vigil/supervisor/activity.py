"""Feeds Jupyter's own record of a kernel's activity from the link.

Its subscription would parse a flood a second time, and loses `idle` under load. This leans on
private attributes, pinned by tests/test_tap.py; without them, it leaves that subscription be.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import zmq

from ..core.messages import Message

#: For messages other than statuses, all that Jupyter takes note of is the time.
_INTERVAL = 0.5


def note_activity(manager: Any) -> None:
    """What the kernel culler goes by, and JupyterHub's."""
    manager.last_activity = manager.parent.last_kernel_activity = datetime.now(UTC)


class ActivityRelay:
    """Stands in for a kernel manager's own IOPub subscription, for as long as a link is open."""

    def __init__(self, manager: Any) -> None:
        self._manager = manager
        self._stream: Any = None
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
        if record and not stream.closed():
            stream.flush(zmq.POLLIN)
            stream.on_recv(record)
            stream.socket.subscribe(b"")

    def _take_over(self, stream: Any) -> None:
        self._stream = stream
        self._record = getattr(stream, "_recv_callback", None)
        if self._record and not stream.closed():
            # What is already on its way there would be refused as a duplicate, with a traceback.
            stream.on_recv(lambda frames: None)
            stream.socket.unsubscribe(b"")
