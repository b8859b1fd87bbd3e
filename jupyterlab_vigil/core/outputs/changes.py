"""Changes to a list of outputs, so that a reader pays for what is new and no more."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise, takewhile
from operator import attrgetter
from typing import Literal, NamedTuple

from ..values import Json
from .output import OVERHEAD, Output, stream_output
from .output_list import OutputList

Op = Literal["add", "set", "append", "redraw"]
_NEW: tuple[Op, int] = ("add", 0)


class Mark(NamedTuple):
    """What one reader has: the first `length` outputs, as they were at `clock`."""

    clock: int = 0
    length: int = 0
    #: If the last of them is a stream: its text up to `offset`, then its open line, where known.
    offset: int = 0
    line: str | None = ""


class Change(NamedTuple):
    """One output, or the characters from `start` to `end` of a stream."""

    op: Op
    position: int
    #: None if only the journal has it.
    content: Json | str | None
    stream: str | None = None
    start: int = 0
    end: int = 0

    def to_json(self, first: int = 0) -> Json:
        """Returns the change as pages get it. `first` is the first position that they show."""
        index, content = self.position - first, self.content
        if self.op in ("append", "redraw"):
            return {"op": self.op, "index": index, "text": content}
        output = content if self.stream is None else stream_output(self.stream, str(content))
        return {"op": self.op, "output": output} | ({"index": index} if self.op == "set" else {})


@dataclass(frozen=True)
class Difference:
    """What brings a reader to `mark`: keep its first `kept` outputs, then apply `changes`."""

    kept: int
    changes: list[Change]
    mark: Mark
    #: About how many characters were added.
    size: int
    #: False if more is left, since the budget ran out.
    is_complete: bool

    @property
    def needs_journal(self) -> bool:
        return any(change.content is None for change in self.changes)


def difference(
    outputs: OutputList, mark: Mark, first: int = 0, budget: float = math.inf
) -> Difference:
    """Returns the changes since `mark` from position `first` on, of about `budget` characters."""
    items = outputs.items
    unmoved = bisect_right(items, mark.clock, key=attrgetter("added_at"))
    kept = max(first, min(mark.length, unmoved))
    redrawn = takewhile(lambda item: item.changed_at > mark.clock, reversed(outputs.redrawn))
    changes = [_whole("set", item) for item in redrawn if first <= item.position < kept]
    size = 0
    may_have_grown = first < kept == mark.length and items[kept - 1].stream is not None
    for position in range(kept - may_have_grown, len(items)):
        item = items[position]
        if size >= budget:
            return Difference(kept, changes, _mark_after(outputs, position), size, False)
        if item.stream is None:
            changes.append(_whole("add", item))
            size += item.weight
            continue
        op, start = _NEW if position >= kept else _resume(item, mark)
        last = start + budget - size
        length = _finished_size(item) + (0 if item.text is None else len(item.text.line))
        end = length if last >= _finished_size(item) else int(last)
        size += OVERHEAD + end - start
        changes += _text_changes(op, item, start, end)
        if end < length:
            return Difference(kept, changes, Mark(outputs.clock, position + 1, end), size, False)
    return Difference(kept, changes, _mark_after(outputs, len(items)), size, True)


def _whole(op: Op, item: Output) -> Change:
    return Change(op, item.position, item.fields if item.is_loaded else None)


def _mark_after(outputs: OutputList, length: int) -> Mark:
    last = outputs.items[length - 1] if length else None
    if last is None or last.stream is None:
        return Mark(outputs.clock, length)
    line = "" if last.text is None else last.text.line
    return Mark(outputs.clock, length, _finished_size(last), line)


def _finished_size(stream: Output) -> int:
    return stream.size if stream.text is None else stream.text.finished_size


def _resume(stream: Output, mark: Mark) -> tuple[Op, int]:
    """Returns how to go on with a stream of which the reader has a part, and from where."""
    text, offset, line = stream.text, mark.offset, mark.line
    if line == "":
        return "append", offset
    if line and text is not None and offset >= text.unloaded:
        end = offset + len(line)
        if text.read(offset, end) == line:
            return "append", end
    return "redraw", offset


def _text_changes(op: Op, stream: Output, start: int, end: int) -> Iterator[Change]:
    """Yields a stream's changes. The open line comes alone, so that a redraw replaces it whole."""
    text = stream.text
    unloaded = stream.size if text is None else text.unloaded
    inner = {cut for cut in (unloaded, _finished_size(stream)) if start < cut < end}
    if start == end and op != "append":
        yield Change(op, stream.position, "", stream.stream, start, end)
    for left, right in pairwise(sorted({start, *inner, end})):
        content = None if text is None or right <= unloaded else text.read(left, right)
        yield Change(op, stream.position, content, stream.stream, left, right)
        op = "append"


def replay(changes: Iterable[Json]) -> list[Json]:
    """Returns the outputs that `changes` build from none."""
    outputs: list[tuple[Json, list[str]]] = []
    for change in changes:
        op = change["op"]
        if op == "remove":
            del outputs[change["index"]]
        elif op in ("add", "set"):
            at = change.get("index", len(outputs))
            outputs[at : at + 1] = [(change["output"], [change["output"].get("text", "")])]
        else:
            parts = outputs[change["index"]][1]
            while op == "redraw" and parts:
                last = parts.pop()
                if "\n" in last:
                    parts.append(last[: last.rfind("\n") + 1])
                    break
            parts.append(change["text"])
    return [
        {**output, "text": "".join(parts)} if "text" in output else output
        for output, parts in outputs
    ]
