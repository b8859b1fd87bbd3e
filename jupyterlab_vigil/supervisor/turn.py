"""One request's time in the kernel, from being sent to its outcome."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass

from ..core.messages import Message
from ..core.states import Attempt, State
from ..core.values import as_text, well_formed
from ..journal.ledger import Ledger
from ..settings import Settings
from ..timer import Timer
from .clock import AwakeClock
from .deadline import Deadline
from .feed import Feed
from .line import Line
from .recorder import Recorder
from .recovery import Recovery
from .request import Request

_INTERRUPTS = 3
_INTERRUPT_INTERVAL = 3
#: A kernel says `busy` just before it starts to heed interrupts.
_START_MARGIN = 0.05
#: A person's Stop reaches a kernel that is held up by something else after this long.
_START_PATIENCE = 1

_DEBUGGER_PROMPT = re.compile(r"(i?pdb>|\(Pdb\+*\)|Browse\[\d+\]>) ?")
_LONGEST_PROMPT = 10_000


@dataclass(frozen=True)
class Parts:
    """What a kernel's queue and its turns work with."""

    settings: Settings
    ledger: Ledger
    line: Line
    feed: Feed
    recorder: Recorder
    clock: AwakeClock
    interrupt: Callable[[], None]
    restart: Callable[[], None]


class Turn:
    """Follows the request that is in the kernel, and interrupts it when told to."""

    def __init__(
        self,
        request: Request,
        parts: Parts,
        on_deadline: Callable[[str], None],
        on_over: Callable[[], None],
    ) -> None:
        self.request = request
        self.execution = execution = request.execution
        self.attempt = Attempt()
        self.recovery = Recovery(self.attempt, parts.line, self.update)
        self.deadline = Deadline(
            execution, parts.settings.max_timeout, parts.clock, on_deadline, parts.ledger.tell
        )
        #: The kernel's own, held until the outcome is on record.
        self.reply: Message | None = None
        self.idle: Message | None = None
        #: A signal was sent while its code ran.
        self.signalled = False
        self._passed_on: set[str] = set()
        self._parts = parts
        self._on_over = on_over
        self._finished = False
        self._started_at: float | None = None
        self._interrupts = 0
        self._escalation = Timer(self._escalate)

    def hear(self, message: Message) -> bool:
        """Takes a message that answers this request. Gives whether the turn holds on to it."""
        attempt = self.attempt
        self.recovery.heard_at = time.monotonic()
        if message.channel == "shell":
            self.reply = self.reply or message
            attempt.saw_reply(message.content)
        elif message.status == "idle":
            if self.recovery.doubts_idle:
                return True
            self.idle = message
            attempt.saw_idle()
        else:
            if message.type == "error":
                attempt.saw_error(message.content)
            if not attempt.started:
                attempt.saw_activity()
                self.update()
            return False
        self.update()
        return True

    def pass_on(self, message: Message | None) -> None:
        """Publishes its reply or its `idle`, once."""
        if message and message.channel not in self._passed_on:
            self._passed_on.add(message.channel)
            self._parts.feed.publish(message)

    def make_way(self, channel: str) -> None:
        """The kernel has gone on to another request, which must not overtake what is held."""
        if channel == "shell":
            self.pass_on(self.reply)
        elif channel == "iopub":
            self.pass_on(self.idle)

    def prompt(self, message: Message) -> None:
        self.attempt.saw_prompt()
        if self.attempt.prompting:
            text = well_formed((as_text(message.content.get("prompt")) or "")[:_LONGEST_PROMPT])
            if self.execution:
                password = bool(message.content.get("password"))
                self.execution.prompt = {"text": text, "password": password}
            self.deadline.pause(bool(_DEBUGGER_PROMPT.fullmatch(text)))
        self.update()

    def answer(self, value: str) -> None:
        if self.execution and self.execution.prompt:
            self._parts.recorder.record_answer(self.execution, self.execution.prompt, value)
        self.deadline.pause(False)
        self.attempt.saw_answer()
        self.update()

    def pause(self, paused: bool) -> None:
        if paused != self.deadline.paused:
            self.deadline.pause(paused)
            if self.execution:
                self._parts.ledger.tell(self.execution)

    def warn(self, notice: str) -> None:
        execution = self.execution
        if execution and notice not in (execution.notice or ""):
            execution.notice = ". ".join(filter(None, (execution.notice, notice)))
            self._parts.ledger.tell(execution)

    def stop(self, state: State, cause: str) -> None:
        """Interrupts the code, but only while it runs: a signal must not hit anything else."""
        if self.attempt.ending:
            return
        self.note_stop(state, cause)
        self._interrupts = 0
        if self._started_at is None:
            self._escalation.ensure(_START_PATIENCE)
        elif (early := self._started_at + _START_MARGIN - time.monotonic()) > 0:
            self._escalation.start(early)
        else:
            self._escalate()

    def note_stop(self, state: State, cause: str) -> None:
        """Tells of the stop at once: the code may take long to heed it."""
        if self.attempt.ending:
            return
        self.attempt.stop(state, cause)
        if self.execution and not self.execution.stopping:
            self.execution.stopping = True
            self._parts.ledger.tell(self.execution)

    def abandon(self, state: State, cause: str) -> None:
        """The process is gone or going."""
        if self.attempt.reply is None:
            self.attempt.stop(state, cause)
        self.attempt.close()
        self.update()

    def update(self) -> None:
        """Brings the execution in line with the attempt."""
        attempt = self.attempt
        if self._finished:
            return
        if attempt.over:
            self._finish()
            return
        if attempt.ending:
            self.recovery.expect_end()
        if attempt.started and self._started_at is None:
            self._start()
        if self.execution and self.execution.state != attempt.state:
            self._parts.ledger.move(self.execution, attempt.state, self.execution.cause)

    def _start(self) -> None:
        self._started_at = time.monotonic()
        if self.attempt.verdict:
            self._escalation.start(_START_MARGIN)
        self.deadline.start()

    def _finish(self) -> None:
        self._finished = True
        self._escalation.cancel()
        self.recovery.stop()
        self.deadline.stop()
        self._on_over()

    def _escalate(self) -> None:
        if self.attempt.ending or self.attempt.verdict is None:
            return
        state, cause = self.attempt.verdict
        if self._interrupts < _INTERRUPTS:
            # A person's Stop is sent once, as in stock: the cell may be saving a checkpoint.
            if state == "timeout" or self._interrupts == 0:
                self.signalled = self._started_at is not None
                self._parts.interrupt()
            self._interrupts += 1
            self._escalation.start(_INTERRUPT_INTERVAL)
        elif state == "timeout" and self._parts.settings.on_timeout == "restart":
            self.attempt.verdict = (
                state,
                f"{cause} and ignored every interrupt, so the kernel was restarted",
            )
            self._parts.restart()
        elif self.execution:
            self.execution.unresponsive = True
            self.execution.cause = f"{cause}, but is not responding to interrupt"
            self._parts.ledger.tell(self.execution)
