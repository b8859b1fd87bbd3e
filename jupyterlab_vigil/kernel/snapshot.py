"""The server's kernels and jobs, as a cell sees them."""

import time
from typing import Any

from ..core.durations import format_duration
from ..core.summary import status_tables
from . import sidechannel
from .channel import Message, channel
from .host import kernel_shell, request_id

_last: tuple[dict[str, Any], float] | None = None


class Status(dict[str, Any]):
    """Shaped as `GET status`. It prints as a table."""

    @property
    def age(self) -> float | None:
        """Seconds since this was true: 0 when live, None when nothing is known."""
        age: float | None = self.get("age", 0.0)
        return age

    def __repr__(self) -> str:
        if self.age is None:
            return "\n".join(self["notices"])
        stale = f"\n\nAs of {format_duration(self.age)} ago: the server is out of reach."
        return status_tables(self) + (stale if "age" in self else "")

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


def status() -> Status:
    """Every kernel, and every active or recent job. It is live even inside a cell that blocks."""
    shell = kernel_shell()
    if shell is None:
        return _unknown("No status: this is not a Jupyter kernel, or VIGIL_DISABLE is set.")
    if answer := sidechannel.ask("status", request=request_id(shell)):
        return Status(answer["status"])
    channel.ask_for_status()
    if _last is None:
        return _unknown("No status yet: it was asked for, and can arrive once this cell has ended.")
    return Status(_last[0], age=time.monotonic() - _last[1])


def _unknown(why: str) -> Status:
    return Status(kernels=[], jobs=[], notices=[why], age=None)


def _keep(message: Message) -> None:
    global _last
    # It was taken when asked for, however long the kernel was busy afterwards.
    _last = (message["status"], channel.asked_at or time.monotonic())
    channel.asked_at = None


channel.handlers["status"] = _keep
if not sidechannel.is_offered():
    # So that the first call has something to give.
    channel.ask_for_status()
