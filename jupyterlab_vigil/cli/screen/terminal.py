"""Writes to the terminal, and draws a job's progress bar."""

import os
import sys
from typing import TextIO

from jupyterlab_vigil.core.reports import ExecutionReport
from jupyterlab_vigil.core.summary import describe_progress, elapsed
from jupyterlab_vigil.core.tables import display_width

from ..connection.follower import JobFollower

_BAR_WIDTH = 20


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

    def draw_bar(self, follower: JobFollower) -> None:
        if not self._terminal or not (current := follower.current):
            return
        line = bar_line(current, follower.cells_over, len(follower.numbers))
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
            # Spaces erase the old bar, since Windows' console may not know escape sequences.
            self._terminal.write(f"\r{' ' * display_width(self._bar)}\r{bar}")
            self._terminal.flush()
            self._bar = bar


def bar_line(current: ExecutionReport, over: int, total: int) -> str:
    progress = current["progress"]
    filled = int(_BAR_WIDTH * (over + ((progress and progress["fraction"]) or 0)) / total)
    parts = [
        f"cell {over + 1} of {total}",
        elapsed(current["started_at"]) or current["state"],
        describe_progress(progress),
    ]
    return f"[{'#' * filled:-<{_BAR_WIDTH}}] {' · '.join(filter(None, parts))}"
