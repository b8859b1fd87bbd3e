"""Questions that a kernel asks on stdin."""

import re
from collections import deque

from ..core.emitter import Emitter
from ..core.errors import Conflict
from ..core.messages import Message
from ..core.records import Execution
from ..core.values import as_text, well_formed
from ..transport.broadcast import Broadcaster
from ..transport.connection import KernelConnection
from .inflight import InFlightRequest
from .queue import ExecutionQueue
from .recorder import OutputRecorder

_DEBUGGER_PROMPT = re.compile(r"(i?pdb>|\(Pdb\+*\)|Browse\[\d+\]>) ?")
_LONGEST_PROMPT = 10_000


class Prompts:
    """Holds a kernel's pending prompt, which any client may answer, but only once."""

    def __init__(
        self,
        queue: ExecutionQueue,
        connection: KernelConnection,
        broadcaster: Broadcaster,
        recorder: OutputRecorder,
    ) -> None:
        self.pending: Message | None = None
        self.changed: Emitter[[]] = Emitter()
        self._queue = queue
        self._connection = connection
        self._broadcaster = broadcaster
        self._recorder = recorder
        self._closed_ids: deque[str] = deque(maxlen=100)
        queue.ended.connect(lambda in_flight: self.close())

    def open(self, prompt: Message, asker: InFlightRequest | None) -> None:
        """`asker` is None for a prompt from anything but the running cell."""
        self.pending = prompt
        self.changed.emit()
        if asker is None:
            return
        asker.request_state.saw_prompt()
        if asker.request_state.prompting:
            text = well_formed((as_text(prompt.content.get("prompt")) or "")[:_LONGEST_PROMPT])
            if asker.execution:
                password = bool(prompt.content.get("password"))
                asker.execution.prompt = {"text": text, "password": password}
            asker.deadline.pause(bool(_DEBUGGER_PROMPT.fullmatch(text)))
        asker.update()

    def handle_reply(self, reply: Message) -> bool:
        """Returns whether a client's `input_reply` was dealt with. A late one is dropped."""
        if reply.parent_id in self._closed_ids:
            return True
        if self.pending and not reply.parent.get("subshell_id"):
            self._send(reply)
            return True
        return False

    def answer(self, execution: Execution, value: str) -> None:
        if execution is not self._queue.running or self.pending is None:
            raise Conflict(f"The execution is not waiting for input: it is {execution.state}.")
        content = {"status": "ok", "value": value}
        self._send(Message.new("stdin", "input_reply", content, self.pending.header))

    def close(self) -> None:
        prompt, self.pending = self.pending, None
        if prompt:
            self._closed_ids.append(prompt.id)
            if requester := self._broadcaster.requester_of(prompt):
                requester.retract(prompt)

    def _send(self, reply: Message) -> None:
        prompt, asker = self.pending, self._queue.in_flight
        self.close()
        try:
            if prompt and asker and prompt.answers(asker.request.message):
                self._note_answer(asker, str(reply.content.get("value", "")))
        finally:
            # Last, so that a checkpoint that leaves with the reply has the cell running again.
            self._connection.send(reply)

    def _note_answer(self, asker: InFlightRequest, value: str) -> None:
        if asker.execution and asker.execution.prompt:
            self._recorder.record_answer(asker.execution, asker.execution.prompt, value)
        asker.deadline.pause(False)
        asker.request_state.saw_answer()
        asker.update()
