"""Where a notebook's parameters go, by papermill's rules."""

from .cells import tags_of
from .values import Json

DEFAULTS_TAG, INJECTED_TAG = "parameters", "injected-parameters"


def first_tagged(cells: list[Json], tag: str) -> int | None:
    return next((at for at, cell in enumerate(cells) if tag in tags_of(cell)), None)


def injection_place(cells: list[Json]) -> tuple[int, bool]:
    """Returns the index of the parameters' cell, and whether an earlier run has left it there."""
    if (earlier := first_tagged(cells, INJECTED_TAG)) is not None:
        return earlier, True
    defaults = first_tagged(cells, DEFAULTS_TAG)
    return 0 if defaults is None else defaults + 1, False
