"""What the server asks of a kernel. Each call takes JSON, and answers with JSON."""

from __future__ import annotations

import json
import signal
import sys
import time
from typing import Any, Callable

from ..namespace import variables_of
from . import forking, surroundings
from .chunks import locked
from .progress import Progress
from .restoring import restore_snapshot
from .saving import reason_for, write_snapshot
from .secrets import SecretFinder


class Answer:
    """Reaches the server as JSON, whichever formatter a user has set up for text."""

    def __init__(self, value: dict[str, Any]) -> None:
        self._value = value

    def _repr_mimebundle_(self, **options: object) -> dict[str, Any]:
        return {"application/json": self._value}


def call(name: str, orders: str) -> Answer:
    """Runs `save` or `restore`. A failure is the answer's `error`."""
    shell = sys.modules["IPython"].get_ipython()
    try:
        answer = {"save": _save, "restore": restore_snapshot}[name](shell, json.loads(orders))
    except KeyboardInterrupt:
        answer = {"error": "it was interrupted"}
    except Exception as error:
        answer = {"error": _describe(error)}
    return Answer(answer)


def _describe(error: Exception) -> str:
    return (
        str(error.strerror) if isinstance(error, OSError) and error.strerror else reason_for(error)
    )


def _save(shell: Any, orders: dict[str, Any]) -> dict[str, Any]:
    """Saves in a child if it may and can, and answers with its `pid`. Else it saves here."""
    began, variables = time.time(), variables_of(shell)
    orders["about"]["saved_at"] = began
    described, states = surroundings.describe(shell, variables), surroundings.read_states()

    def write(progress: Progress) -> None:
        secrets = SecretFinder(orders["passwords"])
        with locked(orders["folder"]):
            write_snapshot(orders, variables, described, states, secrets, progress)

    pid = None
    if orders["may_fork"] and forking.can_fork(orders["pid_namespace"]):
        pid = forking.in_child(lambda: _write_in_child(write, orders))
    else:
        write(Progress(orders["folder"]))
    return {"pid": pid, "held": time.time() - began}


def _write_in_child(write: Callable[[Progress], None], orders: dict[str, Any]) -> None:
    def put_off_alarm() -> None:
        # The alarm ends a child that has stalled, whether or not a server is there to see it.
        if sys.platform != "win32":
            signal.alarm(orders["stall_after"])

    progress = Progress(orders["folder"], put_off_alarm)
    try:
        put_off_alarm()
        write(progress)
    except Exception as error:
        progress.fail(_describe(error))
        raise
