"""What a value is, found with none of the user's code.

`isinstance`, `getattr`, `len`, and even to hash or compare a class, can all run such code. So this
uses the descriptors of built-in types, and calls a library only for a value of that library's own.
"""

from __future__ import annotations

import contextlib
import sys
from collections import deque
from itertools import chain, islice
from types import GetSetDescriptorType, MemberDescriptorType
from typing import Any

_CONTAINERS = (dict, list, tuple, set, frozenset, deque)
_ARRAY_LIBRARIES = {
    *("numpy", "pandas", "geopandas", "polars", "pyarrow", "scipy", "xarray"),
    *("torch", "jax", "jaxlib", "cupy", "tensorflow"),
}
_mro, _members, _name, _module = (
    vars(type)[key].__get__ for key in ("__mro__", "__dict__", "__name__", "__module__")
)


def is_a(value: Any, built_in: Any) -> bool:
    return issubclass(type(value), built_in)


def type_name(value: Any) -> str:
    return str(_name(type(value)))[:100]


def library_of(value: Any) -> str:
    """Returns the top package that defines the value's class."""
    with contextlib.suppress(AttributeError):
        module = _module(type(value))
        return module.partition(".")[0] if type(module) is str else ""
    return ""


def class_members(value: Any, name: str) -> list[Any]:
    """Returns what the value's class and its bases hold under a name, the nearest first."""
    return [members[name] for members in map(_members, _mro(type(value))) if name in members]


def container_of(value: Any) -> Any:
    """Returns the built-in container that the value's class is or extends, or None."""
    if not is_a(value, _CONTAINERS):
        return None
    return next(each for each in _CONTAINERS if is_a(value, each))


def items_of(value: Any, start: int, count: int) -> list[Any]:
    """Returns some of a container's items, or of a dict's pairs. The cell cannot come between."""
    base = container_of(value)
    if base is list or base is tuple:
        return list(base.__getitem__(value, slice(start, start + count)))
    # The iterator is made within the call to `list`, in which no other thread runs.
    items = chain.from_iterable(map(dict.items if base is dict else base.__iter__, [value]))
    return list(islice(items, start, start + count))


def imported_base(value: Any, module: str, name: str) -> Any:
    """Returns a module's class if the value is one, or else None. It imports nothing."""
    base = getattr(sys.modules.get(module), "__dict__", {}).get(name)
    return base if base and is_a(value, base) else None


def ndarray_of(value: Any) -> Any:
    """Returns NumPy's `ndarray` if the value is one, or else None."""
    return imported_base(value, "numpy", "ndarray")


def shape_of(value: Any) -> tuple[int, ...] | None:
    """Returns the shape of an array, a tensor or a data frame, and None for all else."""
    if ndarray := ndarray_of(value):
        return tuple(ndarray.shape.__get__(value))
    if library_of(value) in _ARRAY_LIBRARIES and class_members(value, "shape"):
        with contextlib.suppress(Exception):
            return tuple(map(int, value.shape))
    return None


def attributes_of(value: Any) -> dict[str, Any]:
    """Returns what an object holds in its `__dict__` and its slots. Properties are left out."""
    found: dict[Any, Any] = {}
    for members in map(_members, _mro(type(value))):
        own = members.items() if "__slots__" in members else ()
        for name, member in [*own, ("__dict__", members.get("__dict__"))]:
            is_dict = name == "__dict__" and is_a(member, GetSetDescriptorType)
            if is_dict or is_a(member, MemberDescriptorType):
                with contextlib.suppress(AttributeError, TypeError):
                    held = member.__get__(value)
                    found.update(dict.items(held) if name == "__dict__" else {name: held})
    return {name: held for name, held in found.items() if type(name) is str}
