"""Changes to a list of outputs, so that a reader pays for what is new and no more."""

from collections.abc import Iterable, Sequence

from .output import Output
from .values import Json


class OutputReader:
    """Remembers what one reader has, and returns the difference."""

    def __init__(self) -> None:
        self._seen: dict[Output, tuple[int, int, str]] = {}

    def changes(self, items: Sequence[Output]) -> list[Json]:
        """Outputs keep their order, so removals, insertions and edits say it all."""
        present = set(items)
        gone = [index for index, item in enumerate(self._seen) if item not in present]
        changes: list[Json] = [{"op": "remove", "index": index} for index in reversed(gone)]
        # Readers can add only at the end: from the first new output on, all is sent anew.
        kept = [item for item in self._seen if item in present]
        same = next((at for at, item in enumerate(kept) if item is not items[at]), len(kept))
        changes += ({"op": "remove", "index": at} for at in reversed(range(same, len(kept))))

        seen = {}
        for index, item in enumerate(items):
            text = item.text
            state = (item.version, 0, "")
            if text is not None:
                state = (item.version, text.finished_size, text.line)
            seen[item] = state
            if index >= same:
                changes.append({"op": "add", "output": item.to_json()})
                continue
            version, finished_size, line = before = self._seen[item]
            if version != item.version:
                changes.append({"op": "set", "index": index, "output": item.to_json()})
            elif text is not None and state != before:
                new = text.since(finished_size)
                if new.startswith(line):
                    changes.append({"op": "append", "index": index, "text": new[len(line) :]})
                else:
                    changes.append({"op": "redraw", "index": index, "text": new})
        self._seen = seen
        return changes


def replay(changes: Iterable[Json]) -> list[Json]:
    """The outputs that `changes` build from none."""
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
