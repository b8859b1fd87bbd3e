"""PyTorch's tensors and models. It calls only on objects of PyTorch's own classes."""

from __future__ import annotations

import math
from typing import Any

from .kinds import imported_base, is_a, library_of, shape_of

_DENSE = "torch.strided"
#: The bytes of one coordinate of an item in a sparse tensor.
_INDEX = 8
_MAX_MODULES = 5000
#: PyTorch prints so many items in full. Of a larger tensor, these many are taken on each axis.
_WHOLE, _LINE, _SIDE = 1000, 100, 6


def tensor_size(tensor: Any) -> int:
    """Returns the bytes of a tensor's items, and of its gradient."""
    if tensor.is_meta:
        return 0
    if str(tensor.layout) != _DENSE:
        size = tensor._nnz() * (tensor.element_size() + _INDEX * tensor.sparse_dim())
    else:
        # An axis with no stride repeats one item.
        sides = [side for side, stride in zip(tensor.shape, tensor.stride()) if stride]
        size = math.prod(sides) * tensor.element_size()
    gradient = tensor.grad if tensor.is_leaf else None
    return int(size) + (tensor_size(gradient) if library_of(gradient) == "torch" else 0)


def weights_of(value: Any, visited: set[int]) -> list[Any]:
    """Returns the parameters and buffers of a model and all its layers, but for those visited.

    A walk of all that a model holds takes too long to reach them, past each layer's many hooks.
    """
    if not (base := imported_base(value, "torch.nn", "Module")):
        return []
    attributes = vars(base)["__dict__"].__get__
    modules: list[Any] = [value]
    weights: list[Any] = []
    while modules and len(visited) < _MAX_MODULES:
        module = modules.pop()
        if is_a(module, base) and id(module) not in visited:
            visited.add(id(module))
            for name in ("_modules", "_parameters", "_buffers"):
                if is_a(held := attributes(module).get(name), dict):
                    (modules if name == "_modules" else weights).extend(dict.values(held))
    return [each for each in weights if library_of(each) == "torch"]


def repr_of(value: Any) -> str:
    """Returns `repr`, but for a tensor on a GPU, that of a copy of it or of its first items.

    PyTorch's own `repr` waits for the GPU dozens of times, and in training each takes a whole step.
    """
    shape = shape_of(value) if library_of(value) == "torch" else None
    if shape is None or value.device.type in ("cpu", "meta") or str(value.layout) != _DENSE:
        return repr(value)
    if value.numel() <= _WHOLE:
        return repr(value.detach().cpu())
    side = _LINE if len(shape) == 1 else _SIDE
    part = ", ".join(f":{side}" if size > side else ":" for size in shape)
    return f"Part [{part}] is {value.detach()[(slice(side),) * len(shape)].cpu()!r}"
