"""The reducer: a kernel's messages in, nbformat outputs out, as JupyterLab would have them."""

import json
import math
from dataclasses import asdict, dataclass

from ..values import Json, as_text, one_line, well_formed
from .limits import FLOOD_SIZE, MAX_COUNT, Limits, Pace
from .output import Output, note_output, output_fields
from .output_list import LOADED_END, OutputList

OUTPUT_TYPES = frozenset(
    {"stream", "display_data", "execute_result", "error", "clear_output", "update_display_data"}
)


@dataclass
class _Tail:
    """The latest outputs of a cell that floods or is full. The older of them are cut."""

    #: The position of its first output. Once something is cut, a note stands just before.
    start: int
    #: The cell is at its limit. Otherwise only streams are cut, and only while they flood.
    is_full: bool
    #: The sizes of all that comes before it.
    text_before: int
    rich_before: int
    #: What its note states: characters of streams, and other outputs.
    cut_text: int = 0
    cut_outputs: int = 0

    @property
    def has_note(self) -> bool:
        return bool(self.cut_text or self.cut_outputs)


class OutputArea(OutputList):
    """The outputs of one cell or Output widget. A flood, or what passes the limit, is cut."""

    def __init__(self, limit: int | None) -> None:
        super().__init__()
        self.shortened = False
        #: Characters that were cut.
        self.omitted = 0
        #: The user cleared this many outputs from the cell's start. The job still has them.
        self.hidden = 0
        #: Bytes of stream text that the cell's log lacks.
        self.log_gap = 0
        self._limits = Limits.of(limit)
        #: Characters that are missing although they were no flood, or the log lacks them too.
        self._lost = 0
        self._tail: _Tail | None = None
        self._clear_next = False
        self._open_stream: str | None = None

    def checkpoint(self) -> Json:
        """Returns what `restored` needs beside the outputs themselves."""
        last_text = self.items[-1].text if self.items else None
        return {
            "bounds": [self.shortened, self.omitted],
            "lost": self._lost,
            "tail": self._tail and asdict(self._tail),
            "clear_next": self._clear_next,
            "open_stream": self._open_stream,
            "column": None if last_text is None else last_text.column,
            "hidden": self.hidden,
            "displays": [(item.position, name) for item, name in self.displays.items()],
        }

    @classmethod
    def restored(cls, limit: int | None, outputs: list[Json], checkpoint: Json) -> "OutputArea":
        """Rebuilds an area from a checkpoint, to take further messages as the original would."""
        area = cls(limit)
        for output in outputs:
            if "text" in output:
                area._open_stream = None
                area._write(output["name"], output["text"])
            else:
                area.append(Output.with_fields(output, _size_of(output)))
        if not checkpoint:
            return area
        area.shortened, area.omitted = checkpoint["bounds"][:2]
        area._lost, tail = checkpoint.get("lost", 0), checkpoint.get("tail")
        area._tail = _Tail(**tail) if tail else None
        area._clear_next, area._open_stream = checkpoint["clear_next"], checkpoint["open_stream"]
        area.hidden = checkpoint["hidden"]
        if area.items and (last_text := area.items[-1].text) is not None:
            last_text.seek(checkpoint["column"])
        for at, display_id in checkpoint["displays"]:
            area.name_display(area.items[at], display_id)
        return area

    @property
    def dropped(self) -> int:
        """Characters that are missing, other than a flood or limited text that the log has."""
        return self._lost + min(max(0, self.omitted - self._lost), self.log_gap)

    @property
    def tail_start(self) -> int:
        """Outputs from this position on may yet be cut, and so must stay in memory."""
        return self._tail.start if self._tail else len(self.items)

    def to_json(self) -> list[Json]:
        """Returns the outputs as nbformat has them. The area must be `is_in_memory`."""
        return [item.to_json() for item in self.items]

    def add(
        self, msg_type: str, content: Json, size: int = 0, pace: Pace = Pace.CALM
    ) -> Output | None:
        """Applies any message of `OUTPUT_TYPES` but an update. `size` is that of `content`."""
        if msg_type == "clear_output":
            self.clear(wait=bool(content.get("wait")))
            return None
        if self._clear_next:
            self.clear()
        if pace is Pace.CALM:
            self.end_flood()
        if msg_type == "stream":
            name = well_formed(as_text(content.get("name")) or "stdout")
            item, unchanged = self._write(name, content.get("text"))
        else:
            item, unchanged = Output.with_fields(output_fields(msg_type, content), size), 0
            self.append(item)
            self._open_stream = None
        self._bound(item, unchanged, pace is Pace.FAST)
        return item

    def name_display(self, item: Output, display_id: str) -> None:
        item.display_id = self.displays[item] = display_id

    def update(self, item: Output, content: Json, size: int) -> bool:
        """Redraws a display, if it is still here."""
        if item not in self:
            return False
        kind = {"output_type": item.fields["output_type"]}
        before = self.text_size, self.rich_size
        self.redraw(item, item.fields | output_fields("display_data", content) | kind, size)
        if self._tail and item.position < self._tail.start:
            self._tail.text_before += self.text_size - before[0]
            self._tail.rich_before += self.rich_size - before[1]
        return True

    def clear(self, wait: bool = False) -> None:
        self._open_stream = None
        self._clear_next = wait
        if not wait:
            self.truncate(0)
            self.omitted = self._lost = self.hidden = 0
            self._tail = None

    def hide(self) -> None:
        self._open_stream = self._tail = None
        self.hidden = len(self.items)

    def end_flood(self) -> None:
        """Stops cutting: from now on, what a flood has left is kept like any other output."""
        if self._tail and not self._tail.is_full:
            self._tail = None

    def note_lost(self, size: int) -> None:
        """Counts output that never reached the area."""
        self._lost += size

    def drop_unloaded(self) -> None:
        """Puts a note in the place of all that only the journal had, which has lost its file."""
        if self.is_in_memory:
            return
        lost, kept = self.size - self.loaded_size, []
        for item in self.truncate(0):
            if item.stream is not None and item.text is not None:
                kept.append(Output.with_text(item.stream, item.text.split(item.text.unloaded)))
            elif item.is_loaded:
                kept.append(item)
        note = note_output(f"{lost:,} characters of output were lost with the journal's file.")
        for item in (Output.with_fields(note, 0), *kept):
            self.append(item)
        self.omitted += lost
        self._lost += lost
        self.hidden, self._tail = 0, None

    def last_line(self) -> str | None:
        for item in reversed(self.items[-5:]):
            if item.text is not None:
                text = item.text.read(max(0, item.text.finished_size - LOADED_END))
            elif item.is_rich or not item.size:
                continue
            else:
                text = as_text(item.fields.get("data", {}).get("text/plain")) or ""
            for line in reversed(text.rstrip().rsplit("\n", 5)):
                if plain := one_line(line):
                    return plain
        return None

    def _write(self, name: str, text: object) -> tuple[Output, int]:
        """Appends to a stream. Returns it, and how much of its text had been finished before."""
        if name != self._open_stream:
            self.append(Output(name))
            self._open_stream = name
        item = self.items[-1]
        assert item.text is not None
        finished = item.text.finished_size
        item.text.write("".join(map(str, text)) if isinstance(text, list) else as_text(text) or "")
        self.note_change(item)
        return item, finished

    def _room(self, is_rich: bool) -> float:
        """Returns how much more of one kind fits before a tail must begin. It may be negative."""
        limits = self._limits
        if len(self.items) > MAX_COUNT:
            return -math.inf
        own = limits.rich - self.rich_size if is_rich else limits.text - self.text_size
        tail = limits.rich_tail if is_rich else limits.text_tail
        return min(own, limits.total - self.size) - 2 * tail

    def _bound(self, item: Output, unchanged: int, is_fast: bool) -> None:
        """Cuts a flood or an excess. `item` is the last output, whose `unchanged` start stays."""
        limits, room = self._limits, self._room(item.is_rich)
        if self._tail is None:
            flood_room = FLOOD_SIZE - 2 * limits.text_tail - self.text_size
            # A limit that someone has set says alone how much is kept.
            may_cut = is_fast and limits.total < math.inf
            if (excess := -(min(room, flood_room) if may_cut else room)) <= 0:
                return
            self._begin_tail(item, unchanged, excess)
        tail = self._tail
        assert tail is not None
        tail.is_full |= room < 0
        is_long = (
            self.text_size - tail.text_before > 2 * limits.text_tail
            or self.rich_size - tail.rich_before > 2 * limits.rich_tail
        )
        if is_long and (is_fast or self._is_past_limit()):
            self._cut(tail)

    def _is_past_limit(self) -> bool:
        limits = self._limits
        return (
            self.text_size > limits.text
            or self.rich_size > limits.rich
            or self.size > limits.total
            or len(self.items) > MAX_COUNT
        )

    def _begin_tail(self, item: Output, unchanged: int, excess: float) -> None:
        """Begins a tail at `item`, or at the lines of a stream that do not fit."""
        if item.stream is not None and item.text is not None:
            fitting = item.text.read(unchanged, int(max(unchanged, item.size - excess)))
            length = fitting.rfind("\n") + 1
            # A line that is longer than a tail is split.
            length = len(fitting) if len(fitting) - length > self._limits.text_tail else length
            if unchanged + length:
                rest = Output.with_text(item.stream, item.text.split(unchanged + length))
                self.note_change(item)
                self.append(item := rest)
        text, rich = (0, item.weight) if item.is_rich else (item.weight, 0)
        self._tail = _Tail(item.position, False, self.text_size - text, self.rich_size - rich)

    def _cut(self, tail: _Tail) -> None:
        """Cuts a tail down to its end. Plots and tracebacks before that stay if there is room."""
        middle = self.truncate(tail.start)
        self.truncate(tail.start - tail.has_note)
        end = self._take_end(middle)
        for item in middle:
            is_stream = item.stream is not None
            may_stay = not is_stream or (tail.is_full and not tail.cut_text)
            if may_stay and item.weight <= self._room(item.is_rich):
                self.append(item)
                continue
            self.omitted += item.size
            if not is_stream or (tail.is_full and self._limits.total < math.inf):
                self._lost += item.size
            tail.cut_text += item.size if is_stream else 0
            tail.cut_outputs += not is_stream
        if tail.has_note:
            self.append(Output.with_fields(note_output(self._describe(tail)), 0))
            self.shortened = True
        tail.start = len(self.items)
        tail.text_before, tail.rich_before = self.text_size, self.rich_size
        for item in end:
            self.append(item)

    def _take_end(self, items: list[Output]) -> list[Output]:
        """Removes and returns the last outputs that fit a tail. The very last always does."""
        text_left, rich_left = self._limits.text_tail, self._limits.rich_tail
        end: list[Output] = []
        while items:
            item = items[-1]
            if item.stream is not None and item.text is not None and item.size > text_left > 0:
                start = item.size - text_left
                start += item.text.read(start).find("\n", 0, -1) + 1
                end.append(Output.with_text(item.stream, item.text.split(start)))
                item.size = len(item.text)
                break
            if end and item.weight > (rich_left if item.is_rich else text_left):
                break
            rich_left -= item.weight if item.is_rich else 0
            text_left -= 0 if item.is_rich else item.weight
            end.append(items.pop())
        return end[::-1]

    def _describe(self, tail: _Tail) -> str:
        outputs = f"{tail.cut_outputs:,} output{'s' if tail.cut_outputs > 1 else ''}"
        if not tail.cut_text:
            return f"{outputs} left out."
        left_out = f"{tail.cut_text:,} characters left out"
        left_out += f", and {outputs} besides." if tail.cut_outputs else "."
        share = "some of " if self.log_gap else ""
        return f"{left_out} Vigil's full log has {share}the text."


def _size_of(output: Json) -> int:
    """Estimates the size of an output's message. Encoding large images again would take long."""
    values = output.get("data", {}).values()
    if values and all(isinstance(each, str) for each in values):
        return sum(map(len, values))
    return len(json.dumps(output))
