"""Counts the lines that a library prints for each piece of work, such as a fit or a trial."""

import re
from dataclasses import dataclass

from .bars import BarStack
from .patterns import COUNTERS, BarReading, CounterRow

_MAX_UNFINISHED = 2000


@dataclass(slots=True)
class _Count:
    """How many lines of one kind have come since that work began."""

    row: CounterRow
    #: None while its beginning may have been missed.
    done: int | None
    total: int | None = None


class LineCounts:
    """Turns counted lines into a bar where their total was printed, and else into a label."""

    def __init__(self, bars: BarStack, sees_all: bool) -> None:
        #: The latest count that has no total, such as `12 trials`.
        self.label: str | None = None
        self._bars = bars
        self._counts = [_Count(row, 0 if sees_all else None) for row in COUNTERS]
        self._unfinished: dict[bool, str] = {False: "", True: ""}

    def write(self, piece: str, stderr: bool, now: float) -> bool:
        """Reads all of the next piece of a stream. Returns whether a count has moved."""
        text, _, rest = (self._unfinished[stderr] + piece).rpartition("\n")
        self._unfinished[stderr] = rest[:_MAX_UNFINISHED]
        has_moved = False
        for count in self._counts:
            if any(hint in text for hint in count.row["hints"]):
                has_moved |= self._read(count, text, now)
        return has_moved

    def _read(self, count: _Count, text: str, now: float) -> bool:
        row, start = count.row, 0
        for found in re.finditer(row["start"], text, re.ASCII):
            count.done, start = 0, found.end()
            count.total = int(found[1]) if found.groups() else None
        steps = len(re.findall(row["step"], text[start:], re.ASCII))
        if count.done is None or not steps:
            return False
        if count.total is not None and count.done >= count.total:
            count.done, count.total = 0, None
        count.done += steps
        if count.total:
            done, self.label = min(count.done, count.total), None
            label = f"{done}/{count.total} {row['unit']}s"
            self._bars.update(BarReading(row["unit"], done, count.total, label), now)
        else:
            self.label = f"{count.done} {row['unit']}{'' if count.done == 1 else 's'}"
        return True
