"""Asks the server directly, since a cell that blocks gets no comm message."""

from __future__ import annotations

import json
import os
import socket
from typing import Any

from jupyterlab_vigil.core.environment import PORT_VARIABLE, SECRET_VARIABLE

_TIMEOUT = 5


def is_available() -> bool:
    return PORT_VARIABLE in os.environ and SECRET_VARIABLE in os.environ


def ask(question: str, **fields: object) -> dict[str, Any] | None:
    """Returns the server's answer, or None if the server cannot be reached."""
    if not is_available():
        return None
    request = {"type": question, "secret": os.environ[SECRET_VARIABLE], **fields}
    try:
        address = ("127.0.0.1", int(os.environ[PORT_VARIABLE]))
        with socket.create_connection(address, _TIMEOUT) as connection:
            connection.sendall(json.dumps(request).encode() + b"\n")
            with connection.makefile("rb") as reader:
                answer = json.loads(reader.readline())
    except (OSError, ValueError, OverflowError):
        return None
    return answer if isinstance(answer, dict) and answer.get("type") == question else None
