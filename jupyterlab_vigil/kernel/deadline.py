"""The running cell's deadline."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from datetime import timedelta

from jupyterlab_vigil.core.durations import DurationError, parse_duration

from . import sidechannel
from .channel import channel
from .host import KernelShell, current_request, kernel_shell, request_id

_CACHE_TIME = 0.25


@dataclass
class _CellDeadline:
    """What this kernel knows of the running cell's deadline."""

    started_at: float = field(default_factory=time.monotonic)
    #: The limit from `set_timeout`, and how many times that was called.
    timeout: float | None = None
    changes: int = 0
    #: The server has been asked since the last such call.
    confirmed: bool = True
    #: The cached deadline, and when the cache expires.
    ends_at: float | None = None
    fresh_until: float = 0


_cell = _CellDeadline()


def set_timeout(seconds: float | str | timedelta | None) -> None:
    """
    Sets the running cell's limit, counted from its start: seconds, or text such as "10m".
    0 or None lifts it. The server's `max_timeout` still holds.
    """
    if kernel_shell() is None:
        return
    channel.warn_if_refused()
    given = seconds.total_seconds() if isinstance(seconds, timedelta) else seconds
    if given is not None and not isinstance(given, (str, int)):
        given = float(given)  # NumPy's numbers, say.
    _cell.timeout = parse_duration(0 if given is None else given)
    _cell.changes += 1
    _cell.fresh_until, _cell.confirmed = 0, False
    channel.send({"type": "timeout", "timeout": _cell.timeout})


def remaining() -> float | None:
    """Returns the seconds until the running cell is interrupted, or None with no deadline."""
    shell = kernel_shell()
    if shell is None:
        return None
    cell = _cell
    if time.monotonic() > cell.fresh_until:
        asked_at = time.monotonic()
        # The question can overtake `set_timeout`'s message, so the server waits for that.
        changes, cell.confirmed = 0 if cell.confirmed else cell.changes, True
        answer = sidechannel.ask("remaining", request=request_id(shell), changes=changes)
        if answer is None:
            cell.ends_at = _local_deadline(shell)
        else:
            cell.ends_at = None if answer["remaining"] is None else asked_at + answer["remaining"]
        cell.fresh_until = time.monotonic() + _CACHE_TIME
    return None if cell.ends_at is None else max(0.0, cell.ends_at - time.monotonic())


def _local_deadline(shell: KernelShell) -> float | None:
    """Returns the deadline without the server: from `set_timeout`, else from the request."""
    timeout = _cell.timeout
    if timeout is None:
        try:
            timeout = parse_duration(current_request(shell)["metadata"]["vigil"]["timeout"])
        except (LookupError, TypeError, DurationError):
            return None
    return _cell.started_at + timeout if timeout else None


def _start_cell() -> None:
    global _cell, _request
    # Magics such as %%capture run a cell inside the cell.
    if (shell := kernel_shell()) and request_id(shell) != _request:
        _cell, _request = _CellDeadline(), request_id(shell)


_request: str | None = None
if _shell := kernel_shell():
    _request = request_id(_shell)
    _shell.events.register("pre_execute", _start_cell)
