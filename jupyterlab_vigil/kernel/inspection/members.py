"""A value's attributes and items, and the names by which they are opened.

A name is a variable with attributes and literal keys, such as `runs[3].scores["f1"]`. An item that
no literal can name goes by its position, as in `cache[{3}]`.
"""

from __future__ import annotations

import ast
import keyword
import sys
from traceback import walk_tb
from types import FrameType, TracebackType
from typing import Any, Callable, NamedTuple

from .kinds import attributes_of, container_of, is_a, items_of, library_of, ndarray_of, shape_of
from .scopes import is_function, locals_of
from .texts import text_of

_LABEL = 60
_MAX_KEY = 200


class Member(NamedTuple):
    """An attribute or an item."""

    label: str
    #: What follows its owner's name in its own.
    suffix: str
    value: Any


class NotAName(Exception):
    """The text is some other expression, or none."""


def members_of(value: Any, start: int, count: int) -> tuple[list[Member], int]:
    """Returns some of a value's members, attributes first, and how many there are in all."""
    attributes = [
        Member(name, f".{name}", held)
        for name, held in _attributes(value).items()
        if name.isidentifier() and not keyword.iskeyword(name) and not name.startswith("__")
    ]
    # An array's private attributes would only hide its items.
    if shape_of(value) is not None:
        attributes = [each for each in attributes if not each.label.startswith("_")]
    attributes.sort(key=lambda each: each.label.startswith("_"))
    page = attributes[start : start + count]
    items, total = _items(value, max(0, start - len(attributes)), count - len(page))
    return page + items, len(attributes) + total


def find(name: str, look_up: Callable[[str], Any]) -> Any:
    """Returns the value of a name. Its properties and `__getitem__` are run, as in a cell."""
    try:
        steps, node = [], ast.parse(name.strip(), mode="eval").body
        while isinstance(node, (ast.Attribute, ast.Subscript)):
            steps.append(node.attr if isinstance(node, ast.Attribute) else [_key_in(node)])
            node = node.value
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        raise NotAName from None
    if not isinstance(node, ast.Name):
        raise NotAName
    value = look_up(node.id)
    for step in reversed(steps):
        value = _attribute(value, step) if isinstance(step, str) else _item(value, step[0])
    return value


def _key_in(node: ast.Subscript) -> Any:
    key: Any = node.slice
    return ast.literal_eval(getattr(key, "value", key) if sys.version_info < (3, 9) else key)


def _attributes(value: Any) -> dict[str, Any]:
    return (
        locals_of(value) if is_a(value, FrameType) and is_function(value) else attributes_of(value)
    )


def _attribute(value: Any, name: str) -> Any:
    held = _attributes(value)
    return held[name] if name in held else getattr(value, name)


def _item(value: Any, key: Any) -> Any:
    if type(key) is set and len(key) == 1:
        return _items(value, key.pop(), 1)[0][0].value
    # A `defaultdict` would gain the key.
    if is_a(value, dict) and not dict.__contains__(value, key):
        raise KeyError(key)
    return value[key]


def _items(value: Any, start: int, count: int) -> tuple[list[Member], int]:
    if is_a(value, TracebackType):
        frames = [frame for frame, _ in walk_tb(value) if is_function(frame)]
        page = list(enumerate(frames))[start : start + count]
        return [Member(f"{it.f_code.co_name}()", f"[{{{at}}}]", it) for at, it in page], len(frames)
    if base := container_of(value):
        items, total = enumerate(items_of(value, start, count), start), base.__len__(value)
        if base is dict:
            return [_keyed(at, key, held) for at, (key, held) in items], total
        suffix = "[{{{}}}]" if base is set or base is frozenset else "[{}]"
        return [Member(str(at), suffix.format(at), held) for at, held in items], total
    shape = shape_of(value) or ()
    if shape and ndarray_of(value):
        places = range(shape[0])[start : start + count]
        return [Member(str(at), f"[{at}]", value[at]) for at in places], shape[0]
    if len(shape) == 2 and library_of(value) == "pandas":
        places = range(shape[1])[start : start + count]
        return [_keyed(at, value.columns[at], value.iloc[:, at]) for at in places], shape[1]
    return [], 0


def _keyed(position: int, key: Any, value: Any) -> Member:
    text = text_of(key, _MAX_KEY)
    is_literal = (type(key) is str or type(key) is int) and not text.endswith(("…", ">"))
    label = key[:_LABEL] if type(key) is str and key else text_of(key, _LABEL)
    return Member(label, f"[{text}]" if is_literal else f"[{{{position}}}]", value)
