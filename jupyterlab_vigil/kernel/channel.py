"""The kernel's end of the comm."""

from __future__ import annotations

import sys
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any, Dict

from .host import kernel_shell, request_id

if TYPE_CHECKING:
    from comm.base_comm import BaseComm

Message = Dict[str, Any]


def _create_comm() -> BaseComm:
    # ipykernel has used the package `comm` since 6.18.
    create = getattr(sys.modules.get("comm"), "create_comm", None)
    comm: BaseComm = (create or import_module("ipykernel.comm").Comm)(
        target_name="vigil", data={"version": 1}, comm_id=f"vigil-{uuid.uuid4().hex}"
    )
    return comm


class CommChannel:
    """The comm to Vigil. It opens on first use, and receives only while no cell blocks."""

    def __init__(self) -> None:
        #: The handler for each type of message.
        self.handlers: dict[str, Callable[[Message], None]] = {}
        #: When the pending status request was sent, or None if there is none.
        self.asked_at: float | None = None
        self._comm: BaseComm | None = None
        self._opened_in: str | None = ""
        self._refusal: str | None = None
        self._lock = threading.RLock()

    def send(self, message: Message, buffers: Sequence[bytes] = ()) -> None:
        with self._lock:
            if comm := self._open():
                comm.send(message, buffers=list(buffers))

    def request_status(self) -> None:
        with self._lock:
            # Opening the comm counts as a status request.
            if self._open() and self.asked_at is None:
                self.asked_at = time.monotonic()
                self.send({"type": "status"})

    def warn_if_refused(self) -> None:
        """Warns if Vigil refused a message. Refusals arrive between cells, so they show later."""
        refusal, self._refusal = self._refusal, None
        if refusal:
            warnings.warn(f"Vigil refused an earlier message: {refusal}", stacklevel=3)

    def _open(self) -> BaseComm | None:
        shell = kernel_shell()
        if shell is None:
            return None
        # A client without Vigil closes the comm, so reopen it at most once per cell.
        if self._comm is None and request_id(shell) != self._opened_in:
            self._opened_in, self.asked_at = request_id(shell), time.monotonic()
            self._comm = _create_comm()
            self._comm.on_msg(self._receive)
            self._comm.on_close(self._on_close)
        return self._comm

    def _receive(self, message: Message) -> None:
        data = message["content"]["data"]
        if data.get("type") == "error":
            # What was refused may have been the request for a status.
            self._refusal, self.asked_at = str(data.get("message")), None
        elif handler := self.handlers.get(data.get("type")):
            handler(data)

    def _on_close(self, message: Message) -> None:
        self._comm = None


channel = CommChannel()
