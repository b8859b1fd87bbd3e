"""Estimates the memory that values hold, with bounded work and none of the user's code."""

from __future__ import annotations

import contextlib
import gc
import sys
import time
from collections import deque
from types import BuiltinFunctionType, CodeType, MethodDescriptorType, ModuleType
from typing import Any, Iterable

from .kinds import (
    class_members,
    container_of,
    is_a,
    items_of,
    library_of,
    ndarray_of,
    shape_of,
    type_name,
)
from .tensors import tensor_size, weights_of

_LEAVES = {id(each) for each in (str, bytes, int, float, complex, bool, type(None))}
_SHARED_BY_ALL = (type, ModuleType, CodeType, BuiltinFunctionType)
#: A container with more items than the first number is judged by as many as the second.
_WHOLE, _SAMPLE = 500, 128
#: The same, for a container that is itself part of a sample.
_WHOLE_IN_SAMPLE, _SAMPLE_IN_SAMPLE = 24, 4
#: So many plain items cost about as much time as one step.
_ITEMS_PER_STEP = 8
#: The bytes of a node in one of scikit-learn's trees.
_TREE_NODE = 64


class Measure:
    """Walks what one value holds, breadth first, a step at a time."""

    def __init__(self, value: Any, outside: Iterable[Any]) -> None:
        self.size = 0.0
        #: The part of `size` that is the data of arrays.
        self.in_arrays = 0.0
        self._is_sampled = False
        #: They are kept alive, or an id could come again for another object.
        self._seen = {id(each): each for each in outside}
        self._waiting: deque[Any] = deque()
        #: By id, for how many objects each one stands that was met once, in a sample.
        self._weights: dict[int, float] = {}
        self._layers: set[int] = set()
        self._meet([value], 1)

    @property
    def is_done(self) -> bool:
        return not self._waiting

    @property
    def is_exact(self) -> bool:
        return self.is_done and not self._is_sampled

    def step(self) -> float:
        """Counts one more object. Returns the work that this took, in steps."""
        value = self._waiting.popleft()
        weight = self._weights.pop(id(value), 1)
        if is_a(value, _SHARED_BY_ALL) or _is_namespace(value):
            return 0.2
        whole, sample = (_WHOLE, _SAMPLE) if weight == 1 else (_WHOLE_IN_SAMPLE, _SAMPLE_IN_SAMPLE)
        parts: list[Any] = []
        tensors: list[Any] = []
        # The cell may be changing it.
        with contextlib.suppress(Exception):
            tensors = weights_of(value, self._layers)
            self._count_tensors(tensors, weight)
            own, data, parts, scale = _take_apart(value, whole, sample)
            self.size += weight * (own + data)
            self.in_arrays += weight * data
            self._is_sampled |= scale > 1
            self._meet(parts, weight * scale)
        return 1 + len(tensors) + len(parts) / _ITEMS_PER_STEP

    def _count_tensors(self, tensors: list[Any], weight: float) -> None:
        for tensor in tensors:
            if id(tensor) not in self._seen:
                self._seen[id(tensor)] = tensor
                # A lazy layer's parameter has no shape yet.
                with contextlib.suppress(Exception):
                    size = weight * tensor_size(tensor)
                    self.size += size
                    self.in_arrays += size

    def _meet(self, values: list[Any], weight: float) -> None:
        seen, weights = self._seen, self._weights
        for value in values:
            key, is_leaf = id(value), id(type(value)) in _LEAVES
            if key in seen:
                # It is shared, and so stands for itself alone.
                if key in weights and (extra := weights.pop(key) - 1) and is_leaf:
                    self.size -= extra * sys.getsizeof(value)
                continue
            seen[key] = value
            if weight != 1:
                weights[key] = weight
            if is_leaf:
                self.size += weight * sys.getsizeof(value)
            else:
                self._waiting.append(value)


def measure(
    values: list[Any], outside: list[Any], steps: float, seconds: float = 0
) -> list[Measure]:
    """Measures values in turns, for so many steps, and on until so many seconds have passed."""
    until = time.perf_counter() + seconds
    measures = [Measure(value, outside) for value in values]
    going = [each for each in measures if not each.is_done]
    while going and (steps > 0 or time.perf_counter() < until):
        steps -= sum(each.step() for each in going)
        going = [each for each in going if not each.is_done]
    return measures


def _is_namespace(value: Any) -> bool:
    return type(value) is dict and ("__builtins__" in value or "__spec__" in value)


def _take_apart(value: Any, whole: int, sample: int) -> tuple[int, int, list[Any], float]:
    """Returns an object's own bytes, those of its array data, its parts, and how many each is."""
    if base := container_of(value):
        count = base.__len__(value)
        if count > whole and (base is list or base is tuple):
            parts = list(base.__getitem__(value, slice(0, None, count // sample | 1)))
        else:
            parts = items_of(value, 0, sample if count > whole else whole) if count else []
        scale = count / len(parts) if count > whole else 1
        if base is dict:
            parts = [each for pair in parts for each in pair]
        if type(value) is not base and 0 < count <= whole:
            # A subclass has attributes too.
            parts = gc.get_referents(value)
        return base.__sizeof__(value), 0, parts, scale
    if ndarray := ndarray_of(value):
        count = ndarray.size.__get__(value) if ndarray.dtype.__get__(value).kind == "O" else 0
        places = range(0, count, count // sample | 1 if count > whole else 1)
        parts = [ndarray.item(value, place) for place in places]
        return 0, _array_size(value, ndarray), parts, count / len(parts) if parts else 1
    if (data := _library_size(value)) is not None:
        return 0, data, [], 1
    in_c = (each for each in class_members(value, "__sizeof__") if is_a(each, MethodDescriptorType))
    return next(in_c)(value), 0, gc.get_referents(value), 1


def _array_size(array: Any, ndarray: Any) -> int:
    """Returns what an array shows of its data, or all of it if it alone keeps that alive."""
    base_of, size_of = ndarray.base.__get__, ndarray.nbytes.__get__
    size = size_of(array)
    while base_of(array) is not None:
        is_only_holder = sys.getrefcount(base_of(array)) <= 2
        array = base_of(array)
        if library_of(array) == "mmap":
            return 0
        if not is_a(array, ndarray):
            break
        size = size_of(array) if is_only_holder else min(size, size_of(array))
    return int(size)


def _library_size(value: Any) -> int | None:
    """Returns the bytes of an array or a tree whose data Python's garbage collector cannot see."""
    library = library_of(value)
    if library == "sklearn" and type_name(value) == "Tree":
        return int(value.capacity * (_TREE_NODE + 8 * value.n_outputs * value.max_n_classes))
    if library not in ("torch", "polars", "pyarrow", "jax", "jaxlib", "cupy"):
        return None
    if library == "pyarrow" and class_members(value, "get_total_buffer_size"):
        return int(value.get_total_buffer_size())
    if shape_of(value) is None:
        return None
    if library == "polars":
        return int(value.estimated_size())
    if library == "torch":
        return tensor_size(value)
    return int(value.nbytes)
