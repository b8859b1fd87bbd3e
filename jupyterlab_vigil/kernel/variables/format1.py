"""The functions that pickles of format 1 name. Their names and arguments must never change."""

from __future__ import annotations

import functools
import pickle
import sys
import types
from typing import Any


def cell_function(code: types.CodeType, closure: tuple[Any, ...] | None) -> types.FunctionType:
    """Makes a function that was defined in a cell. Its globals are the present namespace."""
    return types.FunctionType(code, vars(sys.modules["__main__"]), None, None, closure)


def empty_cell() -> Any:
    return types.CellType()


def set_attributes(target: object, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(target, name, value)


def cached_function(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def array_view(owner: Any, offset: int, layout: tuple[Any, ...], is_writeable: bool) -> Any:
    """Makes an array that views the memory of `owner`. `layout` is shape, dtype and strides."""
    import numpy

    shape, dtype, strides = layout
    memory = owner.reshape(-1, order="A").view(numpy.uint8)
    view = numpy.ndarray(shape, dtype, memory, offset, strides)
    view.flags.writeable &= is_writeable
    return view


def with_own_memory(data: bytes, buffers: list[Any]) -> Any:
    return pickle.loads(data, buffers=buffers)


def polars_series(chunks: list[Any]) -> Any:
    import polars

    return polars.concat(chunks, rechunk=False)


def polars_frame(columns: list[Any]) -> Any:
    import polars

    return polars.DataFrame(columns)
