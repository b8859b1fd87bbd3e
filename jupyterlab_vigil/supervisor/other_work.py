"""Shell requests other than queued cells, such as a widget's callback.

A cell is kept out of the kernel until these are done: only so can it still be cancelled.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ..core.messages import Message
from ..timer import Timer
from .line import Line

_FIRST_PROBE_DELAY = 0.25
_MAX_OPEN = 10_000


@dataclass
class _Open:
    number: int
    #: The channels on which its end is yet to be heard.
    channels: set[str]


class OtherWork:
    """The requests that are under way, in the order in which they were sent."""

    def __init__(self, line: Line, on_done: Callable[[], None]) -> None:
        self._line = line
        self._on_done = on_done
        self._open: dict[str | None, _Open] = {}
        self._count = 0
        #: The last request that the next cell waits for. Later ones cannot starve it.
        self._awaited: int | None = None
        self._probe_delay = _FIRST_PROBE_DELAY
        self._timer = Timer(self._probe)

    def began(self, msg_id: str | None, has_reply: bool = False) -> None:
        self._count += 1
        channels = {"iopub", "shell"} if has_reply else {"iopub"}
        self._open.setdefault(msg_id, _Open(self._count, channels))
        if len(self._open) > _MAX_OPEN:
            del self._open[next(iter(self._open))]

    def hear(self, message: Message) -> None:
        work = self._open.get(message.parent_id)
        if work is None or not (message.channel == "shell" or message.status == "idle"):
            return
        work.channels.discard(message.channel)
        if not work.channels:
            del self._open[message.parent_id]
            if self._awaited is not None:
                self._on_done()

    def holds_up_next_cell(self) -> bool:
        if self._awaited is None:
            self._awaited, self._probe_delay = self._count, _FIRST_PROBE_DELAY
        if self._open and next(iter(self._open.values())).number <= self._awaited:
            self._timer.ensure(self._probe_delay)
            return True
        self.stop_waiting()
        return False

    def stop_waiting(self) -> None:
        self._awaited = None
        self._timer.cancel()

    def clear(self) -> None:
        self._open.clear()
        self.stop_waiting()

    def _probe(self) -> None:
        """Not every kernel says `idle` after every request."""
        count = self._count

        def on_answer(channel: str) -> None:
            for work in self._open.values():
                if work.number <= count:
                    work.channels.discard(channel)
            self._open = {key: work for key, work in self._open.items() if work.channels}
            self._on_done()

        self._line.probe(on_answer)
        self._probe_delay *= 2
        self._timer.start(self._probe_delay)
