"""Limits how often progress and cards are sent."""

from __future__ import annotations

import contextvars
import threading
import time
from collections.abc import Callable

from jupyterlab_vigil.core.allowance import Allowance

from .host import kernel_shell

_DELAY = 0.1
#: The delay grows with the number of pending sends.
_DELAY_PER_SEND = 0.01


class PacedSender:
    """Sends at once within a rate limit. Past it, sends after a delay or when the cell ends."""

    def __init__(self, burst: float, per_second: float) -> None:
        #: A flush is scheduled. It will send the latest values.
        self.waiting = False
        self._allowance = Allowance(burst, per_second)
        self._pending: dict[Callable[[], None], None] = {}
        self._lock = threading.RLock()
        self._hooked = False
        self._delay = _DELAY

    def request(self, send: Callable[[], None]) -> None:
        with self._lock:
            if not self.waiting and self._allowance.take(time.monotonic()):
                send()
                return
            self._pending[send] = None
            if not self.waiting:
                self._schedule()

    def _schedule(self) -> None:
        if not self._hooked and (shell := kernel_shell()):
            shell.events.register("post_execute", self._flush)
            self._hooked = True
        # The context tells the kernel which cell a message belongs to.
        timer = threading.Timer(self._delay, contextvars.copy_context().run, [self._flush])
        timer.daemon = True
        # Set after the start, so that an interrupt cannot leave it waiting with no timer.
        timer.start()
        self.waiting = True

    def _flush(self) -> None:
        with self._lock:
            pending, self._pending, self.waiting = self._pending, {}, False
            self._delay = max(_DELAY, _DELAY_PER_SEND * len(pending))
            for send in pending:
                send()
