"""Stopping a cell: when signals are sent, and what follows if the cell ignores them."""

import time
from typing import Protocol

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.states import RequestState

from ..faults import Faults
from ..timer import Timer
from ..transport.connection import KernelConnection

#: After a signal, the time for it to land before another cell may start.
_SETTLE_TIME = 0.1
#: A cell at a top-level `await` heeds a signal only when a message wakes its event loop.
_WAKE_DELAY = 0.02
_ATTEMPTS, _ATTEMPT_INTERVAL = 3, 3
#: A kernel says `busy` just before it starts to heed interrupts.
_START_MARGIN = 0.05
#: A person's Stop reaches a kernel that is held up by something else after this long.
_START_TIMEOUT = 1


class KernelControl(Protocol):
    """Acts on a kernel's process."""

    async def interrupt(self) -> None: ...

    async def restart(self) -> None: ...


class Interrupter:
    """Signals one kernel, and knows whether a signal could still hit the next cell."""

    def __init__(
        self, control: KernelControl, connection: KernelConnection, faults: Faults
    ) -> None:
        #: A signal is about to be sent.
        self.signalling: Emitter[[]] = Emitter()
        #: A signal has had its time to land.
        self.settled: Emitter[[]] = Emitter()
        self._control = control
        self._connection = connection
        self._faults = faults
        self._signals_under_way = 0
        self._target: RequestState | None = None
        self._settle_timer = Timer(self.settled.emit)
        self._wake_timer = Timer(self._wake_target)

    @property
    def is_settling(self) -> bool:
        return self._signals_under_way > 0 or self._settle_timer.pending

    def interrupt(self, target: RequestState) -> None:
        async def send() -> None:
            await self._control.interrupt()
            self.end_signal()
            self._target = target
            self._wake_timer.start(_WAKE_DELAY)

        self.begin_signal()
        self._faults.spawn("interrupt a kernel", send())

    def restart(self) -> None:
        self._faults.spawn("restart a kernel", self._control.restart())

    def begin_signal(self) -> None:
        """Notes that a signal is on its way, until `end_signal`. Someone else may be sending it."""
        self._signals_under_way += 1
        self.signalling.emit()

    def end_signal(self) -> None:
        self._signals_under_way -= 1
        self.wait_to_settle()

    def wait_to_settle(self) -> None:
        self._settle_timer.start(_SETTLE_TIME)

    def _wake_target(self) -> None:
        if self._target and not self._target.ending:
            self._connection.probe()


class Escalation:
    """Interrupts one request until it stops, but only while its code runs."""

    def __init__(
        self, request_state: RequestState, interrupter: Interrupter, restart_on_timeout: bool
    ) -> None:
        #: A signal was sent while its code ran.
        self.signalled = False
        #: Every interrupt was ignored. Listeners get the cause of the stop.
        self.ignored: Emitter[[str]] = Emitter()
        self._request_state = request_state
        self._interrupter = interrupter
        self._restart_on_timeout = restart_on_timeout
        self._started_at: float | None = None
        self._attempts = 0
        self._timer = Timer(self._attempt)

    def on_started(self) -> None:
        self._started_at = time.monotonic()
        if self._request_state.stop_reason:
            self._timer.start(_START_MARGIN)

    def resume(self) -> None:
        """Goes on with an earlier host's stop. A person's Stop is still sent only once."""
        self._attempts = int(self.signalled)
        if self._request_state.started:
            self.on_started()
        elif self._request_state.stop_reason:
            self.begin()

    def begin(self) -> None:
        self._attempts = 0
        if self._started_at is None:
            self._timer.ensure(_START_TIMEOUT)
        elif (early := self._started_at + _START_MARGIN - time.monotonic()) > 0:
            self._timer.start(early)
        else:
            self._attempt()

    def cancel(self) -> None:
        self._timer.cancel()

    def _attempt(self) -> None:
        request_state = self._request_state
        if request_state.ending or request_state.stop_reason is None:
            return
        state, cause = request_state.stop_reason
        if self._attempts < _ATTEMPTS:
            # A person's Stop is sent once, as in stock: the cell may be saving a checkpoint.
            if state == "timeout" or self._attempts == 0:
                self.signalled = self._started_at is not None
                self._interrupter.interrupt(request_state)
            self._attempts += 1
            self._timer.start(_ATTEMPT_INTERVAL)
        elif state == "timeout" and self._restart_on_timeout:
            cause = f"{cause} and ignored every interrupt, so the kernel was restarted"
            request_state.stop_reason = (state, cause)
            self._interrupter.restart()
        else:
            self.ignored.emit(cause)
