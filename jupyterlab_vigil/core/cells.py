"""Finds the cell that an execution came from, though ids may be missing, new or repeated."""

from collections import defaultdict
from collections.abc import Sequence

from .values import Json


class CellIndex:
    def __init__(self, cells: Sequence[Json]) -> None:
        self._sources = [cell.get("source", "") for cell in cells]
        self._by_id: dict[str | None, list[int]] = defaultdict(list)
        self._by_source: dict[str, list[int]] = defaultdict(list)
        self._is_code = [cell.get("cell_type") == "code" for cell in cells]
        for index, cell in enumerate(cells):
            self._by_id[cell.get("id")].append(index)
            if self._is_code[index]:
                self._by_source[self._sources[index]].append(index)

    def twin(self, index: int) -> Json:
        """A code cell's place among those with the same source."""
        twins = self._by_source[self._sources[index]]
        return {"nth": twins.index(index), "of": len(twins)}

    def find(self, cell_id: str | None, code: str, twin: Json | None) -> int | None:
        """None rather than a guess: output must never land in another cell."""
        named = self._by_id.get(cell_id, []) if cell_id else []
        if len(named) > 1:
            named = [index for index in named if self._sources[index] == code] or named
        if len(named) == 1:
            return named[0] if self._is_code[named[0]] else None
        twins = self._by_source.get(code, [])
        if twin and len(twins) == twin["of"] > twin["nth"]:
            return twins[int(twin["nth"])]
        return None
