"""A list of outputs that dates its changes, and can leave their content to the journal."""

from ..bounded import BoundedDict
from ..values import Json
from .output import Output

#: An area's content stays in memory up to this size. The rest is unloaded once it is stored.
_MAX_LOADED = 2**20
#: The end of a stream that can still grow stays in memory, for its last line.
LOADED_END = 20_000
_MAX_DISPLAYS = 10_000


class OutputList:
    """Outputs in order. It changes in three ways only: `append`, `truncate` and `note_change`."""

    def __init__(self) -> None:
        self.items: list[Output] = []
        #: Counts changes. Each output has the counts at which it was added and last changed.
        self.clock = 0
        #: The displays that have been redrawn, the latest last.
        self.redrawn: dict[Output, None] = {}
        #: The displays that have an id, by which they can be redrawn.
        self.displays: BoundedDict[Output, str] = BoundedDict(_MAX_DISPLAYS)
        self.text_size = self.rich_size = self.loaded_size = 0
        self.max_loaded = _MAX_LOADED
        self._loaded: dict[Output, None] = {}

    @property
    def size(self) -> int:
        return self.text_size + self.rich_size

    @property
    def is_in_memory(self) -> bool:
        return self.loaded_size == self.size

    def __contains__(self, item: Output) -> bool:
        return item.position < len(self.items) and self.items[item.position] is item

    def append(self, item: Output) -> None:
        self.clock += 1
        item.position, item.added_at, item.changed_at = len(self.items), self.clock, self.clock
        self.items.append(item)
        self._count(item, 1)
        if item.display_id:
            self.displays[item] = item.display_id

    def truncate(self, length: int) -> list[Output]:
        """Removes the outputs from position `length` on, and returns them."""
        removed = self.items[length:]
        del self.items[length:]
        for item in removed:
            self._count(item, -1)
            self.redrawn.pop(item, None)
            self.displays.pop(item, None)
        return removed

    def redraw(self, item: Output, fields: Json, size: int) -> None:
        self._count(item, -1)
        item.fill(fields, size)
        self._count(item, 1)
        self.clock += 1
        item.changed_at = self.clock
        self.redrawn.pop(item, None)
        self.redrawn[item] = None

    def note_change(self, stream: Output) -> None:
        """Updates the sizes and the clock, after the last output's text has changed."""
        assert stream.text is not None
        growth, stream.size = len(stream.text) - stream.size, len(stream.text)
        self.text_size += growth
        self.loaded_size += growth
        self.clock += 1
        stream.changed_at = self.clock

    def unload(self, clock: int, count: int, offset: int, keep_from: int) -> None:
        """Frees the oldest content that the journal has, until little is left in memory.

        The journal has the first `count` outputs as they were at `clock`, and the last of those up
        to `offset`. Outputs from position `keep_from` on stay.
        """
        if self.loaded_size <= self.max_loaded:
            return
        for item in list(self._loaded):
            if item.added_at > clock or item.position >= keep_from:
                continue
            self._count(item, -1)
            can_grow = item.stream is not None and item is self.items[-1]
            if item.changed_at <= clock and not can_grow:
                item.unload()
            elif item.text is not None and item.position == count - 1:
                item.text.unload(min(offset, item.text.finished_size - LOADED_END))
            self._count(item, 1)
            if self.loaded_size <= self.max_loaded:
                return

    def _count(self, item: Output, sign: int) -> None:
        if item.is_rich:
            self.rich_size += sign * item.weight
        else:
            self.text_size += sign * item.weight
        self.loaded_size += sign * item.loaded_weight
        if sign > 0 and item.is_loaded:
            self._loaded[item] = None
        else:
            self._loaded.pop(item, None)
