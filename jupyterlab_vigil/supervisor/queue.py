"""One kernel's queue. It sends requests one at a time, and answers for those that it drops."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..core.messages import Message, status_message
from ..core.records import Execution, Job
from ..core.states import State
from ..core.values import Json
from ..timer import Timer
from .other_work import OtherWork
from .request import Request
from .turn import Parts, Turn

#: After a signal, the time for it to land before another cell may start.
_SETTLE_TIME = 0.1

_WHY_SKIPPED: dict[State, str] = {
    "error": "An earlier cell failed",
    "timeout": "An earlier cell timed out",
    "interrupted": "The kernel was interrupted",
    "died": "The kernel died",
    "lost": "The outcome of an earlier cell was lost",
}
_ERROR_NAMES: dict[State, str] = {"died": "KernelDied", "timeout": "Timeout", "lost": "Lost"}


def error_content(state: State, cause: str) -> Json:
    name = _ERROR_NAMES.get(state, "Interrupted")
    return {"ename": name, "evalue": cause, "traceback": [f"{name}: {cause}"]}


class Queue:
    def __init__(self, parts: Parts, on_turn: Callable[[Turn, bool], None]) -> None:
        """`on_turn` is called with True as a request is sent, and with False once it is over."""
        self.turn: Turn | None = None
        self.waiting: deque[Request] = deque()
        self.other_work = OtherWork(parts.line, self.advance)
        #: Why nothing can run any more.
        self.closed: str | None = None
        self._parts = parts
        self._on_turn = on_turn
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
        if self.turn or self._holds or self._signals_under_way or self._settling.pending:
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
        line.send(request.message)
        if request.execution:
            line.last_cell = request.message.header
            self._parts.recorder.begin(request.execution)
        self._on_turn(self.turn, True)

    def signal_began(self) -> None:
        self._signals_under_way += 1

    def signal_ended(self) -> None:
        self._signals_under_way -= 1
        self._settling.start(_SETTLE_TIME)

    def stop(self, state: State, cause: str) -> None:
        """Interrupts what runs, and empties the queue whatever the cell makes of that."""
        if self.turn:
            self.turn.stop(state, cause)
        self._empty(_WHY_SKIPPED[state])

    def note_interrupt(self) -> None:
        """A client is interrupting the kernel itself, with a message."""
        if self.turn:
            self.turn.note_stop("interrupted", "Interrupted")
        self._settling.start(_SETTLE_TIME)
        self._empty(_WHY_SKIPPED["interrupted"])

    def abandon(self, state: State, cause: str, why_skipped: str) -> None:
        """The process is gone or going, so nothing more will be heard of what it was running."""
        self._empty(why_skipped)
        self.other_work.clear()
        if self.turn:
            self.turn.abandon(state, cause)

    def cancel(self, execution: Execution) -> None:
        if self.turn and self.turn.execution is execution:
            self.stop("interrupted", "Cancelled")
        else:
            self._drop(lambda each: each is execution)

    def cancel_job(self, job: Job) -> None:
        job.stopped = job.stopped or "Cancelled"
        self._drop(lambda each: each.job is job)
        if self.turn and self.turn.execution and self.turn.execution.job is job:
            self.stop("interrupted", "Cancelled")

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

    def _empty(self, cause: str) -> None:
        dropped = list(self.waiting)
        self.waiting.clear()
        self.other_work.stop_waiting()
        for request in [*dropped, *([self.turn.request] if self.turn else [])]:
            if request.execution:
                request.execution.job.stopped = request.execution.job.stopped or cause
        self._skip(dropped, cause)

    def _skip(self, requests: list[Request], cause: str) -> None:
        for request in requests:
            if request.execution:
                self._parts.ledger.move(request.execution, "skipped", cause)
                self._parts.recorder.end(request.execution)
            self._answer(request, {"status": "aborted"})
        if self.turn and not self.turn.attempt.ending:
            # Clients take any `idle` for the state of the kernel.
            for client in {request.client for request in requests}:
                self._parts.feed.send(client, status_message("busy", None))

    def _answer(self, request: Request, content: Json) -> None:
        feed, parent = self._parts.feed, request.message.header
        feed.send(request.client, _reply(content, parent))
        feed.send(request.client, status_message("idle", parent))

    def _on_deadline(self, cause: str) -> None:
        if self.turn and not self.turn.attempt.ending:
            self.stop("timeout", cause)

    def _on_over(self) -> None:
        turn, self.turn = self.turn, None
        assert turn is not None
        state, cause = turn.attempt.state, turn.attempt.cause
        empties = state in _WHY_SKIPPED
        if state == "error":
            empties = turn.request.stops_on_error
        elif state == "interrupted" and turn.attempt.verdict:
            # A person's Stop has emptied the queue already, and what was run since may go on.
            empties = False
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
                self._empty(_WHY_SKIPPED[state])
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
        self._parts.feed.publish(reply)
        self._parts.feed.publish(turn.idle or status_message("idle", parent))


def _reply(content: Json, parent: Json) -> Message:
    return Message.new("shell", "execute_reply", content, parent, {"status": content["status"]})
