"""The reducer: a kernel's messages in, nbformat outputs out, as JupyterLab would have them."""

import json

from .output import OVERHEAD, Output, output_fields
from .values import Json, as_text, one_line

OUTPUT_TYPES = frozenset(
    {"stream", "display_data", "execute_result", "error", "clear_output", "update_display_data"}
)

#: Images, HTML and the like may take this many times the limit on text.
_RICH_ALLOWANCE = 20
#: The tail gets this share of the limit, and the head the rest. Pages redraw a tail as it moves.
_TAIL_SHARE = 50
#: Plots and tracebacks that are kept from between head and tail.
_MAX_RESCUED = 2000


class OutputArea:
    """The outputs of one cell or Output widget. Past `limit`, its head and a moving tail."""

    def __init__(self, limit: int) -> None:
        self.items: list[Output] = []
        self.shortened = False
        self.omitted = 0
        self._limit = limit
        self._gap: Output | None = None
        self._max_head_length = 0
        self._weight = self._rich_size = 0
        self._trim_at = limit
        self._clear_next = False
        self._open_stream: str | None = None

    def checkpoint(self) -> Json:
        """Returns what `restored` needs beside the outputs themselves."""
        items = self.items
        last_text = items[-1].text if items else None
        return {
            "gap": items.index(self._gap) if self._gap in items else None,
            "bounds": [self.shortened, self.omitted, self._max_head_length, self._trim_at],
            "clear_next": self._clear_next,
            "open_stream": self._open_stream,
            "column": None if last_text is None else last_text.column,
            "hidden": sum(item.hidden for item in items),
            "displays": [(at, each.display_id) for at, each in enumerate(items) if each.display_id],
        }

    @classmethod
    def restored(cls, limit: int, outputs: list[Json], checkpoint: Json) -> "OutputArea":
        """Returns an area that takes further messages as the original would have."""
        area = cls(limit)
        for output in outputs:
            fields = {key: value for key, value in output.items() if key != "text"}
            item = Output(fields, 0 if "text" in output else len(json.dumps(fields)))
            if item.text is not None:
                item.text.write(output["text"])
            area._append(item)
        if not checkpoint:
            return area
        area.shortened, area.omitted, area._max_head_length, area._trim_at = checkpoint["bounds"]
        area._clear_next, area._open_stream = checkpoint["clear_next"], checkpoint["open_stream"]
        items = area.items
        area._gap = None if checkpoint["gap"] is None else items[checkpoint["gap"]]
        if items and (last_text := items[-1].text) is not None:
            last_text.seek(checkpoint["column"])
        for item in items[: checkpoint["hidden"]]:
            item.hidden = True
        for at, display_id in checkpoint["displays"]:
            items[at].display_id = display_id
        return area

    @property
    def size(self) -> int:
        return self._weight + self._rich_size

    def to_json(self) -> list[Json]:
        return [item.to_json() for item in self.items]

    @property
    def shown(self) -> list[Output]:
        return [item for item in self.items if not item.hidden]

    def add(self, msg_type: str, content: Json, size: int = 0) -> Output | None:
        """Takes any message of `OUTPUT_TYPES` but an update. `size` is that of `content`."""
        if msg_type == "clear_output":
            self.clear(wait=bool(content.get("wait")))
            return None
        if self._clear_next:
            self.clear()
        if msg_type == "stream":
            item = self._write(as_text(content.get("name")) or "stdout", content.get("text"))
        else:
            item = self._append(Output(output_fields(msg_type, content), size))
            self._open_stream = None
        self._bound()
        return item

    def update(self, item: Output, content: Json, size: int) -> bool:
        """Redraws a display, if it is still here."""
        if item not in self.items:
            return False
        self._count(item, -1)
        kind = {"output_type": item.fields["output_type"]}
        item.fill(item.fields | output_fields("display_data", content) | kind, size)
        self._count(item, 1)
        self._bound()
        return True

    def clear(self, wait: bool = False) -> None:
        self._open_stream = None
        self._clear_next = wait
        if not wait:
            self.items = []
            self._weight = self._rich_size = self.omitted = 0
            self._gap = None
            self._trim_at = self._limit

    def hide(self) -> None:
        self._open_stream = None
        for item in self.items:
            item.hidden = True

    def last_line(self) -> str | None:
        for item in reversed(self.items[-5:]):
            if item.text is not None:
                text = item.text.since(max(0, item.text.finished_size - 20_000))
            elif item.rich_size or item is self._gap:
                continue
            else:
                text = as_text(item.fields.get("data", {}).get("text/plain")) or ""
            for line in reversed(text.rstrip().rsplit("\n", 5)):
                if plain := one_line(line):
                    return plain
        return None

    def _write(self, name: str, text: object) -> Output:
        if name != self._open_stream:
            self._append(Output({"output_type": "stream", "name": name}))
            self._open_stream = name
        item = self.items[-1]
        assert item.text is not None
        before = len(item.text)
        item.text.write("".join(map(str, text)) if isinstance(text, list) else as_text(text) or "")
        self._weight += len(item.text) - before
        return item

    def _append(self, item: Output) -> Output:
        self.items.append(item)
        self._count(item, 1)
        return item

    def _count(self, item: Output, sign: int) -> None:
        self._weight += sign * item.weight
        self._rich_size += sign * item.rich_size

    def _bound(self) -> None:
        if self._weight > self._trim_at or self._rich_size > self._limit * _RICH_ALLOWANCE:
            self._shorten()

    def _shorten(self) -> None:
        budget = max(self._limit // _TAIL_SHARE, 2 * OVERHEAD)
        rich_budget = self._limit * _RICH_ALLOWANCE // 3
        if self._gap is None:
            # The tail grows to twice its budget before it is cut again.
            head, rest = self._split_head(self._limit - 2 * budget, rich_budget)
            self._max_head_length = len(head) + _MAX_RESCUED
        else:
            at = self.items.index(self._gap)
            head, rest = self.items[:at], self.items[at + 1 :]
        middle, tail = self._split_tail(rest, budget, rich_budget)

        # The log holds only streams, so plots and tracebacks stay while there is room.
        room = rich_budget - sum(item.rich_size for item in head)
        for item in middle:
            size = item.weight if item.fields["output_type"] == "error" else item.rich_size
            if 0 < size <= room and len(head) < self._max_head_length:
                room -= size
                head.append(item)
            else:
                self.omitted += item.weight - OVERHEAD + item.rich_size

        if self.omitted or middle or self._gap:
            note = f"… {self.omitted:,} characters left out. Vigil's full log has the text. …"
            fields = output_fields("display_data", {"data": {"text/plain": note}})
            self._gap = self._gap or Output(fields)
            self._gap.fill(fields, len(note))
            self.items = [*head, self._gap, *tail]
            self.shortened = True
        self._weight = sum(item.weight for item in self.items)
        self._rich_size = sum(item.rich_size for item in self.items)
        self._trim_at = self._weight + budget

    def _split_head(self, budget: int, rich_budget: int) -> tuple[list[Output], list[Output]]:
        at = 0
        for item in self.items[:-1]:
            if item.weight > budget or item.rich_size > rich_budget:
                break
            budget -= item.weight
            rich_budget -= item.rich_size
            at += 1
        head, rest = self.items[:at], self.items[at:]
        first = rest[0]
        if first.text is not None and len(first.text) > budget > 0:
            start = str(first.text)[:budget]
            start = start[: start.rfind("\n") + 1] or start
            piece = Output(first.fields)
            piece.hidden = first.hidden
            assert piece.text is not None
            piece.text.write(start)
            head.append(piece)
            first.text.drop_start(len(start))
            first.version += 1
        return head, rest

    def _split_tail(
        self, items: list[Output], budget: int, rich_budget: int
    ) -> tuple[list[Output], list[Output]]:
        """The last output stays whatever its size, so that a traceback always shows."""
        at = len(items)
        for item in reversed(items):
            if item.text is not None and len(item.text) > budget > 0:
                end = str(item.text)[-budget:]
                kept = len(end) - (end.find("\n", 0, -1) + 1)
                self.omitted += len(item.text) - kept
                item.text.drop_start(len(item.text) - kept)
                item.version += 1
                at -= 1
                break
            if at < len(items) and (item.weight > budget or item.rich_size > rich_budget):
                break
            budget -= item.weight
            rich_budget -= item.rich_size
            at -= 1
        return items[:at], items[at:]
