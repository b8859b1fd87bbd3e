"""Tells the server how a save or a restore is going, by a small file in the snapshot's folder."""

from __future__ import annotations

import contextlib
import json
import os
import time
from typing import Callable

_INTERVAL = 0.2
_LENGTH = 1024
#: Bound now, since a restore keeps `os.open` from writing.
_open = os.open


class Progress:
    """Has the variable in hand and the bytes so far. `on_step` is called at each sign of life."""

    def __init__(self, folder: str, on_step: Callable[[], None] = lambda: None) -> None:
        self._path = os.path.join(folder, "progress.json")
        self._on_step = on_step
        self._written_at = 0.0
        self._name: str | None = None
        self._done = 0

    def begin(self, name: str, may_stall: bool = False) -> None:
        """With `may_stall`, the name is written at once, so that a stall can be traced to it."""
        self._name = name[:100]
        self._written_at = 0 if may_stall else self._written_at
        self.advance(0)

    def advance(self, length: int) -> None:
        self._on_step()
        self._done += length
        if time.monotonic() - self._written_at >= _INTERVAL:
            self._write()

    def fail(self, reason: str) -> None:
        self._write(error=reason[:200])

    def _write(self, **more: str) -> None:
        self._written_at = time.monotonic()
        data = json.dumps({"name": self._name, "done": self._done, **more}).encode()
        # In place, since it changes for each variable. The server passes over a torn read.
        with contextlib.suppress(OSError):
            fd = _open(self._path, os.O_WRONLY | os.O_CREAT, 0o600)
            try:
                os.write(fd, data.ljust(_LENGTH))
            finally:
                os.close(fd)
