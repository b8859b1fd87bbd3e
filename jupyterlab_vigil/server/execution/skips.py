"""Requests that will never reach the kernel."""

from collections import deque

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.messages import Message, status_message
from jupyterlab_vigil.core.values import Json

from ..jobs.store import JobStore
from ..timer import Timer
from ..transport.broadcast import Broadcaster
from .intake import Request
from .message_order import MessageOrder
from .recorder import OutputRecorder
from .replies import execute_reply, named_error
from .shell_requests import PendingShellRequests

#: Requests that are handled in one turn of the event loop.
_PER_TURN = 100
_ABORTED: Json = {"status": "aborted"}


class Skips:
    """Marks requests as skipped and answers them in the kernel's place, some at a time."""

    def __init__(
        self,
        broadcaster: Broadcaster,
        order: MessageOrder,
        shell_requests: PendingShellRequests,
        recorder: OutputRecorder,
        store: JobStore,
    ) -> None:
        #: These requests are about to be skipped.
        self.added: Emitter[[list[Request]]] = Emitter()
        self.finished: Emitter[[Request]] = Emitter()
        #: Some requests have been skipped.
        self.skipped: Emitter[[]] = Emitter()
        #: Work that was put off to a later turn of the event loop has gone on.
        self.resumed: Emitter[[]] = Emitter()
        self._broadcaster = broadcaster
        self._order = order
        self._shell_requests = shell_requests
        self._recorder = recorder
        self._store = store
        #: Each with its cause, the ending behind that, and whether its answer is deferred.
        self._to_skip: deque[tuple[Request, str, str | None, bool]] = deque()
        self._deferred: deque[Request] = deque()
        self._timer = Timer(self._resume)

    def add(
        self,
        requests: list[Request],
        cause: str,
        by: str | None = None,
        defer_answers: bool = False,
    ) -> None:
        """Skips the requests. `by` is the id of the execution whose ending is the cause.

        Deferred answers wait for `catch_up`, behind the messages that were sent before them.
        """
        self._to_skip.extend((each, cause, by, defer_answers) for each in requests)
        self.added.emit(requests)
        if requests and not self._timer.pending:
            self._skip_some()

    def refuse(self, request: Request, name: str, cause: str) -> None:
        """Answers with an error, and makes no record of the request."""
        error = named_error(name, cause)
        output = Message.new("iopub", "error", error, request.message.header)
        self._broadcaster.send(request.client, output)
        self._answer(request, {"status": "error", "execution_count": None, **error})

    def catch_up(self) -> bool:
        """Sends the deferred answers that are due. Returns whether nothing is left to do."""
        if self._to_skip:
            return False
        for _ in range(min(len(self._deferred), _PER_TURN)):
            if not self._deferred or self._shell_requests.holds_up_next_cell():
                return False
            self._answer(self._deferred.popleft(), _ABORTED)
        if self._deferred:
            self._timer.ensure(0)
        return not self._deferred

    def answer_deferred(self) -> None:
        """Sends the deferred answers now, since what they wait for will never be answered."""
        while self._deferred:
            self._answer(self._deferred.popleft(), _ABORTED)

    def finish(self) -> None:
        """Skips all that is left at once, for a server that is stopping."""
        while self._to_skip:
            self._skip_some()

    def _skip_some(self) -> None:
        for _ in range(_PER_TURN):
            if not self._to_skip:
                break
            request, cause, by, defer_answer = self._to_skip.popleft()
            if request.execution:
                ending = self._store.executions.get(by or "")
                request.execution.skipped_by = by
                request.execution.skipped_by_cell = ending.cell_id if ending else None
                self._store.set_state(request.execution, "skipped", cause)
                self._recorder.end(request.execution)
            self.finished.emit(request)
            if defer_answer:
                self._deferred.append(request)
            else:
                self._answer(request, _ABORTED)
        if self._to_skip:
            self._timer.ensure(0)
        self.skipped.emit()

    def _resume(self) -> None:
        if self._to_skip:
            self._skip_some()
        self.resumed.emit()

    def _answer(self, request: Request, content: Json) -> None:
        parent = request.message.header
        if client := request.client:
            self._broadcaster.broadcast(status_message("busy", parent), client)
            self._broadcaster.send(client, execute_reply(content, parent))
            self._broadcaster.broadcast(status_message("idle", parent), client)
        self._order.cell_left(request)
