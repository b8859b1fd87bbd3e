"""The answers to the server's two questions: all variables, and one of them."""

from __future__ import annotations

import contextlib
import ctypes
import sys
import threading
import time
from types import BuiltinFunctionType, FunctionType, ModuleType, TracebackType
from typing import Any, Callable, Dict

from ..compat import divert_output
from ..namespace import variables_of
from .kinds import is_a, shape_of, type_name
from .listener import start_thread
from .members import NotAName, find, members_of
from .scopes import GLOBAL, running_functions
from .sizes import Measure, measure
from .tensors import repr_of
from .texts import cut, summary_of, text_of

Json = Dict[str, Any]

_MAX_VARIABLES, _PAGE, _MAX_TEXT = 500, 100, 10_000
#: The work for all sizes in one answer: these steps, and more until these seconds have passed.
_STEPS, _SECONDS = 2000, 0.03
#: The seconds that the user's code gets, and how much of it may be stuck past that.
_PATIENCE, _MAX_STUCK = 1, 4
#: An object that holds more than this, arrays apart, would take `repr` too long.
_MAX_FOR_REPR = 2 * 2**20
_CODE = (ModuleType, FunctionType, BuiltinFunctionType, type)
_TRACEBACK = "sys.last_traceback"
_HINTS = {
    "Out": "The results of cells. %reset -f out frees all but the last three",
    _TRACEBACK: "What the last error's functions held. The next error frees it",
}

_slots = threading.Semaphore(_MAX_STUCK)


class Refused(Exception):
    """It takes the kind of refusal, `name` or `missing`, and its message."""


class TooSlow(BaseException):
    """Raised in the user's code once its time is up."""


def answer(shell: Any, parent: dict[str, str], question: Json) -> Json:
    """Lists the variables, or with a `name`, shows that one. Output goes to `parent`."""

    def show() -> Json:
        divert_output(shell, parent)
        return _show(shell, question["name"], question["scope"], question["offset"])

    return _in_time(show) if "name" in question else _or_refusal(lambda: _list(shell))


def _or_refusal(work: Callable[[], Json]) -> Json:
    """Keeps no exception, whose traceback would keep the user's values alive."""
    try:
        return work()
    except Refused as refusal:
        return _refusal(*refusal.args)
    except BaseException as error:
        return _refusal("failed", f"Looking at the variables raised {type_name(error)}.")


def _refusal(kind: str, message: str) -> Json:
    return {"refusal": kind, "message": message}


def _list(shell: Any) -> Json:
    own, results = variables_of(shell), shell.history_manager.output_hist
    hidden = {"Out": results or None, _TRACEBACK: getattr(sys, "last_traceback", None)}
    hidden = {name: it for name, it in hidden.items() if it is not None and name not in own}
    found = [
        (name, scope, value)
        for scope, values in {**running_functions(shell), GLOBAL: {**own, **hidden}}.items()
        for name, value in values.items()
        if not is_a(value, _CODE)
    ]
    sized = zip(found, _measure(shell, [value for _, _, value in found]))
    variables = []
    for (name, scope, value), size in sorted(sized, key=lambda it: -it[1].size)[:_MAX_VARIABLES]:
        variables.append({**_describe(name, value, size), "scope": scope})
        if scope == GLOBAL and name in hidden:
            variables[-1]["summary"] = _HINTS[name]
    return {"variables": variables, "omitted": len(found) - len(variables)}


def _show(shell: Any, name: str, scope: str | None, offset: int) -> Json:
    def look_up(variable: str) -> Any:
        functions = {} if scope == GLOBAL else running_functions(shell)
        if scope not in (None, GLOBAL, *functions):
            raise Refused("missing", f"The cell is not in {scope} now.")
        for each, values in {**functions, GLOBAL: shell.user_ns}.items():
            if variable in values and scope in (None, each):
                return values[variable]
        if name.startswith(_TRACEBACK):
            return sys
        raise Refused("missing", f"There is no variable {variable}.")

    try:
        value = find(name, look_up)
        members, total = members_of(value, offset, _PAGE)
    except NotAName:
        example = 'runs[3].scores["f1"]'
        raise Refused("name", f"Give a name such as {example}. Other code is not run.") from None
    except Refused:
        raise
    except Exception as error:
        raise Refused("missing", f"Reading {cut(name, 100)} raised {type_name(error)}.") from None
    own, *sizes = _measure(shell, [value, *(each.value for each in members)])
    return {
        **_describe(name, value, own),
        "text": _text(shell, value),
        "members": [
            {**_describe(it.label, it.value, size), "name": name + it.suffix, "label": it.label}
            for it, size in zip(members, sizes)
        ],
        "omitted": max(0, total - offset - len(members)),
    }


def _text(shell: Any, value: Any) -> str:
    """Runs `repr` for half of the user's time. Items that are left then get only their type."""
    until = time.monotonic() + _PATIENCE / 2

    def describe(item: Any, room: int) -> str | None:
        if item is not value and time.monotonic() > until:
            return None
        if shape_of(item) is None:
            [size] = measure([item], [shell, shell.kernel], _STEPS / 4)
            if size.size - size.in_arrays > _MAX_FOR_REPR:
                return None
        try:
            return cut(repr_of(item), room)
        except Exception as error:
            return f"<{type_name(item)}, whose repr raised {type_name(error)}>"

    return text_of(value, _MAX_TEXT, describe)


def _measure(shell: Any, values: list[Any]) -> list[Measure]:
    # An error holds more than its traceback: the errors that led to it.
    last = getattr(sys, "last_value", None)
    held = [(it, last) if is_a(it, TracebackType) else it for it in values]
    return measure(held, [shell, shell.kernel], _STEPS, _SECONDS)


def _describe(name: str, value: Any, size: Measure) -> Json:
    summary = ""
    # The cell may be changing it.
    with contextlib.suppress(Exception):
        summary = summary_of(name, value)
    return {
        "name": name,
        "type": type_name(value),
        "shape": shape_of(value),
        "size": round(size.size),
        "exact": size.is_exact,
        "partial": not size.is_done,
        "summary": summary,
    }


def _in_time(work: Callable[[], Json]) -> Json:
    """Does work in another thread, and ends that if it takes too long."""
    if not _slots.acquire(blocking=False):
        return _refusal("slow", "Code that was run to show earlier values is still going.")
    answers: list[Json] = []
    # Whichever thread takes this first decides whether the work was in time.
    decision = threading.Lock()

    def run() -> None:
        try:
            with contextlib.suppress(TooSlow):
                answers.append(_or_refusal(work))
                decision.acquire(blocking=False)
        finally:
            _slots.release()

    thread = start_thread(run)
    thread.join(_PATIENCE)
    if not decision.acquire(blocking=False):
        return answers[0]
    ident = ctypes.c_ulong(thread.ident or 0)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(TooSlow))
    return _refusal("slow", f"Its own code did not show it within {_PATIENCE} s, and was stopped.")
