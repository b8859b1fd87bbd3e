"""Turns one line of text into readings, by the table in `patterns.json`."""

import json
import re
from dataclasses import dataclass
from importlib.resources import files
from typing import NotRequired, TypedDict

MAX_LABEL = 80

_SCALES = {"k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}
_LABEL_EDGES = " :━╸╺⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏"


@dataclass(slots=True)
class BarReading:
    """The count, total, label and time left that one bar shows at one moment."""

    kind: str
    done: float
    total: float | None
    label: str | None = None
    eta: float | None = None
    #: The bar's id, if its source has one, as a widget does.
    key: str | None = None
    #: It nests by moving the cursor up, as tqdm does.
    cursor: bool = False
    #: It counts as a bar only after its number has been seen to grow.
    rising: bool = False


class PatternRow(TypedDict):
    """One entry of `patterns.json`. `cursor` and `rising` are as in `BarReading`."""

    name: str
    regex: str
    #: It applies only to a line that is redrawn in place.
    redrawn: NotRequired[bool]
    #: The text before the match is the bar's label.
    labelled: NotRequired[bool]
    cursor: NotRequired[bool]
    rising: NotRequired[bool]


class CounterRow(TypedDict):
    """One entry of the counters in `patterns.json`."""

    unit: str
    hints: list[str]
    start: str
    step: str


class BarPattern:
    """Recognises one kind of progress bar in a line of text."""

    def __init__(self, row: PatternRow) -> None:
        self._row = row
        self._regex = re.compile(re.sub(r"\(\?<(?=\w)", "(?P<", row["regex"]), re.ASCII)

    def read(self, line: str, redrawn: bool = False) -> BarReading | None:
        row = self._row
        match = self._regex.search(line) if redrawn or not row.get("redrawn") else None
        if not match:
            return None
        groups = match.groupdict()
        done = _number(groups.get("percent") or groups.get("done") or "0")
        total = "100" if groups.get("percent") else groups.get("total")
        if total and (done > _number(total) or not _number(total)):
            return None
        label = groups.get("label") or (line[: match.start()] if row.get("labelled") else "")
        return BarReading(
            kind=row["name"],
            done=done,
            total=_number(total) if total else None,
            label=label.strip(_LABEL_EDGES)[:MAX_LABEL] or None,
            eta=_seconds(groups["eta"]) if groups.get("eta") else None,
            cursor=row.get("cursor", False),
            rising=row.get("rising", False),
        )


def _number(text: str) -> float:
    scale = _SCALES.get(text[-1])
    return float(text[:-1]) * scale if scale else float(text)


def _seconds(clock: str) -> float:
    if clock.endswith("min"):
        return float(clock.removesuffix("min")) * 60
    seconds = 0.0
    for part in clock.removesuffix("s").split(":"):
        seconds = seconds * 60 + float(part)
    return seconds


_TABLE = json.loads(files(__package__).joinpath("patterns.json").read_text("utf-8"))
_BARS = [BarPattern(row) for row in _TABLE["bars"]]
HINT = re.compile("|".join(map(re.escape, _TABLE["hints"])))
EPOCH = BarPattern(_TABLE["epoch"])
HTML = BarPattern(_TABLE["html"])
COUNTERS: list[CounterRow] = _TABLE["counters"]


def read_bar(line: str, redrawn: bool = False) -> BarReading | None:
    for pattern in _BARS:
        if reading := pattern.read(line, redrawn):
            return reading
    return None
