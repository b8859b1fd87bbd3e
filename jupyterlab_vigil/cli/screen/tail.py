"""Reads the output of a job's cells while they run."""

import time
from contextlib import suppress

from jupyterlab_vigil.core.allowance import Allowance
from jupyterlab_vigil.core.plaintext import count, plain
from jupyterlab_vigil.core.reports import ExecutionReport
from jupyterlab_vigil.core.values import Json

from ..connection.client import RestClient, with_captured
from ..connection.follower import POLL_INTERVAL
from ..errors import NotFoundError, UnreachableError
from .outputs import has_outputs, output_text

_MAX_UNFINISHED = 65536


class OutputTail:
    """Fetches cells' new output as plain text, in whole lines, each line once."""

    def __init__(self, client: RestClient) -> None:
        self._client = client
        self._offsets: dict[str, int] = {}
        self._unfinished: dict[str, str] = {}
        self._following: dict[str, list[Json]] = {}
        self._read_at = time.monotonic()

    def is_due(self, execution: ExecutionReport) -> bool:
        """Returns whether an execution has started, and it is time to read its output again."""
        if execution["state"] == "queued" or time.monotonic() - self._read_at < POLL_INTERVAL:
            return False
        self._read_at = time.monotonic()
        return True

    def read(self, execution: ExecutionReport) -> str:
        """Returns the lines that a running cell has added since the last call."""
        key = execution["id"]
        if not execution["last_output_at"]:
            return ""
        text = self._unfinished.pop(key, "")
        # The follower reports a lost connection. The offset is kept, so no text is missed.
        with suppress(UnreachableError, NotFoundError):
            more, self._offsets[key] = self._client.log(key, self._offsets.get(key, 0))
            text += more
        end = text.rfind("\n") + 1
        # Of a line that is being redrawn, only the last drawing matters.
        rest = text[max(end, text.rfind("\r", 0, -1)) :]
        if len(rest) > _MAX_UNFINISHED:
            return plain(text) + "\n"
        self._unfinished[key] = rest
        return plain(text[:end])

    def finish(self, execution: ExecutionReport) -> str:
        """Returns the rest of an ended cell's text, with its results and errors."""
        key = execution["id"]
        if not has_outputs(execution):
            return ""
        outputs = self._final_outputs(key)
        # Only the log has the cell's text and that of its Output widgets in their order.
        if self._offsets.get(key) or execution.get("captured"):
            outputs = [each for each in outputs if each["output_type"] != "stream"]
            parts = [self.read(execution), plain(self._unfinished.pop(key, ""))]
        else:
            parts = []
        parts += map(output_text, outputs)
        return "".join(part if part.endswith("\n") else part + "\n" for part in parts if part)

    def _final_outputs(self, key: str) -> list[Json]:
        if key in self._following:
            return self._following.pop(key)
        try:
            answer = self._client.get("executions", key, "outputs", following=1, text=1)
        except (UnreachableError, NotFoundError):
            return []
        self._following = answer["following"]
        return with_captured(answer)


class LineLimiter:
    """Lets a burst of lines through, and then a few a second, saying how many were left out."""

    _BURST = 30
    _PER_SECOND = 3
    _FINAL_LINES = 10

    def __init__(self) -> None:
        self._allowance = Allowance(self._BURST, self._PER_SECOND)
        self._held: list[str] = []
        self._left_out = 0

    def admit(self, text: str, last: bool = False) -> list[str]:
        """Returns the lines to print now. With `last`, the final lines are always among them."""
        now = time.monotonic()
        lines, self._held = self._held + [line for line in text.split("\n") if line.strip()], []
        room = max(int(self._allowance.left(now)), self._FINAL_LINES if last else 0)
        if len(lines) > room or self._left_out:
            head = [] if self._left_out else lines[: room // 2]
            newest = lines[len(head) :][-max(1, room - len(head) - 1) :]
            self._left_out += len(lines) - len(head) - len(newest)
            if room < self._PER_SECOND:
                self._held, lines = newest, head
            else:
                gap = [f"… {count(self._left_out, 'line')} left out"]
                self._left_out, lines = 0, head + gap + newest
        self._allowance.take(now, len(lines))
        if last:
            self._allowance = Allowance(self._BURST, self._PER_SECOND)
        return lines
