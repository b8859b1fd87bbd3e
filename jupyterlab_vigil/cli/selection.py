"""Which cells of a notebook a caller means."""

import re
from collections.abc import Sequence

from jupyterlab_vigil.core.cells import tags_of
from jupyterlab_vigil.core.plaintext import count
from jupyterlab_vigil.core.values import Json

from .errors import CommandError

#: The notebook whose kernel runs code for which the caller named none.
SCRATCH_PATH = "scratch.ipynb"

_INDEX = re.compile(r"-?\d{1,9}", re.ASCII)
_RANGE = re.compile(r"(-?\d{1,9})?\s*:\s*(-?\d{1,9})?", re.ASCII)


def select_cells(
    cells: list[Json], choices: Sequence[str], ids: Sequence[str] = (), tags: Sequence[str] = ()
) -> list[int]:
    """Returns the indices of the chosen code cells, in the notebook's order."""
    words = [word.strip() for choice in choices for word in choice.split(",") if word.strip()]
    words += [f"id:{each.strip()}" for each in ids] + [f"tag:{each.strip()}" for each in tags]
    chosen = {index for word in words for index in _matches(cells, word)}
    code = sorted(index for index in chosen if cells[index]["cell_type"] == "code")
    if not code:
        raise CommandError(f"No code cell among the cells chosen: {', '.join(words) or 'none'}")
    return code


def cell_index(cells: list[Json], cell: int | str) -> int:
    """Returns the index of one cell, given its index or its id."""
    found = _matches(cells, str(cell).strip())
    if len(found) != 1:
        raise CommandError(f"{cell!r} means {count(len(found), 'cell')}, not one")
    return found[0]


def _matches(cells: list[Json], word: str) -> list[int]:
    indices = range(len(cells))
    extent = f"the notebook has {count(len(cells), 'cell')}, counted from 0"
    if _INDEX.fullmatch(word) and -len(cells) <= int(word) < len(cells):
        return [indices[int(word)]]
    if bounds := _RANGE.fullmatch(word):
        start, stop = (None if each is None else int(each) for each in bounds.groups())
        if not indices[start:stop]:
            raise CommandError(f"The range {word} holds no cell: {extent}")
        return list(indices[start:stop])
    kind, _, name = word.partition(":") if word.startswith(("id:", "tag:")) else ("", "", word)
    by_id = [i for i in indices if kind != "tag" and cells[i].get("id") == name]
    by_tag = [i for i in indices if kind != "id" and name in tags_of(cells[i])]
    if by_id or by_tag:
        return by_id or by_tag
    if _INDEX.fullmatch(word):
        raise CommandError(f"There is no cell {word}: {extent}")
    hint = " (a range is written 2:5)" if re.fullmatch(r"\d+\D{1,3}\d+", word) else ""
    raise CommandError(f"No cell has the {kind or 'id or tag'} {name!r}{hint}")
