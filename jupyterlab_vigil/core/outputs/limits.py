"""How much output a cell keeps, and which of its text counts as a flood."""

import math
import re
from dataclasses import dataclass
from enum import Enum, auto

from ..allowance import Allowance

#: Unless a limit is set, a cell keeps this many characters of output, and this many outputs.
MAX_SIZE, MAX_COUNT = 2**30, 1_000_000
#: A flood is not cut while its cell has less text than this.
FLOOD_SIZE = 5_000_000

#: Under `max_output_size`, images, HTML and the like may take this many times as much as text.
_RICH_FACTOR = 20
#: A tail gets this share of the limit. Pages redraw it as it moves.
_TAIL_SHARE = 50
_LEAST_TAIL = 200
_DROPPED = re.compile(r"(?:\. )?At least [\d,]+ characters of output were dropped")


def with_dropped(notice: str | None, dropped: int, is_final: bool) -> str | None:
    """Returns an execution's notice with the amount that was dropped brought up to date."""
    if dropped and not is_final:
        # Each new notice is announced, so one that grows gives only the order of magnitude.
        dropped = 10 ** (len(str(dropped)) - 1)
    rest = _DROPPED.sub("", notice or "").removeprefix(". ")
    news = f"At least {dropped:,} characters of output were dropped" if dropped else ""
    return ". ".join(filter(None, (rest, news))) or None


@dataclass(frozen=True)
class Limits:
    """The characters that a cell keeps: of text, of rich output, and of both together."""

    text: float
    rich: float
    total: float
    #: A tail is cut back to these sizes once it has grown to twice as much.
    text_tail: int
    rich_tail: int

    @classmethod
    def of(cls, max_output_size: int | None) -> "Limits":
        tail = max((max_output_size or FLOOD_SIZE) // _TAIL_SHARE, _LEAST_TAIL)
        if max_output_size is None:
            return cls(math.inf, math.inf, MAX_SIZE, tail, tail * _RICH_FACTOR)
        rich = max_output_size * _RICH_FACTOR
        return cls(max_output_size, rich, math.inf, tail, tail * _RICH_FACTOR)


@dataclass(frozen=True)
class RateLimit:
    """Jupyter's limit on stream text: `per_second` bytes, averaged over `window` seconds."""

    per_second: float = 1_000_000
    window: float = 3


class Pace(Enum):
    """How an output stands to Jupyter's rate limit."""

    CALM = auto()
    #: It is text past the limit, which stock would drop.
    FAST = auto()
    #: It is within the limit, but fast text came a moment ago.
    LULL = auto()


class FloodMeter:
    """Tells the pace of one cell's outputs. It lets through all that Jupyter's limiter does."""

    def __init__(self, limit: RateLimit) -> None:
        self._allowance = Allowance(limit.per_second * limit.window, limit.per_second)
        self._window = limit.window
        self._now = self._fast_at = -math.inf

    def pace(self, text_size: int, sent_at: float) -> Pace:
        self._now = now = max(self._now, sent_at)
        if not self._allowance.take(now, text_size):
            self._fast_at = now
            return Pace.FAST
        return Pace.LULL if now - self._fast_at < self._window else Pace.CALM
