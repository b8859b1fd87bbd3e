"""Where a kernel's variables are: the functions that its cell is in, and its namespace."""

from __future__ import annotations

import inspect
import os
import sys
import threading
from types import FrameType
from typing import Any

GLOBAL = "global"
_MAX_FUNCTIONS, _MAX_TRIES = 8, 20
_SUSPENDS = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR
_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep


def running_functions(shell: Any) -> dict[str, dict[str, Any]]:
    """Returns the locals of the user's functions that the cell is in, by scope, innermost first."""
    scopes: dict[str, dict[str, Any]] = {}
    for frame in _main_stack():
        scope = f"{frame.f_code.co_name}()"
        if scope not in scopes and is_function(frame) and _is_users(frame, shell):
            scopes[scope] = locals_of(frame)
        if len(scopes) == _MAX_FUNCTIONS:
            break
    return scopes


def _main_stack() -> list[FrameType]:
    """Returns the main thread's frames. A generator that yields meanwhile loses its caller."""
    for _ in range(_MAX_TRIES):
        frames = [sys._current_frames()[threading.main_thread().ident or 0]]
        while caller := frames[-1].f_back:
            frames.append(caller)
        if not frames[-1].f_code.co_flags & _SUSPENDS:
            break
    return frames


def is_function(frame: FrameType) -> bool:
    return bool(frame.f_code.co_flags & inspect.CO_OPTIMIZED)


def locals_of(frame: FrameType) -> dict[str, Any]:
    """Returns a function's locals, and leaves the function as it was."""
    code = frame.f_code
    names = (*code.co_varnames, *code.co_cellvars, *code.co_freevars)
    # Before Python 3.13, a frame copies its locals into one dict, which `locals()` gives out too.
    makes_copy = sys.version_info < (3, 13)
    if makes_copy and (frame.f_trace or {"locals", "vars"}.intersection(code.co_names)):
        return {}
    copy = frame.f_locals
    found = dict(copy)
    if makes_copy and sys.getrefcount(copy) <= 3:
        # Else the frame would keep these values alive after the function has dropped them.
        for name in names:
            copy.pop(name, None)
    return {name: found[name] for name in names if name in found and name.isidentifier()}


def _is_users(frame: FrameType, shell: Any) -> bool:
    """Whether a frame is of a cell, or of a module that was not installed."""
    if frame.f_globals is shell.user_ns:
        return True
    file, module = frame.f_code.co_filename, str(frame.f_globals.get("__name__"))
    is_installed = "-packages" + os.sep in file or file.startswith((_STANDARD_LIBRARY, "<"))
    return not (is_installed or module.startswith(("jupyterlab_vigil.", "ipykernel", "IPython")))
