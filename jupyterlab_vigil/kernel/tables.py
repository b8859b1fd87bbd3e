"""The props of the built-in table card, with what JSON would lose on its way to the page."""

from __future__ import annotations

from typing import Any

#: JavaScript rounds whole numbers beyond this.
_MAX_SAFE_INTEGER = 2**53 - 1


def row_labels(rows: Any) -> list[str] | None:
    """Returns the index of a pandas data frame as text, unless it only numbers the rows."""
    index = getattr(rows, "index", None) if hasattr(rows, "columns") else None
    if index is None or (index.names == [None] and list(index) == list(range(len(index)))):
        return None
    return [", ".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in index]


def column_order(rows: Any) -> list[str] | None:
    """Returns the keys of `rows` in order, if JavaScript would move any: it puts numbers first."""
    records = [row for row in rows if isinstance(row, dict)] if isinstance(rows, list) else []
    names = list(dict.fromkeys(name for row in records for name in row))
    return names if any(name.isdigit() for name in names) else None


def with_exact_integers(value: Any) -> Any:
    """Returns a JSON value in which whole numbers that JavaScript would round are text."""
    if isinstance(value, dict):
        return {key: with_exact_integers(each) for key, each in value.items()}
    if isinstance(value, list):
        return [with_exact_integers(each) for each in value]
    return str(value) if isinstance(value, int) and abs(value) > _MAX_SAFE_INTEGER else value
