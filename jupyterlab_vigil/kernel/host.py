"""The IPython kernel that this code runs in, if any."""

import os
import sys
from typing import Any

_PID = os.getpid()


def kernel_shell() -> Any | None:
    """None outside a kernel, in a process forked from one, and when Vigil is turned off."""
    # Importing IPython would cost a plain script half a second.
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    disabled = os.environ.get("VIGIL_DISABLE", "").strip().lower() not in ("", "0", "false", "no")
    forked = os.getpid() != _PID
    return None if disabled or forked or getattr(shell, "kernel", None) is None else shell


def current_request(shell: Any) -> dict[str, Any]:
    """The message that the kernel is working on."""
    parent: object = getattr(shell.kernel, "get_parent", dict)()
    return parent if isinstance(parent, dict) else {}


def request_id(shell: Any) -> str | None:
    found = current_request(shell).get("header", {}).get("msg_id")
    return found if isinstance(found, str) else None
