"""The states of an execution, and the machine that leads from a kernel's messages to one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from .values import Json, as_text, one_line

State = Literal[
    "queued", "running", "input", "done", "error", "timeout", "interrupted", "died", "skipped",
    "lost",
]  # fmt: skip

STATES: tuple[State, ...] = get_args(State)
ACTIVE: tuple[State, ...] = ("queued", "running", "input")
#: The code was cut off, so it matters where it was.
BAD_ENDINGS: tuple[State, ...] = ("died", "timeout", "interrupted")

MAX_RECOVERIES = 3

_PRECEDENCE: tuple[State, ...] = ("lost", "error", "interrupted", "timeout", "died")


def deciding_position(job_state: State, states: Sequence[State]) -> int | None:
    """Returns the place of the execution that set its job's state: not a tolerated error."""
    alike = [at for at, state in enumerate(states) if state == job_state]
    return alike[0 if job_state in ("queued", "skipped") else -1] if alike else None


@dataclass
class RequestState:
    """What is known of the one request that is in the kernel.

    Any of the kernel's messages may be lost, late, repeated or out of order.
    """

    started: bool = False
    prompting: bool = False
    idle: bool = False
    reply: Json | None = None
    #: The content of the last `error` message, which counts only if the reply is lost.
    error: Json | None = None
    #: A stop from outside, which overrules the reply, and its cause.
    stop_reason: tuple[State, str] | None = None
    #: The first stop came while the kernel was between two cells.
    stopped_before_start: bool = False
    #: Nothing more is to be expected of it.
    closed: bool = False
    recoveries: int = 0
    #: Follows the cause, such as " at line 3".
    detail: str = ""

    @property
    def over(self) -> bool:
        return self.closed or (self.idle and self.reply is not None)

    @property
    def ending(self) -> bool:
        """Whether the code has stopped running, so that a signal would hit something else."""
        return self.closed or self.idle or self.reply is not None

    @property
    def was_stopped(self) -> bool:
        """Whether it ended as interrupted because someone asked for that."""
        return self.stop_reason is not None and self.state == "interrupted"

    def saw_activity(self) -> None:
        """Notes `busy`, or any other message that only a started request sends."""
        if not self.over:
            self.started = True

    def saw_prompt(self) -> None:
        self.saw_activity()
        self.prompting = not self.ending

    def saw_answer(self) -> None:
        self.prompting = False

    def saw_error(self, content: Json) -> None:
        if not self.over:
            self.error = content

    def saw_reply(self, content: Json) -> None:
        if not self.over and self.reply is None:
            self.reply = content
            self.prompting = False

    def saw_idle(self) -> None:
        if not self.over:
            self.idle = True
            self.prompting = False

    def stop(self, state: State, cause: str) -> None:
        if self.over:
            return
        if self.stop_reason is None:
            self.stopped_before_start = not self.started
        earlier = self.stop_reason
        if earlier is None or _PRECEDENCE.index(state) > _PRECEDENCE.index(earlier[0]):
            self.stop_reason = (state, cause)

    def close(self) -> None:
        self.closed = True

    def recover(self, fault: str) -> bool:
        """Counts a recovery of the link. Past the limit, ends the request and returns False."""
        self.recoveries += 1
        if self.recoveries <= MAX_RECOVERIES:
            return True
        if not self.ending:
            self.stop(
                "lost",
                f"The link to the kernel failed again after {MAX_RECOVERIES} recoveries "
                f"({fault}); the code may still be running",
            )
        self.close()
        return False

    @property
    def state(self) -> State:
        if self.over:
            return self._outcome()[0]
        if self.prompting:
            return "input"
        return "running" if self.started else "queued"

    @property
    def cause(self) -> str | None:
        cause = self._outcome()[1] if self.over else None
        return cause and cause + self.detail

    def _outcome(self) -> tuple[State, str | None]:
        if self.stop_reason:
            return self.stop_reason
        if self.reply is None:
            if self.error:
                return "error", _describe(self.error)
            if self.idle:
                return "done", "The kernel's reply was lost; it had reported no error"
            return "lost", "It ended, but the kernel's reply was lost, so the outcome is unknown"
        match self.reply.get("status"):
            case "ok":
                return "done", None
            case "aborted":
                return "skipped", "The kernel dropped it"
            case "abort":
                return "interrupted", "The kernel aborted it"
        return "error", _describe(self.reply if "ename" in self.reply else self.error or {})


def _describe(error: Json) -> str:
    name, value = (one_line(as_text(error.get(key)) or "") for key in ("ename", "evalue"))
    if not name and value.isdigit():
        # A shell kernel returns nothing but the exit status.
        return f"Exited with status {value}"
    return one_line(": ".join(filter(None, (name, value)))) or "The kernel reported an error"
