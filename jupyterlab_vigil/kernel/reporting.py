"""Progress that a cell reports itself."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator
from operator import length_hint
from time import monotonic
from typing import Any, SupportsFloat, TypeVar

from .channel import channel
from .host import kernel_shell
from .pacing import PacedSender

T = TypeVar("T")

_RECHECK_INTERVAL = 0.05

_sender = PacedSender(burst=5, per_second=5)
_latest: tuple[float, float | None, object] = (0, None, None)
_enabled = False
_checked_until = -math.inf


def progress(
    done: SupportsFloat, total: SupportsFloat | None = None, label: str | None = None
) -> None:
    """Reports how far the running cell is. Call it as often as you like: the latest is sent."""
    global _latest, _enabled, _checked_until
    if monotonic() > _checked_until:
        _enabled, _checked_until = kernel_shell() is not None, monotonic() + _RECHECK_INTERVAL
        channel.warn_if_refused()
    if _enabled:
        _latest = (float(done), None if total is None else float(total), label)
        if not _sender.waiting:
            _sender.request(_send)


def track(iterable: Iterable[T], total: int | None = None, label: str | None = None) -> Iterator[T]:
    """Yields the items, and reports each one done. `total` is their number, if they have no len."""
    if kernel_shell() is None:
        yield from iterable
        return
    known = total if total is not None else length_hint(iterable) or None
    progress(0, known, label)
    for done, item in enumerate(iterable, 1):
        yield item
        progress(done, known, label)


def _recheck() -> None:
    global _checked_until
    _checked_until = -math.inf


if hasattr(os, "register_at_fork"):
    # A child must not wait for a lock that one of its parent's threads held.
    os.register_at_fork(after_in_child=_recheck)


def _send() -> None:
    done, total, label = _latest
    if math.isfinite(done):
        message: dict[str, Any] = {
            "type": "progress",
            "done": done,
            "total": total if total is not None and math.isfinite(total) else None,
            "label": None if label is None else str(label),
        }
        channel.send(message)
