"""Feeds Jupyter's own record of a kernel's activity from the link.

Its subscription would parse a flood a second time, and loses `idle` under load. This leans on
private attributes, pinned by tests/test_tap.py; without them, it leaves that subscription be.
"""

import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from ..core.messages import Message

#: For messages other than statuses, all that Jupyter takes note of is the time.
_INTERVAL = 0.5


def note_activity(manager: Any) -> None:
    """What the kernel culler goes by, and JupyterHub's."""
    manager.last_activity = manager.parent.last_kernel_activity = datetime.now(UTC)


class ActivityRelay:
    def __init__(self, manager: Any) -> None:
        self._manager = manager
        self._stream: Any = None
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
        record = getattr(stream, "_recv_callback", None)
        if stream is None or record is None or stream.closed():
            return
        if stream is not self._stream:
            self._stream = stream
            stream.socket.unsubscribe(b"")
        if not is_status:
            self._relayed_at = now
        # It may have had this one already, or not understand it.
        with suppress(Exception):
            record(frames)
