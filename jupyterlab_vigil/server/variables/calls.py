"""A call of `kernel/variables/`, as a silent request that goes first in its kernel's queue."""

import asyncio
import json

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.messages import Message, execute_content
from jupyterlab_vigil.core.values import Json, as_dict, one_line

from ..execution.inflight import InFlightRequest
from ..execution.intake import Request
from ..execution.queue import ExecutionQueue
from ..transport.parents import OWN_CALL

_MODULE = "jupyterlab_vigil.kernel.variables.calls"


class KernelCall:
    """Submits itself. Its `answer` has an `error` if it failed, or never ran."""

    def __init__(self, queue: ExecutionQueue, name: str, orders: Json) -> None:
        self.answer: asyncio.Future[Json] = asyncio.get_running_loop().create_future()
        #: Comes with the answer, and before the kernel gets its next cell.
        self.answered: Emitter[[Json]] = Emitter()
        self._queue = queue
        code = f"__import__('importlib').import_module({_MODULE!r}).call"
        content = execute_content("", silent=True)
        content["user_expressions"] = {"answer": f"{code}({name!r}, {json.dumps(orders)!r})"}
        goes_first = {"vigil": {"next": True}}
        message = Message.new("shell", "execute_request", content, None, goes_first, OWN_CALL)
        self._request = Request(message, None)
        self._connections = [
            queue.ended.connect(self._on_ended),
            queue.skips.finished.connect(self._on_skipped),
        ]
        queue.submit(self._request)

    @property
    def is_running(self) -> bool:
        in_flight = self._queue.in_flight
        return in_flight is not None and in_flight.request is self._request

    def stop(self) -> None:
        if self.is_running and self._queue.in_flight:
            self._queue.in_flight.stop("interrupted", "Cancelled")
        else:
            self._queue.skip(lambda each: each is self._request, "Cancelled")

    def _on_ended(self, in_flight: InFlightRequest) -> None:
        if in_flight.request is not self._request:
            return
        state = in_flight.request_state
        result = as_dict(as_dict((state.reply or {}).get("user_expressions")).get("answer"))
        answer = as_dict(as_dict(result.get("data")).get("application/json"))
        reason = (
            result.get("evalue")
            or result.get("ename")
            or state.cause
            or "the kernel did not answer"
        )
        self._finish(answer or {"error": one_line(str(reason))})

    def _on_skipped(self, request: Request) -> None:
        if request is self._request:
            self._finish({"error": "it was cancelled"})

    def _finish(self, answer: Json) -> None:
        for disconnect in self._connections:
            disconnect()
        if not self.answer.done():
            self.answer.set_result(answer)
        self.answered.emit(answer)
