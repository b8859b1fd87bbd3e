"""A value as text of a bounded length. It runs the user's code only through a given `describe`."""

from __future__ import annotations

import re
from collections import deque
from datetime import date, time, timedelta
from typing import Any, Callable, Iterable

from .kinds import (
    attributes_of,
    container_of,
    is_a,
    items_of,
    library_of,
    ndarray_of,
    shape_of,
    type_name,
)

_SUMMARY = 80
_MAX_DEPTH = 6
#: Python takes quadratic time to write a longer integer.
_MAX_BITS = 10_000
_BRACKETS = {list: "[{}]", deque: "[{}]", tuple: "({})"}
_SECRET_NAME = re.compile("passw|secret|credential|apikey|_key$|token$", re.IGNORECASE)
_SECRET_LENGTH = 6
_HIDDEN = "•••"
_ZONES = ("builtins", "datetime", "zoneinfo")

#: Takes a value that is not a plain one, and the room for it. Returns its text, if it has one.
Describe = Callable[[Any, int], Any]


def cut(text: str, room: int) -> str:
    return text if len(text) <= room else text[: max(0, room - 1)] + "…"


def summary_of(name: str, value: Any) -> str:
    """Returns one short line: a number, an array's shape and type, or the first of the items."""
    if _is_secret(name, value):
        return _HIDDEN
    if (plain := _plain(value, _SUMMARY)) is not None:
        return cut(plain, _SUMMARY)
    if (shape := shape_of(value)) is not None:
        return cut(f"{shape} {_contents_of_array(value, shape)}".strip(), _SUMMARY)
    if base := container_of(value):
        count = base.__len__(value)
        text = _render(value, _SUMMARY, None, 0)
        return cut(f"{count:,} items: {text}" if count > 1 and "…" in text else text, _SUMMARY)
    return cut(_fields(value, _SUMMARY, None, 0), _SUMMARY)


def text_of(value: Any, room: int, describe: Describe | None = None) -> str:
    """Returns as much as fits of what `repr` would give."""
    return cut(_render(value, room, describe, 0), room)


def _is_secret(name: Any, value: Any) -> bool:
    is_long_text = type(value) is str and len(value) >= _SECRET_LENGTH
    return is_long_text and type(name) is str and bool(_SECRET_NAME.search(name[-100:]))


def _plain(value: Any, room: int) -> str | None:
    """Returns the text of a string, a number, a path or a time, and None for all else."""
    kind = type(value)
    if kind is str or kind is bytes or kind is bytearray:
        return repr(value[: max(room, 1)])
    if kind is int and value.bit_length() > _MAX_BITS:
        return f"<int of {value.bit_length():,} bits>"
    if value is None or kind is int or kind is float or kind is bool or kind is complex:
        return repr(value)
    library = library_of(value)
    if library == "numpy" and not ndarray_of(value) and shape_of(value) == ():
        return str(value) if value.dtype.kind in "biufcmM" else _plain(value.item(), room)
    if library in ("datetime", "pandas") and is_a(value, (date, time, timedelta)):
        # A time zone may be of the user's own class.
        return repr(value) if library_of(getattr(value, "tzinfo", None)) in _ZONES else None
    return repr(value) if kind is range or library in ("decimal", "pathlib") else None


def _contents_of_array(value: Any, shape: tuple[int, ...]) -> str:
    if ndarray := ndarray_of(value):
        return str(ndarray.dtype.__get__(value))
    library = library_of(value)
    if library == "pandas" and len(shape) == 2:
        return ", ".join(_render(each, 20, None, _MAX_DEPTH) for each in value.columns[:10])
    # Its value would take a turn of the GPU.
    if library == "torch" and not shape and value.device.type == "cpu":
        return f"{value.dtype}: {value.item()}"
    place = f" on {value.device}" if library == "torch" and value.device.type != "cpu" else ""
    return f"{getattr(value, 'dtype', '')}{place}"


def _render(value: Any, room: int, describe: Describe | None, depth: int) -> str:
    if (plain := _plain(value, room)) is not None:
        return plain
    base = container_of(value)
    if describe and type(value) is not base and (text := describe(value, room)) is not None:
        return str(text)
    name = type_name(value)
    if base is None:
        shape = shape_of(value)
        if shape is None and depth == 0:
            return f"{name}({_fields(value, room, describe, depth)})"
        return f"<{name}>" if shape is None else f"<{name} {shape}>"
    count = base.__len__(value)
    items = items_of(value, 0, room // 3 + 1) if depth < _MAX_DEPTH else []
    pairs = items if base is dict else ((None, each) for each in items)
    inner = _join(pairs, count, ": " if base is dict else "", room, describe, depth)
    text = _BRACKETS.get(base, "{{{}}}").format(inner + "," * (base is tuple and count == 1))
    has_literal = type(value) is base and name in ("dict", "list", "tuple", "set")
    return "set()" if name == "set" and not count else text if has_literal else f"{name}({text})"


def _fields(value: Any, room: int, describe: Describe | None, depth: int) -> str:
    public = [pair for pair in attributes_of(value).items() if not pair[0].startswith("_")]
    return _join(public, len(public), "=", room, describe, depth)


def _join(
    pairs: Iterable[tuple[Any, Any]],
    count: int,
    sign: str,
    room: int,
    describe: Describe | None,
    depth: int,
) -> str:
    """Lists values until the room is used up. With a `sign`, each follows its key and that."""
    parts: list[str] = []
    for key, value in pairs:
        if room <= 0:
            break
        label = key if sign == "=" else _render(key, room, describe, depth + 1) if sign else ""
        is_hidden = not describe and _is_secret(key, value)
        text = _HIDDEN if is_hidden else _render(value, room - len(label), describe, depth + 1)
        parts.append(f"{label}{sign}{text}")
        room -= len(parts[-1]) + 2
    return ", ".join([*parts, "…"] if len(parts) < count else parts)
