"""One kernel's queue of cells."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from jupyterlab_vigil.core.durations import format_duration
from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.errors import Conflict
from jupyterlab_vigil.core.messages import Message, status_message
from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.core.states import State

from ..jobs.store import JobStore
from ..settings import Settings
from ..transport.broadcast import Broadcaster
from ..transport.connection import KernelConnection
from .clock import AwakeClock
from .inflight import InFlightRequest
from .intake import Request, capped
from .interrupts import Interrupter
from .line import WaitingLine
from .message_order import MessageOrder
from .recorder import OutputRecorder
from .shell_requests import PendingShellRequests
from .skips import Skips

_WHY_SKIPPED: dict[State, str] = {
    "error": "An earlier cell failed",
    "timeout": "An earlier cell timed out",
    "interrupted": "The kernel was interrupted",
    "died": "The kernel died",
    "lost": "The outcome of an earlier cell was lost",
}


class ExecutionQueue:
    """Sends a kernel one `execute_request` at a time, and decides which ones are skipped."""

    def __init__(
        self,
        connection: KernelConnection,
        broadcaster: Broadcaster,
        recorder: OutputRecorder,
        interrupter: Interrupter,
        store: JobStore,
        settings: Settings,
    ) -> None:
        self.in_flight: InFlightRequest | None = None
        self.waiting = WaitingLine()
        #: A person has paused it: only a cell that is run with **Run next** starts.
        self.is_paused = False
        self.pause_changed: Emitter[[]] = Emitter()
        #: Why nothing can run any more.
        self.closed: str | None = None
        self.submitted: Emitter[[Request]] = Emitter()
        self.sent: Emitter[[InFlightRequest]] = Emitter()
        #: Its outcome is known, and is about to be recorded.
        self.ending: Emitter[[InFlightRequest]] = Emitter()
        self.ended: Emitter[[InFlightRequest]] = Emitter()
        #: A hold has ended.
        self.released: Emitter[[]] = Emitter()
        self.clock = AwakeClock()
        self.shell_requests = PendingShellRequests(connection, broadcaster)
        self.order = MessageOrder(connection, self.shell_requests)
        self.skips = Skips(broadcaster, self.order, self.shell_requests, recorder, store)
        self._connection = connection
        self._broadcaster = broadcaster
        self._recorder = recorder
        self._interrupter = interrupter
        self._store = store
        self._settings = settings
        self._holds = 0
        for unblocked in (self.shell_requests.settled, interrupter.settled, self.skips.resumed):
            unblocked.connect(self.advance)
        self.skips.skipped.connect(self._restate_busy)

    @property
    def running(self) -> Execution | None:
        """The execution that is in the kernel."""
        return self.in_flight.execution if self.in_flight else None

    def submit(self, request: Request) -> None:
        limit = self._settings.max_queue_length
        if len(self.waiting) >= limit:
            cause = f"{limit:,} requests already wait on this kernel (c.Vigil.max_queue_length)"
            self.skips.refuse(request, "QueueFull", cause)
            return
        execution = request.execution
        # A variable inspector or the like is how a person looks around during a pause.
        request.is_next |= self.is_paused and execution is None and request.client is not None
        replaced = self.waiting.assign_place(request)
        self.submitted.emit(request)
        if execution:
            self._recorder.admit(execution)
            self._store.add(execution)
        if why := self.closed or (execution.job.stopped if execution else None):
            self.skips.add([request], why, execution.job.stopped_by if execution else None)
        else:
            self.order.cell_waits(request)
            self.waiting.add(request)
            for each in replaced:
                self.waiting.remove(each)
            self._note_load()
            self.skips.add(replaced, "Replaced by a later run of its cell")
            self.advance()

    def contains(self, message: Message) -> bool:
        return any(request.message is message for request in self._with_in_flight(self.waiting))

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keeps any request from being sent during this block."""
        self.hold()
        try:
            yield
        finally:
            self.release()

    @property
    def is_held(self) -> bool:
        return self._holds > 0

    def hold(self) -> None:
        self._holds += 1

    def release(self) -> None:
        self._holds -= 1
        self.released.emit()
        self.advance()

    def resume_running(self, request: Request) -> InFlightRequest:
        """Takes up a request that an earlier host has sent."""
        in_flight = self._follow(request)
        self.order.cell_runs(in_flight)
        self.sent.emit(in_flight)
        return in_flight

    def resume_waiting(self, requests: list[Request]) -> None:
        for request in sorted(requests, key=lambda request: request.place):
            if (job := request.job) and job.stopped:
                self.skips.add([request], job.stopped, job.stopped_by)
            else:
                self.order.cell_waits(request)
                self.waiting.add(request)
        self._note_load()

    def advance(self) -> None:
        """Sends the next request, unless something still stands before it."""
        if self.in_flight or not self.skips.catch_up():
            return
        if self._holds or self._interrupter.is_settling:
            return
        request, is_ready = self.waiting.first(self.is_paused), self._connection.ready.is_set()
        if request and (not is_ready or self.shell_requests.holds_up_next_cell()):
            return
        while request and request.execution and request.execution.withdrawn:
            self.waiting.remove(request)
            self.skips.add([request], "Its cell was removed")
            request = self.waiting.first(self.is_paused)
        if request:
            self.waiting.remove(request)
            self._send(request)
        else:
            self.shell_requests.stop_waiting()
            self._note_load()

    def set_paused(self, is_paused: bool) -> None:
        if is_paused != self.is_paused:
            self.is_paused = is_paused
            self.order.set_paused(is_paused)
            self._note_load()
            self.pause_changed.emit()
            self.advance()

    def move(self, execution: Execution, step: int) -> None:
        """Moves a waiting cell one place up (-1) or down (1). At the end of the line, it stays."""
        request = next((each for each in self.waiting if each.execution is execution), None)
        if request is None:
            raise Conflict("The cell is no longer waiting.")
        for moved in self.waiting.move(request, step):
            assert moved.execution
            self._store.publish(moved.execution)

    def interrupt(self) -> None:
        if self.in_flight:
            self.in_flight.stop("interrupted", "Interrupted")
        self._skip_after_interrupt()

    def note_interrupt(self) -> None:
        """Records an interrupt that a client sends the kernel itself, as a message."""
        if self.in_flight:
            self.in_flight.note_stop("interrupted", "Interrupted")
            self.in_flight.escalation.signalled = self.in_flight.request_state.started
        self._interrupter.wait_to_settle()
        self._skip_after_interrupt()

    def abandon(self, state: State, cause: str, why_skipped: str) -> None:
        """Ends everything, for a process that is gone or going."""
        self.order.drop_held()
        self.shell_requests.clear()
        self.skips.answer_deferred()
        self._stop_jobs(why_skipped, self.running)
        if self.in_flight:
            self.in_flight.abandon(state, cause)
        self.set_paused(False)

    def cancel(self, execution: Execution) -> None:
        if self.running is execution:
            self.stop_running("Cancelled")
        else:
            self.skips.add(self._take(lambda each: each.execution is execution), "Cancelled")

    def skip(self, chosen: Callable[[Request], bool], cause: str) -> None:
        """Skips the chosen waiting requests, with whatever still arrives of their jobs."""
        self._stop_jobs(cause, None, chosen)

    def cancel_job(self, job: Job) -> None:
        running = self.running if self.running and self.running.job is job else None
        _stop(job, "Cancelled", running)
        self.skips.add(self._take(lambda each: each.job is job), "Cancelled", job.stopped_by)
        if running:
            self.stop_running("Cancelled")

    def stop_running(self, cause: str) -> None:
        if self.in_flight:
            self.in_flight.stop("interrupted", cause)
        self._skip_after_interrupt(cancelled=True)

    def set_timeout(self, execution: Execution, timeout: float) -> None:
        """Moves a deadline. `timeout` counts from the cell's start, and 0 lifts it."""
        in_flight = self.in_flight if execution is self.running else None
        if in_flight:
            in_flight.check_deadline_can_move()
        execution.timeout, execution.notice = capped(timeout, self._settings), None
        if execution.timeout and execution.timeout != timeout:
            execution.notice = (
                f"This server allows a cell {format_duration(execution.timeout)} at most"
            )
        if in_flight:
            in_flight.deadline.update()
        self._store.publish(execution)

    def _send(self, request: Request) -> None:
        in_flight = self._follow(request)
        self._connection.send(request.message)
        self._recorder.begin(request.message.id, request.execution)
        self.order.cell_left(request)
        self.order.cell_runs(in_flight)
        self.sent.emit(in_flight)

    def _follow(self, request: Request) -> InFlightRequest:
        self.in_flight = in_flight = InFlightRequest(
            request,
            self._connection,
            self._broadcaster,
            self._interrupter,
            self.clock,
            self._store,
            self._settings,
        )
        in_flight.deadline.passed.connect(self._on_deadline)
        in_flight.ended.connect(self._on_ended)
        self._note_load()
        self._broadcaster.expect(request.message, request.client)
        return in_flight

    def _take(self, chosen: Callable[[Request], bool]) -> list[Request]:
        """Removes the chosen requests from the line, and returns them."""
        taken = self.waiting.take(chosen)
        self._note_load()
        return taken

    def _stop_jobs(
        self,
        cause: str,
        by: Execution | None,
        chosen: Callable[[Request], bool] = lambda each: True,
        defer_answers: bool = False,
    ) -> None:
        """Skips the chosen requests as `by` ends, and stops their jobs and the running one."""
        taken = self._take(chosen)
        for request in self._with_in_flight(taken) if by else taken:
            if request.job:
                _stop(request.job, cause, by)
        self.skips.add(taken, cause, by.id if by else None, defer_answers)

    def _follows(self, request: Request | None) -> Callable[[Request], bool]:
        """Chooses what a request's failure may skip. A try during a pause spares the queue."""
        is_try = self.is_paused and request is not None and request.is_next
        return lambda each: each.is_next or not is_try

    def _with_in_flight(self, requests: Iterable[Request]) -> list[Request]:
        return [*requests, *([self.in_flight.request] if self.in_flight else [])]

    def _note_load(self) -> None:
        self._broadcaster.cells_waiting = 0 if self.is_paused else len(self.waiting)
        self.clock.is_needed = bool(self.waiting or self.in_flight)

    def _skip_after_interrupt(self, cancelled: bool = False) -> None:
        """Skips Vigil's own jobs, and the stopped client's cells. For others, the reply decides."""
        stopped, running = None, self.in_flight.request if self.in_flight else None
        if self.in_flight and running:
            too_late = self.in_flight.request_state.ending and running.stops_on_error
            stopped = running.client if cancelled or too_late or not running.plain else None
        follows = self._follows(running)
        self._stop_jobs(
            _WHY_SKIPPED["interrupted"],
            self.running,
            lambda each: follows(each) and (not each.plain or each.client is stopped),
        )

    def _restate_busy(self) -> None:
        """Says `busy` again: clients take a skipped request's `idle` for the kernel's state."""
        if self.in_flight and not self.in_flight.request_state.ending:
            self._broadcaster.broadcast(status_message("busy", None), None)

    def _on_deadline(self, cause: str) -> None:
        if self.in_flight and not self.in_flight.request_state.ending:
            self.in_flight.stop("timeout", cause)
            follows = self._follows(self.in_flight.request)
            self._stop_jobs(_WHY_SKIPPED["timeout"], self.running, follows)

    def _on_ended(self, in_flight: InFlightRequest) -> None:
        self.in_flight = None
        self._note_load()
        self.order.cell_runs(None)
        request_state, state = in_flight.request_state, in_flight.request_state.state
        empties_queue, follows = _empties_queue(in_flight), self._follows(in_flight.request)
        try:
            self.ending.emit(in_flight)
            if execution := in_flight.execution:
                if empties_queue or state == "interrupted":
                    execution.job.outcome = execution.job.outcome or state
                    _stop(execution.job, _WHY_SKIPPED[state], execution)
                self._recorder.record_reply(execution, request_state.reply or {})
                self._store.set_state(execution, state, request_state.cause)
                self._recorder.end(execution)
        finally:
            in_flight.release()
            if empties_queue:
                # A person's Stop has skipped Vigil's own jobs, and those run since may go on.
                self._stop_jobs(
                    _WHY_SKIPPED[state],
                    in_flight.execution,
                    lambda each: follows(each) and (each.plain or not request_state.was_stopped),
                    defer_answers=True,
                )
            self.ended.emit(in_flight)
            self.advance()


def _stop(job: Job, cause: str, by: Execution | None) -> None:
    """Makes whatever still arrives of the job skip. The first cause holds."""
    if not job.stopped:
        job.stopped, job.stopped_by = cause, by.id if by else None


def _empties_queue(ended: InFlightRequest) -> bool:
    request_state = ended.request_state
    if request_state.state == "error":
        return ended.request.stops_on_error
    if request_state.was_stopped:
        # A run of short cells could never be stopped if each ended before its signal.
        was_hit = ended.escalation.signalled and not request_state.stopped_before_start
        swallowed = was_hit and (request_state.reply or {}).get("status") == "ok"
        return not swallowed and ended.request.stops_on_error
    return request_state.state in _WHY_SKIPPED
