"""Finds out that a request is over when its reply or its `idle`, or both, never came."""

import time

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.states import RequestState

from ..timer import Timer
from ..transport.connection import KernelConnection

#: How long the other half of an ending may take, with nothing else arriving.
_END_TIMEOUT = 0.5
#: The silence after which the kernel is asked: sooner if other requests wait.
_SILENCE_IF_AWAITED, _SILENCE = 10, 60

_SENTINEL = {"code": "", "silent": True, "store_history": False, "stop_on_error": False}


class Recovery:
    """Sends the kernel later requests, whose answers show whether it has finished this one."""

    def __init__(self, request_state: RequestState, connection: KernelConnection) -> None:
        self.last_message_at = time.monotonic()
        #: It has changed the request's state.
        self.changed: Emitter[[]] = Emitter()
        self._request_state = request_state
        self._connection = connection
        #: Channels on which the kernel has answered a later request.
        self._passed: set[str] = set()
        self._asked = False
        self._sentinel_unanswered = False
        self._timer = Timer(self._probe)

    @property
    def doubts_idle(self) -> bool:
        """Whether an `idle` may be false: a cell that polls says one as it defers the sentinel."""
        return self._sentinel_unanswered and self._request_state.reply is None

    def expect_end(self) -> None:
        self._timer.ensure(_END_TIMEOUT)

    def check_silence(self, awaited: bool) -> None:
        silence = time.monotonic() - self.last_message_at
        expected = self._asked or self._request_state.prompting
        if silence > (_SILENCE_IF_AWAITED if awaited else _SILENCE) and not expected:
            self._ask()

    def on_fault(self, reason: str) -> None:
        if self._request_state.recover(reason):
            self._ask()
        self.changed.emit()

    def after_outage(self) -> None:
        """Probes the kernel after an outage. This is no recovery, as a long cell may see many."""
        self._sentinel_unanswered = False
        if not self._request_state.prompting:
            self._ask()

    def stop(self) -> None:
        self._timer.cancel()

    def _ask(self) -> None:
        """Probes the kernel. Most answer only after the cell, and then no sentinel is needed."""
        self._asked = True
        self._connection.probe(self._send_sentinel)

    def _send_sentinel(self, channel: str) -> None:
        """Sends an empty cell: the last resort, since it fires users' `post_execute` hooks.

        Unlike a probe, it never gets its reply while a cell still runs.
        """
        if not (self._request_state.ending or self._sentinel_unanswered or "shell" in self._passed):
            self._sentinel_unanswered = True
            self._connection.ask("execute_request", _SENTINEL, self._on_sentinel_answer)

    def _on_sentinel_answer(self, channel: str) -> None:
        if channel == "shell":
            self._sentinel_unanswered = False
        if self.doubts_idle:
            self._passed.add(channel)
        else:
            self._on_answer(channel)

    def _probe(self) -> None:
        if time.monotonic() - self.last_message_at >= _END_TIMEOUT:
            if self._request_state.recover("its end was not reported"):
                self._connection.probe(self._on_answer)
            self.changed.emit()
        if not self._request_state.over:
            self._timer.start(_END_TIMEOUT * 2**self._request_state.recoveries)

    def _on_answer(self, channel: str) -> None:
        request_state = self._request_state
        if request_state.over:
            return
        self._passed.add(channel)
        if (request_state.reply is not None or "shell" in self._passed) and (
            request_state.idle or "iopub" in self._passed
        ):
            request_state.close()
            self.changed.emit()
        else:
            self.expect_end()
