"""One kernel's queue. It sends requests one at a time, and answers for those that it drops."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..core.messages import Message, status_message
from ..core.records import Execution, Job
from ..core.states import State
from ..core.values import Json
from ..timer import Timer
from .client import Client
from .order import Order
from .other_work import OtherWork
from .request import Request
from .turn import Parts, Turn

#: After a signal, the time for it to land before another cell may start.
_SETTLE_TIME = 0.1
#: Requests that are skipped in one turn of the event loop.
_SKIPS_PER_TURN = 100

_WHY_SKIPPED: dict[State, str] = {
    "error": "An earlier cell failed",
    "timeout": "An earlier cell timed out",
    "interrupted": "The kernel was interrupted",
    "died": "The kernel died",
    "lost": "The outcome of an earlier cell was lost",
}
_ABORTED: Json = {"status": "aborted"}
_ERROR_NAMES: dict[State, str] = {"died": "KernelDied", "timeout": "Timeout", "lost": "Lost"}


def error_content(state: State, cause: str) -> Json:
    name = _ERROR_NAMES.get(state, "Interrupted")
    return {"ename": name, "evalue": cause, "traceback": [f"{name}: {cause}"]}


class Queue:
    """Everything that clients send on shell passes through here."""

    def __init__(self, parts: Parts, on_turn: Callable[[Turn, bool], None]) -> None:
        """`on_turn` is called with True as a request is sent, and with False once it is over."""
        self.turn: Turn | None = None
        self.waiting: deque[Request] = deque()
        self.other_work = OtherWork(parts.line, self.advance)
        self.order = Order(parts.line, self._send_other)
        #: Why nothing can run any more.
        self.closed: str | None = None
        self._parts = parts
        self._on_turn = on_turn
        #: Skipped already. Their answers wait for the messages that were sent before them.
        self._unanswered: deque[Request] = deque()
        #: Out of line and yet to be skipped, each with its cause and what answers it.
        self._to_skip: deque[tuple[Request, str, Callable[[Request], None]]] = deque()
        self._skipping = Timer(self._resume_skipping)
        self._signals_under_way = 0
        self._holds = 0
        self._settling = Timer(self.advance)

    def submit(self, request: Request) -> None:
        limit = self._parts.settings.max_queue_length
        if len(self.waiting) >= limit:
            cause = f"{limit:,} requests already wait on this kernel (c.Vigil.max_queue_length)"
            error = {"ename": "QueueFull", "evalue": cause, "traceback": [f"QueueFull: {cause}"]}
            parent = request.message.header
            self._parts.feed.send(request.client, Message.new("iopub", "error", error, parent))
            self._answer(request, {"status": "error", "execution_count": None, **error})
            return
        execution = request.execution
        if execution:
            self._parts.recorder.admit(execution)
            self._parts.ledger.add(execution)
        if why := self.closed or (execution.job.stopped if execution else None):
            self._skip([request], why)
        else:
            self.order.cell_waits(request)
            self._line_up(request)
            self.advance()

    def holds(self, message: Message) -> bool:
        held = [*self.waiting, *([self.turn.request] if self.turn else [])]
        return any(request.message is message for request in held)

    @contextmanager
    def held(self) -> Iterator[None]:
        """No request is sent during this block."""
        self._holds += 1
        try:
            yield
        finally:
            self._holds -= 1
            self.advance()

    def advance(self) -> None:
        line = self._parts.line
        if self.turn or self._to_skip:
            return
        for _ in range(min(len(self._unanswered), _SKIPS_PER_TURN)):
            if not self._unanswered or self.other_work.holds_up_next_cell():
                return
            self._abort(self._unanswered.popleft())
        if self._unanswered:
            self._skipping.ensure(0)
            return
        if self._holds or self._signals_under_way or self._settling.pending:
            return
        if self.waiting and (not line.ready.is_set() or self.other_work.holds_up_next_cell()):
            return
        while self.waiting and (first := self.waiting[0].execution) and first.withdrawn:
            self._skip([self.waiting.popleft()], "Its cell was removed")
        if not self.waiting:
            self.other_work.stop_waiting()
            return
        request = self.waiting.popleft()
        self.turn = Turn(request, self._parts, self._on_deadline, self._on_over)
        self._parts.feed.expect(request.message, request.client)
        line.send(request.message)
        self._parts.recorder.begin(request.message.id, request.execution)
        self.order.cell_left(request)
        self.order.cell_runs(self.turn)
        self._on_turn(self.turn, True)

    def signal_began(self) -> None:
        self._signals_under_way += 1

    def signal_ended(self) -> None:
        self._signals_under_way -= 1
        self._settling.start(_SETTLE_TIME)

    def interrupt(self) -> None:
        if self.turn:
            self.turn.stop("interrupted", "Interrupted")
        self._skip_after_interrupt()

    def note_interrupt(self) -> None:
        """A client is interrupting the kernel itself, with a message."""
        if self.turn:
            self.turn.note_stop("interrupted", "Interrupted")
            self.turn.signalled = self.turn.attempt.started
        self._settling.start(_SETTLE_TIME)
        self._skip_after_interrupt()

    def abandon(self, state: State, cause: str, why_skipped: str) -> None:
        """The process is gone or going, so nothing more will be heard of what it was running."""
        self.order.drop_held()
        self.other_work.clear()
        while self._unanswered:
            self._abort(self._unanswered.popleft())
        self._skip(self._take_waiting(why_skipped), why_skipped)
        if self.turn:
            self.turn.abandon(state, cause)

    def finish_skipping(self) -> None:
        """For a server that is stopping, whose event loop has no later turn."""
        while self._to_skip:
            self._skip_some()

    def cancel(self, execution: Execution) -> None:
        if self.turn and self.turn.execution is execution:
            self._cancel_running(self.turn)
        else:
            self._drop(lambda each: each is execution)

    def cancel_job(self, job: Job) -> None:
        job.stopped = job.stopped or "Cancelled"
        self._drop(lambda each: each.job is job)
        if self.turn and self.turn.execution and self.turn.execution.job is job:
            self._cancel_running(self.turn)

    def _send_other(self, message: Message, client: Client) -> None:
        self._parts.feed.expect(message, client)
        self.other_work.began(message.id, has_reply=message.type.endswith("_request"))
        self._parts.line.send(message)

    def _cancel_running(self, turn: Turn) -> None:
        turn.stop("interrupted", "Cancelled")
        self._skip_after_interrupt(cancelled=True)

    def _skip_after_interrupt(self, cancelled: bool = False) -> None:
        """Vigil's own jobs stop whatever the cell makes of the signal, with all that their client
        sent after them. For other requests the cell's reply decides, as in stock.
        """
        stopped = None
        if turn := self.turn:
            running = turn.request
            too_late = turn.attempt.ending and running.stops_on_error
            stopped = running.client if cancelled or too_late or not running.plain else None
        cause = _WHY_SKIPPED["interrupted"]
        dropped = self._take_waiting(cause, lambda each: not each.plain or each.client is stopped)
        self._skip(dropped, cause)

    def _line_up(self, request: Request) -> None:
        """A queued cell that is mended and run again keeps its place, so later cells see it."""
        execution = request.execution
        # The rest of a job stays behind its first cell, or Run All would lose its order.
        leads = execution is not None and execution.position == 0 and execution.page is not None
        outdated = [
            each
            for each in (self.waiting if leads else ())
            if request.runs_same_cell(each) and each.code != request.code
        ]
        self.waiting.insert(
            self.waiting.index(outdated[0]) if outdated else len(self.waiting), request
        )
        for each in outdated:
            self.waiting.remove(each)
        self._skip(outdated, "Replaced by a later run of its cell")

    def _drop(self, chosen: Callable[[Execution], bool]) -> None:
        dropped = {each: None for each in self.waiting if each.execution and chosen(each.execution)}
        self.waiting = deque(each for each in self.waiting if each not in dropped)
        self._skip(list(dropped), "Cancelled")

    def _take_waiting(
        self, cause: str, chosen: Callable[[Request], bool] = lambda each: True
    ) -> list[Request]:
        """Takes requests out of line, and stops their jobs and the running one."""
        dropped = [each for each in self.waiting if chosen(each)]
        self.waiting = deque(each for each in self.waiting if not chosen(each))
        for request in [*dropped, *([self.turn.request] if self.turn else [])]:
            if request.execution:
                request.execution.job.stopped = request.execution.job.stopped or cause
        return dropped

    def _skip(
        self, requests: list[Request], cause: str, answer: Callable[[Request], None] | None = None
    ) -> None:
        self._to_skip.extend((each, cause, answer or self._abort) for each in requests)
        if requests and not self._skipping.pending:
            self._skip_some()

    def _skip_some(self) -> None:
        for _ in range(_SKIPS_PER_TURN):
            if not self._to_skip:
                break
            request, cause, answer = self._to_skip.popleft()
            if request.execution:
                self._parts.ledger.move(request.execution, "skipped", cause)
                self._parts.recorder.end(request.execution)
            answer(request)
        if self._to_skip:
            self._skipping.ensure(0)
        if self.turn and not self.turn.attempt.ending:
            # Clients take any `idle` for the state of the kernel.
            self._parts.feed.broadcast(status_message("busy", None), None)

    def _resume_skipping(self) -> None:
        if self._to_skip:
            self._skip_some()
        self.advance()

    def _abort(self, request: Request) -> None:
        self._answer(request, _ABORTED)

    def _answer(self, request: Request, content: Json) -> None:
        feed, parent = self._parts.feed, request.message.header
        if client := request.client:
            feed.broadcast(status_message("busy", parent), client)
            feed.send(client, _reply(content, parent))
            feed.broadcast(status_message("idle", parent), client)
        self.order.cell_left(request)

    def _on_deadline(self, cause: str) -> None:
        if self.turn and not self.turn.attempt.ending:
            self.turn.stop("timeout", cause)
            self._skip(self._take_waiting(_WHY_SKIPPED["timeout"]), _WHY_SKIPPED["timeout"])

    def _on_over(self) -> None:
        turn, self.turn = self.turn, None
        assert turn is not None
        state, cause = turn.attempt.state, turn.attempt.cause
        self.order.cell_runs(None)
        stopped_before = state == "interrupted" and turn.attempt.verdict is not None
        empties = state in _WHY_SKIPPED
        if state == "error":
            empties = turn.request.stops_on_error
        elif stopped_before:
            failed = (turn.attempt.reply or {}).get("status") in ("error", "abort")
            # A run of short cells could never be stopped if each ended before its signal.
            empties = (failed or not turn.signalled) and turn.request.stops_on_error
        try:
            if execution := turn.execution:
                if empties or state == "interrupted":
                    execution.job.outcome = execution.job.outcome or state
                    execution.job.stopped = execution.job.stopped or _WHY_SKIPPED[state]
                self._parts.recorder.record_reply(execution, turn.attempt.reply or {})
                self._parts.ledger.move(execution, state, cause)
                self._parts.recorder.end(execution)
        finally:
            self._release(turn, state, cause or "")
            if empties:
                # A person's Stop has skipped Vigil's own jobs, and those run since may go on.
                why = _WHY_SKIPPED[state]
                dropped = self._take_waiting(why, lambda each: each.plain or not stopped_before)
                self._skip(dropped, why, self._unanswered.append)
            self._on_turn(turn, False)
            self.advance()

    def _release(self, turn: Turn, state: State, cause: str) -> None:
        """The client gets one reply and one `idle`, even where the kernel sent neither."""
        parent = turn.request.message.header
        reply = turn.reply
        if reply is None:
            content: Json = {"status": "ok", "user_expressions": {}, "payload": []}
            if state != "done":
                content = {"status": "error", **error_content(state, cause)}
            if state == "error":
                content.update(turn.attempt.error or {})
            count = turn.execution.execution_count if turn.execution else None
            reply = _reply({**content, "execution_count": count}, parent)
        turn.pass_on(reply)
        turn.pass_on(turn.idle or status_message("idle", parent))


def _reply(content: Json, parent: Json) -> Message:
    return Message.new("shell", "execute_reply", content, parent, {"status": content["status"]})
