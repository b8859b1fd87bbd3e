"""Combines the bars of one execution, nested or one after another, into one steady figure."""

from dataclasses import dataclass

from ..reports import ProgressReport
from .patterns import BarReading

_MAX_DEPTH = 8
#: Seconds for which a bar that has ended still shows.
_LINGER = 2
#: A bar has stalled after so many of its longest steps without one, and at least so many seconds.
_STALL_STEPS, _LEAST_STALL = 3, 10


@dataclass(slots=True)
class _Bar:
    """One bar on the stack: its latest reading, and whether it is still in use."""

    reading: BarReading
    #: When its count last changed.
    moved_at: float
    #: Its author cleared or closed it.
    closed: bool = False
    #: It seems to have been left unfinished, because a later bar is advancing.
    abandoned: bool = False
    #: It is known to enclose later bars, even though they do not move the cursor up.
    outer: bool = False
    #: The cursor went up since it was last drawn.
    cursor_went_up: bool = False
    #: Its line was ended, as when a loop is left by `break`.
    line_ended: bool = False

    @property
    def full(self) -> bool:
        return self.reading.total is not None and self.reading.done >= self.reading.total


class BarStack:
    """The bars of one execution, outermost first, and their overall progress."""

    def __init__(self) -> None:
        self._stack: list[_Bar] = []
        self._root: _Bar | None = None
        self._fraction: float | None = None
        self._first = (0.0, 0.0)
        self._eta: float | None = None
        self._eta_at = 0.0
        self._last_drawn: _Bar | None = None
        #: When any bar last moved or was drawn, other text was printed, and the root bar ended.
        self._moved_at = self._drawn_at = self._printed_at = 0.0
        self._ended_at: float | None = None
        self._longest_step = 0.0

    def update(self, reading: BarReading, now: float, below: bool = False) -> None:
        """Applies a reading. `below` says that the bar was drawn right after a newline."""
        bar = self._find(reading, below)
        if bar is None or reading.done != bar.reading.done or reading.total is None:
            self._longest_step = max(self._longest_step, now - self._moved_at)
            self._moved_at = now
        if bar is None:
            if self._has_gone(now):
                self._stack.clear()
            if reading.cursor and not below and self._stack:
                # It was drawn over the last bar, so that one is still open: a closed bar
                # would have ended its line.
                self._stack[-1].outer = True
            self._push(bar := _Bar(reading, now))
        else:
            self._move(bar, reading, now)
        self._last_drawn, self._drawn_at = bar, now
        self._recompute(now)
        self._note_end(now)

    def has_room_for(self, key: str) -> bool:
        """Whether a bar with this key would show in the figure, which has a greatest depth."""
        stack = self._stack
        if len(stack) < _MAX_DEPTH or stack[-1].full or stack[-1].closed:
            return True
        return key in [bar.reading.key for bar in stack]

    def cursor_up(self, now: float) -> None:
        """Notes that the cursor moved up, which means that the last bar drawn is nested."""
        for bar in self._stack:
            bar.cursor_went_up, bar.line_ended = True, False
        self._note_end(now)

    def end_line(self, now: float) -> None:
        """Notes a newline right after the last bar drawn, which is how tqdm closes one."""
        if self._last_drawn and self._last_drawn.reading.cursor:
            self._last_drawn.line_ended = True
            self._note_end(now)

    def note_text(self, now: float) -> None:
        """Notes that something was printed. A bar that has stalled gives way to it."""
        self._printed_at = now

    def close(self, now: float, key: str | None = None) -> None:
        """Ends the bar with `key`, or else the innermost one that tqdm drew as text."""
        for bar in reversed(self._stack):
            if bar.reading.key == key and (key or bar.reading.cursor):
                bar.closed = True
                break
        self._note_end(now)

    def current(self, now: float) -> ProgressReport | None:
        """Returns the progress, or None after the end. An overdue or stalled bar has no `eta`."""
        root = self._root
        if root is None or self._has_gone(now):
            return None
        steps_left = max(1, (root.reading.total or 0) - root.reading.done)
        step = max(self._longest_step, (self._eta or 0) / steps_left)
        has_stalled = now - self._moved_at > max(_LEAST_STALL, _STALL_STEPS * step)
        if has_stalled and self._printed_at > self._drawn_at:
            return None
        left = (self._eta or 0) - (now - self._eta_at)
        is_known = self._eta and left > 0 and not has_stalled and self._ended_at is None
        eta = left if is_known else None
        return {"fraction": self._fraction, "label": root.reading.label, "eta": eta}

    def _has_gone(self, now: float) -> bool:
        return self._ended_at is not None and now - self._ended_at > _LINGER

    def _note_end(self, now: float) -> None:
        root = self._root
        if not (root and (self._fraction == 1 or root.closed or root.line_ended)):
            self._ended_at = None
        elif self._ended_at is None:
            self._ended_at = now

    def _find(self, reading: BarReading, below: bool) -> _Bar | None:
        if reading.key:
            return next((bar for bar in self._stack if bar.reading.key == reading.key), None)
        alike = [
            bar
            for bar in self._stack
            if (bar.reading.kind, bar.reading.total) == (reading.kind, reading.total)
            and not bar.reading.key
        ]
        named = [bar for bar in alike if bar.reading.label == reading.label]
        if reading.kind == "rich":
            # rich redraws all of its tasks each time, and only their labels differ.
            alike = named or [bar for bar in alike if bar.reading.total != 100]
        else:
            alike = named or alike
        if not alike or not reading.cursor or reading.done == reading.total:
            return alike[-1] if alike else None
        if not below:
            return alike[0]
        if reading.done == 0 and reading.total and alike[-1] is self._stack[0]:
            return None
        going = [bar for bar in alike if not (bar.full or bar.closed)]
        return (going or alike)[-1]

    def _push(self, bar: _Bar) -> None:
        stack = self._stack
        while stack and (stack[-1].full or stack[-1].closed or len(stack) >= _MAX_DEPTH):
            ended = stack.pop()
            if ended.full and len(stack) == 1 and self._fraction == 1:
                stack.clear()
        if stack and stack[-1].reading.kind == bar.reading.kind and not _nests(bar.reading):
            stack.pop()
        stack.append(bar)

    def _move(self, bar: _Bar, reading: BarReading, now: float) -> None:
        index = self._stack.index(bar)
        before, bar.reading, bar.closed = bar.reading, reading, False
        if reading.done != before.done or reading.total is None:
            bar.moved_at = now
            del self._stack[index + 1 :]
            bar.outer = bar.outer or bar.abandoned
            bar.abandoned = False
            if reading.cursor and not bar.cursor_went_up and not bar.full:
                for other in self._stack[:index]:
                    other.abandoned = other.reading.cursor and not other.outer
        bar.cursor_went_up = bar.line_ended = False
        if bar is self._root and (reading.done < before.done or reading.total != before.total):
            self._root = None

    def _recompute(self, now: float) -> None:
        live = [bar for bar in self._stack if not bar.abandoned]
        root = live[0]
        fraction = 0.0
        for bar in reversed(live):
            total = bar.reading.total
            fraction = min(1.0, (bar.reading.done + fraction) / total) if total else 0.0
        if root is not self._root:
            self._root, self._fraction, self._eta = root, None, None
            self._first, self._longest_step, self._ended_at = (fraction, now), 0, None
        if not root.reading.total:
            return
        advanced = self._fraction is None or fraction > self._fraction
        if advanced:
            self._fraction = fraction
        first, since = self._first
        if root.reading.eta is not None:
            self._eta, self._eta_at = root.reading.eta, root.moved_at
        elif advanced and fraction > first and now > since:
            self._eta, self._eta_at = (1 - fraction) * (now - since) / (fraction - first), now


def _nests(reading: BarReading) -> bool:
    """Returns whether a bar can be nested inside another of its own kind."""
    return reading.cursor or reading.kind in ("rich", "widget")
