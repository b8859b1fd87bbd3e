"""Questions that a kernel asks on stdin."""

import hashlib
import re
from collections import deque

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.errors import Conflict
from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.values import as_text, well_formed

from ..transport.broadcast import Broadcaster
from ..transport.connection import KernelConnection
from .inflight import InFlightRequest
from .queue import ExecutionQueue
from .recorder import OutputRecorder

_DEBUGGER_PROMPT = re.compile(r"(i?pdb>|\(Pdb\+*\)|Browse\[\d+\]>) ?")
_LONGEST_PROMPT = 10_000
_END_OF_FILE = "\x04"


def _id_of(prompt: Message) -> str:
    """Returns the id by which an answer names a prompt. It is short, since people paste it."""
    return hashlib.sha256(well_formed(prompt.id).encode()).hexdigest()[:8]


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
        self.password_given: Emitter[[str]] = Emitter()
        self._queue = queue
        self._connection = connection
        self._broadcaster = broadcaster
        self._recorder = recorder
        self._closed_ids: deque[str] = deque(maxlen=100)
        queue.ended.connect(lambda in_flight: self.close())

    def open(self, prompt: Message, asker: InFlightRequest | None) -> None:
        """Records a prompt. `asker` is None if it comes from anything but the running cell."""
        self.pending = prompt
        self.changed.emit()
        if asker is None:
            return
        asker.request_state.saw_prompt()
        if asker.request_state.prompting:
            text = well_formed((as_text(prompt.content.get("prompt")) or "")[:_LONGEST_PROMPT])
            if asker.execution:
                password = bool(prompt.content.get("password"))
                asker.execution.prompt = {"id": _id_of(prompt), "text": text, "password": password}
            asker.deadline.pause(bool(_DEBUGGER_PROMPT.fullmatch(text)))
        asker.update()
        # Some kernels ask even where the request forbids it.
        allows_stdin = asker.request.message.content.get("allow_stdin")
        if asker.execution and asker.execution.job.origin == "api" and not allows_stdin:
            self.end_input(asker.execution)

    def handle_reply(self, reply: Message) -> bool:
        """Returns whether a client's `input_reply` was dealt with. A late one is dropped."""
        if reply.parent_id in self._closed_ids:
            return True
        if self.pending is None or reply.parent.get("subshell_id"):
            return False
        # Some clients, such as jupyter_client, name no prompt. A kernel would take any reply.
        names_a_prompt = reply.parent.get("msg_type") == "input_request"
        if not names_a_prompt or reply.parent_id == self.pending.id:
            self._send(reply)
        return True

    def answer(self, execution: Execution, value: str, prompt_id: str | None = None) -> None:
        """Answers the prompt that waits. With `prompt_id`, it refuses to answer any other."""
        header = self._prompt_of(execution, prompt_id).header
        self._send(Message.new("stdin", "input_reply", {"status": "ok", "value": value}, header))

    def end_input(self, execution: Execution, prompt_id: str | None = None) -> None:
        """Says that no answer will come. Python gets an `EOFError`; other code is stopped."""
        self._prompt_of(execution, prompt_id)
        if execution.job.language == "python":
            execution.prompt = None
            self.answer(execution, _END_OF_FILE)
        elif self._queue.in_flight:
            self._queue.in_flight.stop("error", "It asked for input, and there is none")

    def _prompt_of(self, execution: Execution, prompt_id: str | None) -> Message:
        if execution is not self._queue.running or self.pending is None:
            raise Conflict(f"The execution is not waiting for input: it is {execution.state}.")
        if prompt_id not in (None, _id_of(self.pending)):
            raise Conflict("That prompt has been answered already, and another one waits now.")
        return self.pending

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
            if prompt and prompt.content.get("password"):
                self.password_given.emit(str(reply.content.get("value", "")))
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
