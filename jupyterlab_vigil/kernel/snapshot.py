"""The server's kernels and jobs, as a cell sees them."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any, Dict

from jupyterlab_vigil.core.durations import format_duration

from . import sidechannel
from .channel import Message, channel
from .host import kernel_shell, request_id

if TYPE_CHECKING:
    from IPython.lib.pretty import RepresentationPrinter

_last: tuple[Message, float] | None = None


class Status(Dict[str, Any]):
    """The server's kernels and jobs, shaped as `GET status`. It prints as a table."""

    _text: str | None = None

    @property
    def age(self) -> float | None:
        """The snapshot's age in seconds: 0 when live, None when there is no snapshot."""
        age: float | None = self.get("age", 0.0)
        return age

    def __repr__(self) -> str:
        if self.age is None:
            return "\n".join(self["notices"])
        stale = f"\n\nAs of {format_duration(self.age)} ago: the server is out of reach."
        return (self._text or super().__repr__()) + (stale if "age" in self else "")

    def _repr_pretty_(self, printer: RepresentationPrinter, cycle: bool) -> None:
        printer.text(repr(self))


def status() -> Status:
    """Returns every kernel, and every active or recent job, even inside a cell that blocks."""
    shell = kernel_shell()
    if shell is None:
        return _unknown("No status: this is not a Jupyter kernel, or VIGIL_DISABLE is set.")
    if answer := sidechannel.ask("status", request=request_id(shell)):
        return _status_in(answer)
    channel.request_status()
    if _last is None:
        return _unknown("No status yet: it was asked for, and can arrive once this cell has ended.")
    return _status_in(_last[0], age=time.monotonic() - _last[1])


def _status_in(answer: Message, **more: float) -> Status:
    found = Status(answer["status"], **more)
    found._text = answer.get("text")
    return found


def _unknown(why: str) -> Status:
    return Status(kernels=[], jobs=[], notices=[why], age=None)


def _store_snapshot(message: Message) -> None:
    global _last
    # The snapshot dates from the request, however long the kernel was busy afterwards.
    _last = (message, channel.asked_at or time.monotonic())
    channel.asked_at = None


channel.handlers["status"] = _store_snapshot
if not sidechannel.is_available():
    # Ask now, so that the first call of `status()` has a snapshot to return.
    channel.request_status()
