"""Finds bars in text that is written in pieces and redrawn in place."""

import re

from .bars import BarStack
from .patterns import EPOCH, HINT, BarReading, read_bar

TAIL = 4096
MAX_LINE = 500
_MAX_LINES = 48
_UP = "\x1b[A"
#: Stands for text that was already read or left out.
_READ = "\x00"

_BREAK = re.compile(r"(\n|[\r\x08]+|\x1b\[A)")
_STYLE = re.compile(r"\x1b\[(?!A)[0-9;?]{0,40}[A-Za-z]")


class TextReader:
    """Parses an execution's stdout and stderr, and passes the bars in them to a `BarStack`."""

    def __init__(self, bars: BarStack) -> None:
        self._bars = bars
        self._unfinished: dict[bool, str] = {False: "", True: ""}
        self._ends_in_bar = {False: False, True: False}
        self._last_count: BarReading | None = None
        self._epochs_from_zero = False
        self._has_inner_bars = False

    def write(self, text: str, stderr: bool, now: float) -> bool:
        """Reads the next piece of a stream. Returns False if it cannot have held a bar."""
        text = self._unfinished[stderr] + text if len(text) <= TAIL else _READ + text[-TAIL:]
        if "\r" in text:
            text = text.replace("\r\n", "\n")
        if self._ends_in_bar[stderr] and text == f"{_READ}\n":
            self._bars.end_line(now)
        hinted = HINT.search(text) is not None
        is_bar = hinted and self.read(text, now)
        self._ends_in_bar[stderr] = is_bar or (self._ends_in_bar[stderr] and text == _READ)
        if is_bar:
            self._unfinished[stderr] = _READ
        else:
            self._unfinished[stderr] = _last_line(text)
        return hinted

    def read(self, text: str, now: float) -> bool:
        """Reads each line. Returns whether the last, unterminated one was a bar."""
        parts = ["", *_BREAK.split(_STYLE.sub("", text))[-2 * _MAX_LINES - 1 :], ""]
        found = False
        for index in range(1, len(parts), 2):
            before, line, after = parts[index - 1 : index + 2]
            redrawn = _is_carriage_return(before) or _is_carriage_return(after)
            found = False
            if before == _UP:
                self._bars.cursor_up(now)
            if not line or line[0] == _READ:
                continue
            if not line.strip(" "):
                if _is_carriage_return(before) and _is_carriage_return(after):
                    self._bars.close(now)
            elif redrawn or HINT.search(line):
                below = before == "\n" or (index > 2 and parts[index - 3 : index - 1] == ["\n", ""])
                found = self._read_line(line[:MAX_LINE], redrawn, below, now)
                if found and redrawn and after == "\n" and line.rstrip(" ").endswith("]"):
                    self._bars.end_line(now)
        return found

    def _read_line(self, line: str, redrawn: bool, below: bool, now: float) -> bool:
        bar = read_bar(line, redrawn)
        epoch = EPOCH.read(line)
        if epoch and bar and bar.cursor and bar.total == epoch.total:
            epoch = None  # The bar itself counts the epochs.
        if epoch:
            self._count_epoch(epoch, line, bar)
            self._bars.update(epoch, now)
        if bar and (not bar.rising or self._has_risen(bar)):
            self._has_inner_bars = True
            self._bars.update(bar, now, below)
        return bool(bar or epoch)

    def _count_epoch(self, epoch: BarReading, line: str, bar: BarReading | None) -> None:
        """Turns an epoch's number into the count of finished epochs."""
        # Lightning's rich bar counts from zero, and gives the last number as the total.
        from_zero = epoch.done == 0 or (bar is not None and bar.kind == "rich" and "•" in line)
        self._epochs_from_zero = self._epochs_from_zero or from_zero
        if self._epochs_from_zero and epoch.total:
            epoch.done += 1
            epoch.total += 1
        heading = line.rstrip(" :.-=*#]").endswith((epoch.label or "").rstrip("]"))
        if bar or (heading and (self._has_inner_bars or epoch.done == 1)):
            epoch.done -= 1

    def _has_risen(self, count: BarReading) -> bool:
        last, self._last_count = self._last_count, count
        return last is not None and last.total == count.total and last.done < count.done


def _is_carriage_return(separator: str) -> bool:
    return separator[:1] in ("\r", "\x08")


def _last_line(text: str) -> str:
    """Returns the unterminated last line, with the line break before it."""
    if text.endswith("\n"):
        return "\n"
    start = max(text.rfind("\n"), text.rfind("\r"), text.rfind("\x08"), 0)
    if start and text[start - 1] == "\n":
        start -= 1
    if len(text) - start > MAX_LINE or _UP in text[start:]:
        return _READ
    return text[start:]
