"""Pickles what cells make, so that it comes back as it was, and refuses what cannot."""

from __future__ import annotations

import io
import mmap
import os
import pickle
import sys
import types
from typing import Any, Callable

import cloudpickle

from . import format1

_FUNCTION_ATTRIBUTES = (
    *("__name__", "__qualname__", "__module__", "__doc__", "__dict__"),
    *("__defaults__", "__kwdefaults__", "__annotations__"),
)
_CACHED_FUNCTION = type(format1.cached_function(len, {}))

Reducer = Callable[["VariablePickler", Any], Any]


class Unsaveable(Exception):
    """Its message says what the object is, as in "an open file"."""


class VariablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle, but for a cell's functions, array views, and what is tied to the outside."""

    def __init__(
        self, file: Any, on_buffer: Callable[[Any], Any], keeps_views: bool = True
    ) -> None:
        super().__init__(file, protocol=5, buffer_callback=on_buffer)
        #: Whether it has met compiled code, which only the same minor version of Python can load.
        self.has_code = False
        self._keeps_views = keeps_views
        self._reducers: dict[type, Reducer | None] = {}

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind not in self._reducers:
            self._reducers[kind] = _reducer_for(kind)
        reducer = self._reducers[kind]
        reduced = reducer(self, value) if reducer else NotImplemented
        return super().reducer_override(value) if reduced is NotImplemented else reduced

    def _code(self, code: types.CodeType) -> Any:
        self.has_code = True
        return NotImplemented

    def _function(self, function: types.FunctionType) -> Any:
        # cloudpickle would give it a private copy of the globals that it reads.
        if function.__globals__ is not vars(sys.modules["__main__"]):
            return NotImplemented
        attributes = {name: getattr(function, name) for name in _FUNCTION_ATTRIBUTES}
        arguments = (function.__code__, function.__closure__)
        return format1.cell_function, arguments, attributes, None, None, format1.set_attributes

    def _closure_cell(self, cell: Any) -> Any:
        try:
            contents = {"cell_contents": cell.cell_contents}
        except ValueError:
            contents = {}
        return format1.empty_cell, (), contents, None, None, format1.set_attributes

    def _cached_function(self, cached: Any) -> Any:
        if cached.__module__ != "__main__":
            return NotImplemented
        options: dict[str, Any] = getattr(cached, "cache_parameters", dict)()
        return format1.cached_function, (cached.__wrapped__, options)

    def _array(self, array: Any) -> Any:
        owner = array
        while isinstance(owner.base, sys.modules["numpy"].ndarray):
            owner = owner.base
        if isinstance(owner.base, mmap.mmap):
            raise Unsaveable("a mapped file")
        is_plain = type(array) is type(owner) is sys.modules["numpy"].ndarray
        is_view = owner is not array and array.size and owner.flags.forc
        if not (self._keeps_views and is_plain and is_view) or owner.dtype.hasobject:
            return NotImplemented
        start, owner_start = (each.__array_interface__["data"][0] for each in (array, owner))
        layout = (array.shape, array.dtype, array.strides)
        return format1.array_view, (owner, start - owner_start, layout, array.flags.writeable)

    def _pandas(self, frame: Any) -> Any:
        # Frames share memory until one is written to, and a pickle does not say which those are.
        if not self._keeps_views:
            return NotImplemented
        file = io.BytesIO()
        buffers: list[pickle.PickleBuffer] = []
        inner = VariablePickler(file, buffers.append, keeps_views=False)
        inner.dump(frame)
        self.has_code |= inner.has_code
        return format1.with_own_memory, (file.getvalue(), buffers)

    def _polars(self, value: Any) -> Any:
        # Its own way uses a pool of threads, which a forked child does not have.
        if hasattr(value, "get_columns"):
            return format1.polars_frame, (value.get_columns(),)
        if value.n_chunks() > 1:
            return format1.polars_series, (value.get_chunks(),)
        return NotImplemented

    def _tensor(self, tensor: Any) -> Any:
        if tensor.device.type != "cpu":
            raise Unsaveable("a tensor on a GPU")
        return NotImplemented


def _refuse(what: str) -> Reducer:
    def refuse(pickler: VariablePickler, value: Any) -> Any:
        raise Unsaveable(what)

    return refuse


_BY_CLASS: list[tuple[Any, Reducer | None]] = [
    (types.CodeType, VariablePickler._code),
    (types.FunctionType, VariablePickler._function),
    (types.CellType, VariablePickler._closure_cell),
    (_CACHED_FUNCTION, VariablePickler._cached_function),
    ((io.BytesIO, io.StringIO), None),
    (io.IOBase, _refuse("a file")),
    ((types.GeneratorType, types.AsyncGeneratorType), _refuse("a generator")),
    (type(os.environ), _refuse("the environment")),
]
#: By the package and the name of a base class, so that no package is imported to find out.
_BY_NAME: dict[tuple[str, str], Reducer] = {
    ("numpy", "ndarray"): VariablePickler._array,
    ("pandas", "NDFrame"): VariablePickler._pandas,
    ("polars", "DataFrame"): VariablePickler._polars,
    ("polars", "Series"): VariablePickler._polars,
    ("torch", "Tensor"): VariablePickler._tensor,
    ("cupy", "ndarray"): _refuse("an array on a GPU"),
    ("socket", "socket"): _refuse("a connection"),
    ("sqlite3", "Connection"): _refuse("a connection"),
    ("ipywidgets", "Widget"): _refuse("a widget"),
    ("tempfile", "TemporaryDirectory"): _refuse("a temporary folder"),
    ("IPython", "InteractiveShell"): _refuse("the shell"),
}


def _reducer_for(kind: type) -> Reducer | None:
    for classes, reducer in _BY_CLASS:
        if issubclass(kind, classes):
            return reducer
    names = ((str(base.__module__).partition(".")[0], base.__name__) for base in kind.__mro__)
    return next(filter(None, map(_BY_NAME.get, names)), None)
