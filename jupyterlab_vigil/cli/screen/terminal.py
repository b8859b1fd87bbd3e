"""Writes to the terminal, and draws a job's progress bar."""

import os
import sys
from typing import TextIO

from ...core.reports import ExecutionReport
from ...core.states import ACTIVE
from ...core.summary import describe_progress, display_width, elapsed

_BAR_WIDTH = 20
_ERASE = "\r\x1b[K"


class Screen:
    """Writes lines and, on a terminal, keeps one progress bar below them."""

    def __init__(self) -> None:
        smart = os.environ.get("TERM") != "dumb"
        self._terminal = next((s for s in (sys.stderr, sys.stdout) if smart and s.isatty()), None)
        self._bar = ""

    def write(self, text: str, stream: TextIO) -> None:
        if text:
            self.erase_bar()
            stream.write(text)
            stream.flush()

    def draw_bar(self, executions: list[ExecutionReport]) -> None:
        if not self._terminal or not executions:
            return
        line = bar_line(executions)
        # A line that wraps could not be erased.
        room = (os.get_terminal_size(self._terminal.fileno()).columns or 80) - 1
        while display_width(line) > room:
            line = line[:-1]
        if line != self._bar:
            self._show(line)

    def erase_bar(self) -> None:
        if self._bar:
            self._show("")

    def _show(self, bar: str) -> None:
        if self._terminal:
            self._terminal.write(_ERASE + bar)
            self._terminal.flush()
            self._bar = bar


def bar_line(executions: list[ExecutionReport]) -> str:
    current = next((each for each in executions if each["state"] in ACTIVE), executions[-1])
    over = sum(each["state"] not in ACTIVE for each in executions)
    progress = current["progress"]
    inner = progress["fraction"] if progress and current["state"] in ACTIVE else 0
    filled = int(_BAR_WIDTH * (over + (inner or 0)) / len(executions))
    parts = [
        f"cell {min(over + 1, len(executions))} of {len(executions)}",
        elapsed(current["started_at"]) or current["state"],
        describe_progress(progress),
    ]
    return f"[{'#' * filled:-<{_BAR_WIDTH}}] {' · '.join(filter(None, parts))}"
