"""A notebook's cells: which run, where parameters go, and which one an execution came from."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypedDict

from .values import Json, as_count, as_dict, as_text, well_formed

#: papermill's tags for the cell with the defaults, and for the one that it adds.
DEFAULTS_TAG, INJECTED_TAG = "parameters", "injected-parameters"


class DuplicateIndex(TypedDict):
    """A code cell's place among those with the same source, from 0, and how many there are."""

    nth: int
    of: int


class CellRef(TypedDict):
    """All that identifies a code cell."""

    cell_id: str | None
    code: str
    #: Its place among duplicates. Pages, the journal and checkpoints know it by this name.
    twin: DuplicateIndex | None


def parse_duplicate_index(value: object) -> DuplicateIndex | None:
    nth, of = (as_count(as_dict(value).get(key)) for key in ("nth", "of"))
    return None if nth is None or of is None else {"nth": nth, "of": of}


def parse_cell_ref(value: object) -> CellRef | None:
    fields = as_dict(value)
    if (code := as_text(fields.get("code"))) is None:
        return None
    cell_id = as_text(fields.get("cell_id"))
    return {
        "cell_id": cell_id,
        "code": well_formed(code),
        "twin": parse_duplicate_index(fields.get("twin")),
    }


def tags_of(cell: Json) -> list[str]:
    tags = as_dict(cell.get("metadata")).get("tags")
    return [str(tag) for tag in tags] if isinstance(tags, list) else []


def is_runnable(cell: Json) -> bool:
    """Whether a run of the whole notebook runs this cell."""
    skipped = "skip-execution" in tags_of(cell)
    source = cell.get("source")
    has_code = any(map(str.strip, map(str, source if isinstance(source, list) else [source or ""])))
    return cell.get("cell_type") == "code" and has_code and not skipped


def count_runnable(content: object) -> int:
    """Counts a notebook's runnable cells. It takes any JSON, so it can come before validation."""
    cells = as_dict(content).get("cells")
    return sum(map(is_runnable, map(as_dict, cells))) if isinstance(cells, list) else 0


def first_tagged(cells: list[Json], tag: str) -> int | None:
    return next((at for at, cell in enumerate(cells) if tag in tags_of(cell)), None)


def injection_place(cells: list[Json]) -> tuple[int, bool]:
    """Returns the index of the parameters' cell, and whether an earlier run has left it there."""
    if (earlier := first_tagged(cells, INJECTED_TAG)) is not None:
        return earlier, True
    defaults = first_tagged(cells, DEFAULTS_TAG)
    return 0 if defaults is None else defaults + 1, False


class CellIndex:
    """Finds a notebook's cells by id and source, though ids may be missing, new or repeated."""

    def __init__(self, cells: Sequence[Json]) -> None:
        self._ids: list[str | None] = [as_text(cell.get("id")) for cell in cells]
        self._known_ids = set(filter(None, self._ids))
        self._sources = [cell.get("source", "") for cell in cells]
        self._by_source: dict[str, list[int]] = defaultdict(list)
        self._by_id_and_source: dict[tuple[str | None, str], list[int]] = defaultdict(list)
        self._nth: dict[int, int] = {}
        for index, (cell, source) in enumerate(zip(cells, self._sources, strict=True)):
            if cell.get("cell_type") == "code":
                self._nth[index] = len(self._by_source[source])
                self._by_source[source].append(index)
                self._by_id_and_source[self._ids[index], source].append(index)

    def ref(self, index: int) -> CellRef:
        """Identifies the code cell at `index`."""
        source = self._sources[index]
        place: DuplicateIndex = {"nth": self._nth[index], "of": len(self._by_source[source])}
        return {"cell_id": self._ids[index], "code": source, "twin": place}

    def find(self, ref: CellRef) -> int | None:
        """Returns a cell with exactly this code, or None. An id only chooses among such cells."""
        cell_id, code, place = ref["cell_id"], ref["code"], ref["twin"]
        if cell_id in self._known_ids:
            named = self._by_id_and_source.get((cell_id, code), [])
            if len(named) < 2:
                return named[0] if named else None
        duplicates = self._by_source.get(code, [])
        if place and len(duplicates) == place["of"] > place["nth"]:
            return duplicates[place["nth"]]
        return None
