"""Tells a client how a job is doing while a tool waits for it."""

import time
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

from anyio import from_thread
from mcp.server.mcpserver import Context

from jupyterlab_vigil.core.plaintext import plain_line
from jupyterlab_vigil.core.summary import describe_progress

from ..connection.follower import JobFollower

#: The context of the tool call that this thread serves.
call_context: ContextVar[Context[Any, Any] | None] = ContextVar("call_context", default=None)

_INTERVAL = 0.5
#: The protocol wants each value above the last, even where only the message is new.
_LEAST_STEP = 1e-6


class ProgressNotifier:
    """Sends MCP progress notifications, counted in cells and a fraction of the running one."""

    def __init__(self) -> None:
        self._context = call_context.get()
        self._value = self._sent_at = 0.0
        self._message = ""

    def update(self, follower: JobFollower) -> None:
        """Sends the job's progress if it is new. Raises if the client has cancelled the call."""
        from_thread.check_cancelled()
        current, total = follower.current, len(follower.numbers)
        if not (self._context and current) or time.monotonic() - self._sent_at < _INTERVAL:
            return
        progress = current["progress"]
        doing = describe_progress(progress) or current["last_line"] or current["state"]
        message = plain_line(f"cell {follower.cells_over + 1} of {total}: {doing}", 200)
        if message == self._message:
            return
        fraction = min((progress and progress["fraction"]) or 0, 0.99)
        self._value = max(self._value + _LEAST_STEP, follower.cells_over + fraction)
        self._message, self._sent_at = message, time.monotonic()
        # It is only a courtesy, and must not cost the caller its result.
        with suppress(Exception):
            from_thread.run(self._context.report_progress, self._value, total, message)
