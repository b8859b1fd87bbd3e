"""The private parts of ipykernel that Vigil uses in a kernel. `test_inspection.py` pins them."""

from __future__ import annotations

import contextlib
import sys
from typing import Any


def control_loop(shell: Any) -> Any:
    """Returns the Tornado loop of the control thread, which runs on while a cell does."""
    return shell.kernel.control_thread.io_loop


def divert_output(shell: Any, parent: dict[str, str]) -> None:
    """Keeps this thread's output from the running cell. What it prints gets `parent` instead."""
    # Under `%%capture` these are other objects. The public `set_parent` holds for all threads.
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream._parent_header.set(parent)  # type: ignore[union-attr]
    with contextlib.suppress(AttributeError):
        shell.display_pub.register_hook(lambda message: None)
