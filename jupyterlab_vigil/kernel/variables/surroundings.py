"""What cells change beside their variables: the folder, `sys.path`, random states and options."""

from __future__ import annotations

import importlib
import os
import sys
import types
import warnings
from typing import Any, Callable, Mapping


def _changed_plot_options(matplotlib: Any) -> dict[str, Any]:
    # The mapping's own lookup of `backend` would choose one.
    present, original = (dict.copy(each) for each in (matplotlib.rcParams, matplotlib.rcParamsOrig))
    changed = {name: value for name, value in present.items() if value != original.get(name)}
    is_in_use = present["interactive"] and isinstance(present["backend"], str)
    return {**changed, "backend": present["backend"] if is_in_use else None}


def _set_plot_options(matplotlib: Any, options: dict[str, Any]) -> None:
    # Loading a backend sets options of its own, so it must not be left to the next plot.
    if backend := options.pop("backend"):
        pyplot = importlib.import_module("matplotlib.pyplot")
        pyplot.switch_backend(backend)
        pyplot.ion()
    matplotlib.rcParams.update(options)


def _display_options(pandas: Any) -> dict[str, Any]:
    names = ("max_rows", "min_rows", "max_columns", "max_colwidth", "width", "precision")
    return {name: getattr(pandas.options.display, name) for name in (*names, "float_format")}


def _set_display_options(pandas: Any, options: dict[str, Any]) -> None:
    for name, value in options.items():
        setattr(pandas.options.display, name, value)


def _set_warning_filters(module: Any, filters: list[Any]) -> None:
    warnings.resetwarnings()
    module.filters[:] = filters


#: By module, how to read its state and how to set that again. A snapshot stores these by name.
_STATES: dict[str, tuple[Callable[[Any], Any], Callable[[Any, Any], Any]]] = {
    "random": (lambda it: it.getstate(), lambda it, state: it.setstate(state)),
    "numpy.random": (lambda it: it.get_state(), lambda it, state: it.set_state(state)),
    "torch": (lambda it: it.get_rng_state(), lambda it, state: it.set_rng_state(state)),
    "numpy": (
        lambda it: {
            key: value for key, value in it.get_printoptions().items() if value is not None
        },
        lambda it, options: it.set_printoptions(**options),
    ),
    "pandas": (_display_options, _set_display_options),
    "matplotlib": (_changed_plot_options, _set_plot_options),
    "decimal": (lambda it: it.getcontext().copy(), lambda it, context: it.setcontext(context)),
    "warnings": (lambda it: list(it.filters), _set_warning_filters),
}


def read_states() -> dict[str, Any]:
    """Reads each loaded module's state. Call it before a fork, which reseeds `random`."""
    states = {}
    for name, (read, _) in _STATES.items():
        try:
            states[name] = read(sys.modules[name])
        except Exception:
            continue
    return states


def set_state(name: str, state: Any) -> None:
    _STATES[name][1](importlib.import_module(name), state)


def describe(shell: Any, variables: Mapping[str, Any]) -> dict[str, Any]:
    """Returns, as JSON, what must be in place before variables can be loaded."""
    bound = tuple(
        f"{value.__name__}." for value in variables.values() if type(value) is types.ModuleType
    )
    try:
        folder: str | None = os.getcwd()
    except OSError:
        folder = None
    return {
        "folder": folder,
        "path": [each for each in sys.path if isinstance(each, str)],
        "prefixes": [sys.prefix, sys.base_prefix],
        # `import a.b` binds only `a`.
        "imports": [
            name for name in list(sys.modules) if name.startswith(bound) and "._" not in name
        ],
        "extensions": sorted(shell.extension_manager.loaded),
        "traceback_mode": shell.InteractiveTB.mode,
    }


def enter(described: Mapping[str, Any], is_same_environment: bool) -> None:
    """Sets the folder and `sys.path`. Another environment keeps its own packages."""
    if described["folder"] and os.path.isdir(described["folder"]):
        os.chdir(described["folder"])
    saved = described["path"]
    if not is_same_environment:
        saved = [each for each in saved if not each.startswith(tuple(described["prefixes"]))]
    own = [each for each in sys.path if each not in saved]
    sys.path[:] = [*saved, *own] if is_same_environment else [*sys.path, *saved]
    sys.path[:] = dict.fromkeys(sys.path)
    importlib.invalidate_caches()
