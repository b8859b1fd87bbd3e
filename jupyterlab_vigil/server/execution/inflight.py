"""One request's time in the kernel, from being sent to its outcome."""

import time
from dataclasses import fields

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.errors import Conflict
from jupyterlab_vigil.core.messages import Message, status_message
from jupyterlab_vigil.core.states import RequestState, State
from jupyterlab_vigil.core.values import Json

from ..jobs.store import JobStore
from ..settings import Settings
from ..transport.broadcast import Broadcaster
from ..transport.connection import KernelConnection
from .clock import AwakeClock
from .deadline import Deadline
from .intake import Request
from .interrupts import Escalation, Interrupter
from .recovery import Recovery
from .replies import error_content, execute_reply


class InFlightRequest:
    """Follows the request that is in the kernel, and keeps its execution's state up to date."""

    def __init__(
        self,
        request: Request,
        connection: KernelConnection,
        broadcaster: Broadcaster,
        interrupter: Interrupter,
        clock: AwakeClock,
        store: JobStore,
        settings: Settings,
    ) -> None:
        self.request = request
        self.execution = request.execution
        self.request_state = RequestState()
        #: Its outcome is known. Whoever records that must then call `release`.
        self.ended: Emitter[[InFlightRequest]] = Emitter()
        self.recovery = Recovery(self.request_state, connection)
        self.deadline = Deadline(self.execution, settings.max_timeout, clock)
        self.escalation = Escalation(
            self.request_state, interrupter, restart_on_timeout=settings.on_timeout == "restart"
        )
        #: The kernel's own messages, held back until the outcome is recorded.
        self.reply: Message | None = None
        self.idle: Message | None = None
        self._released_channels: set[str] = set()
        self._broadcaster = broadcaster
        self._store = store
        self._has_started = self._has_ended = False
        self.recovery.changed.connect(self.update)
        self.deadline.moved.connect(store.publish)
        self.escalation.ignored.connect(self._on_interrupts_ignored)

    def checkpoint(self) -> Json:
        return {
            "state": dict(vars(self.request_state)),
            "deadline": self.deadline.checkpoint(),
            "signalled": self.escalation.signalled,
        }

    def resume(self, checkpoint: Json) -> None:
        """Takes up an earlier host's knowledge. No timer runs until `go_on`."""
        request_state, known = self.request_state, checkpoint["state"]
        for name in {each.name for each in fields(request_state)} & known.keys():
            setattr(request_state, name, known[name])
        if reason := request_state.stop_reason:
            request_state.stop_reason = (reason[0], reason[1])
        self._has_started = request_state.started
        self.deadline.resume(checkpoint["deadline"])
        self.escalation.signalled = checkpoint["signalled"]

    def go_on(self) -> None:
        """Starts the timers after `resume`. Call it once the missed messages are through."""
        self.escalation.resume()
        self.deadline.update()
        self.update()

    def handle_message(self, message: Message) -> bool:
        """Follows a message. Returns True for the reply and `idle`, held back until `release`."""
        request_state = self.request_state
        self.recovery.last_message_at = time.monotonic()
        if message.channel == "shell":
            self.reply = self.reply or message
            request_state.saw_reply(message.content)
        elif message.status == "idle":
            if self.recovery.doubts_idle:
                return True
            self.idle = message
            request_state.saw_idle()
        else:
            if message.type == "error":
                request_state.saw_error(message.content)
            if not request_state.started:
                request_state.saw_activity()
                self.update()
            return False
        self.update()
        return True

    def release_channel(self, channel: str) -> None:
        """Publishes what is held on `channel`, before a later request's message overtakes it."""
        if channel == "shell":
            self._publish_once(self.reply)
        elif channel == "iopub":
            self._publish_once(self.idle)

    def release(self) -> None:
        """Publishes one reply and one `idle`, even where the kernel sent neither."""
        self._publish_once(self.reply or self._substitute_reply())
        self._publish_once(self.idle or status_message("idle", self.request.message.header))

    def pause(self, paused: bool) -> None:
        """Stops or resumes the deadline's clock, for a debugger."""
        if paused != self.deadline.paused:
            self.deadline.pause(paused)
            if self.execution:
                self._store.publish(self.execution)

    def check_deadline_can_move(self) -> None:
        if self.request_state.stop_reason:
            raise Conflict("It is too late to move the deadline: the cell was interrupted.")

    def warn(self, notice: str) -> None:
        execution = self.execution
        if execution and notice not in (execution.notice or ""):
            execution.notice = ". ".join(filter(None, (execution.notice, notice)))
            self._store.publish(execution)

    def stop(self, state: State, cause: str) -> None:
        """Interrupts the code, unless it has ended: a signal must not hit anything else."""
        if not self.request_state.ending:
            self.note_stop(state, cause)
            self.escalation.begin()

    def note_stop(self, state: State, cause: str) -> None:
        """Records a stop, and publishes it at once, since the code may take long to heed it."""
        if self.request_state.ending:
            return
        self.request_state.stop(state, cause)
        if self.execution and not self.execution.stopping:
            self.execution.stopping = True
            self._store.publish(self.execution)

    def abandon(self, state: State, cause: str) -> None:
        """Ends the request without the kernel, whose process is gone or going."""
        if self.request_state.reply is None:
            self.request_state.stop(state, cause)
        self.request_state.close()
        self.update()

    def update(self) -> None:
        """Brings the execution in line with `request_state`."""
        request_state = self.request_state
        if self._has_ended:
            return
        if request_state.over:
            self._end()
            return
        if request_state.ending:
            self.recovery.expect_end()
        if request_state.started and not self._has_started:
            self._has_started = True
            self.escalation.on_started()
            self.deadline.start()
        if self.execution and self.execution.state != request_state.state:
            self._store.set_state(self.execution, request_state.state, self.execution.cause)

    def _end(self) -> None:
        self._has_ended = True
        self.escalation.cancel()
        self.recovery.stop()
        self.deadline.stop()
        self.ended.emit(self)

    def _publish_once(self, message: Message | None) -> None:
        if message and message.channel not in self._released_channels:
            self._released_channels.add(message.channel)
            self._broadcaster.publish(message)

    def _substitute_reply(self) -> Message:
        state = self.request_state.state
        content: Json = {"status": "ok", "user_expressions": {}, "payload": []}
        if state != "done":
            content = {"status": "error", **error_content(state, self.request_state.cause or "")}
        if state == "error":
            content.update(self.request_state.error or {})
        count = self.execution.execution_count if self.execution else None
        return execute_reply({**content, "execution_count": count}, self.request.message.header)

    def _on_interrupts_ignored(self, cause: str) -> None:
        if self.execution:
            self.execution.unresponsive = True
            self.execution.cause = f"{cause}, but is not responding to interrupt"
            self._store.publish(self.execution)
