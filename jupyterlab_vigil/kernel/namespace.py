"""Tells a user's variables from the rest of a kernel's namespace."""

from __future__ import annotations

import re
from typing import Any

_OWN_NAME = re.compile(r"_+|_i+|_i?\d+|__\w+__|_exit_code")


def variables_of(shell: Any) -> dict[str, Any]:
    """Returns the names that cells have set, without IPython's own."""
    hidden, namespace = shell.user_ns_hidden.copy(), shell.user_ns
    return {
        name: value
        for name, value in namespace.copy().items()
        if type(name) is str
        and not _OWN_NAME.fullmatch(name)
        and value is not namespace
        and not (name in hidden and hidden[name] is value)
    }
