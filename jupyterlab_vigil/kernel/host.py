"""The IPython kernel that this code runs in, if any."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from typing import Any, Protocol

_PID = os.getpid()


class ShellEvents(Protocol):
    """IPython's registry of callbacks, such as `pre_execute`."""

    def register(self, event: str, function: Callable[[], None]) -> None: ...


class KernelShell(Protocol):
    """The part of a kernel's IPython shell that this package uses."""

    kernel: object
    events: ShellEvents


def kernel_shell() -> KernelShell | None:
    """Returns the shell, or None outside a kernel, in a forked process, or with VIGIL_DISABLE."""
    # Importing IPython would cost a plain script half a second.
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    disabled = os.environ.get("VIGIL_DISABLE", "").strip().lower() not in ("", "0", "false", "no")
    forked = os.getpid() != _PID
    return None if disabled or forked or getattr(shell, "kernel", None) is None else shell


def current_request(shell: KernelShell) -> dict[str, Any]:
    """Returns the message that the kernel is handling."""
    parent: object = getattr(shell.kernel, "get_parent", dict)()
    return parent if isinstance(parent, dict) else {}


def request_id(shell: KernelShell) -> str | None:
    found = current_request(shell).get("header", {}).get("msg_id")
    return found if isinstance(found, str) else None
