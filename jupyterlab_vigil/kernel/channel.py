"""The kernel's end of the comm."""

import threading
import time
import uuid
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from .host import kernel_shell, request_id

Message = dict[str, Any]


class Channel:
    """Opens on first use. What Vigil sends arrives only when no cell blocks the kernel."""

    def __init__(self) -> None:
        #: By the type of message that each takes.
        self.handlers: dict[str, Callable[[Message], None]] = {}
        #: When the status that is still to come was asked for.
        self.asked_at: float | None = None
        self._comm: Any = None
        self._opened_in: str | None = ""
        self._refusal: str | None = None
        self._lock = threading.RLock()

    def send(self, message: Message, buffers: Sequence[bytes] = ()) -> None:
        with self._lock:
            if comm := self._open():
                comm.send(message, buffers=list(buffers))

    def ask_for_status(self) -> None:
        with self._lock:
            # Opening asks too.
            if self._open() and self.asked_at is None:
                self.asked_at = time.monotonic()
                self.send({"type": "status"})

    def warn_of_refusal(self) -> None:
        """A refusal arrives between cells, where nobody would see it, so the next call tells."""
        refusal, self._refusal = self._refusal, None
        if refusal:
            warnings.warn(f"Vigil refused an earlier message: {refusal}", stacklevel=3)

    def _open(self) -> Any:
        shell = kernel_shell()
        if shell is None:
            return None
        # A client without Vigil closes it; one more try for each cell is enough.
        if self._comm is None and request_id(shell) != self._opened_in:
            from comm import create_comm

            self._opened_in, self.asked_at = request_id(shell), time.monotonic()
            self._comm = create_comm(
                target_name="vigil", data={"version": 1}, comm_id=f"vigil-{uuid.uuid4().hex}"
            )
            self._comm.on_msg(self._receive)
            self._comm.on_close(self._forget)
        return self._comm

    def _receive(self, message: Message) -> None:
        data = message["content"]["data"]
        if data.get("type") == "error":
            # What was refused may have been the request for a status.
            self._refusal, self.asked_at = str(data.get("message")), None
        elif handler := self.handlers.get(data.get("type")):
            handler(data)

    def _forget(self, message: Message) -> None:
        self._comm = None


channel = Channel()
