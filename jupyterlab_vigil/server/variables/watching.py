"""Watches a save or a restore while it goes on, and ends one that would do harm."""

import asyncio
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

from jupyterlab_vigil.core.values import Json

from ..monitor.cgroup import Cgroup
from .calls import KernelCall
from .snapshots import read_json

#: A save that shows no progress for so many seconds has stalled.
STALL_AFTER = 60
#: A save is ended, or not begun, once this share of the kernel's memory limit is in use.
FULL = 0.9
NO_MEMORY = "too little memory is left"
_INTERVAL = 0.05


def share_of_memory(cgroup: Cgroup | None) -> float:
    """Returns the share in use of a kernel's limit, or of the machine's memory. It blocks."""
    limit, used = (cgroup.limit_and_use() if cgroup else None) or (1, 0)
    return max(used / limit, float(psutil.virtual_memory().percent) / 100)


def pid_namespace() -> int | None:
    """Identifies the processes whose pids mean here what they mean to themselves. Only on Linux."""
    with suppress(OSError):
        return os.stat("/proc/self/ns/pid").st_ino
    return None


class Watch:
    """Follows one call, and then the child that it has forked, if any."""

    def __init__(
        self, call: KernelCall, folder: Path, is_save: bool, on_progress: Callable[[Json], None]
    ) -> None:
        #: The last content of `progress.json`.
        self.progress: Json = {}
        self.has_stalled = False
        self._call = call
        self._is_save = is_save
        self._file = folder / "progress.json"
        self._on_progress = on_progress
        self._child: psutil.Process | None = None
        self._stopped_for: str | None = None
        self._moved_at = time.monotonic()

    def stop(self, reason: str) -> None:
        if self._stopped_for is None:
            self._stopped_for = reason
            self._call.stop()
        with suppress(psutil.Error):
            if self._child:
                self._child.kill()

    async def until_over(self, cgroup: Cgroup | None) -> Json:
        """Returns the kernel's answer, with the `error` of its child or of a stop, if any."""
        call = self._call
        while not call.answer.done():
            await asyncio.wait([call.answer], timeout=_INTERVAL if call.is_running else 1)
            if call.is_running:
                await self._look(cgroup)
            else:
                self._moved_at = time.monotonic()
        answer = call.answer.result()
        with suppress(psutil.Error):
            self._child = psutil.Process(answer["pid"]) if answer.get("pid") else None
            while self._child and self._child.is_running() and self._child.status() != "zombie":
                if self._stopped_for:
                    self.stop(self._stopped_for)
                await self._look(cgroup)
                await asyncio.sleep(_INTERVAL)
        self.progress = await asyncio.to_thread(read_json, self._file) or self.progress
        has_failed = "error" in answer or answer.get("pid")
        error = self._stopped_for or self.progress.get("error") or answer.get("error")
        return {**answer, "error": error if has_failed else None}

    async def _look(self, cgroup: Cgroup | None) -> None:
        progress, now = await asyncio.to_thread(read_json, self._file), time.monotonic()
        if progress and progress != self.progress:
            self.progress, self._moved_at = progress, now
        self._on_progress({**self.progress, "holds_kernel": self._child is None})
        if self._is_save and now - self._moved_at > STALL_AFTER and not self._stopped_for:
            self.has_stalled = True
            self.stop(f"it stalled at {self.progress.get('name')}")
        elif self._is_save and await asyncio.to_thread(share_of_memory, cgroup) > FULL:
            self.stop(NO_MEMORY)
