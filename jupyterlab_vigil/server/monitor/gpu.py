"""NVIDIA GPUs: each device's use, and a kernel's share. `gpu_main.py` talks to the driver."""

import asyncio
import json
import math
import subprocess
import sys
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypedDict

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.reports import GpuReport

from ..faults import Faults
from ..timer import Timer

#: A reading serves for the first of these seconds, and is no longer shown after the second.
_FRESH, _STALE = 0.5, 15
#: The seconds that a caller waits for a reading, and that the driver gets for it.
_WAIT, HANG_AFTER = 1, 10
RETRY_AFTER = 60
#: The reader ends once nobody has asked for so many seconds, and so lets go of the driver.
_UNUSED = 300
_NOTICE = "GPU"


class _Device(TypedDict):
    """One device, as `gpu_main.py` gives it."""

    report: GpuReport
    #: The pid of each process on it that is known here, with its bytes, if the driver says.
    users: list[tuple[int, int | None]]
    has_unknown_users: bool


class GpuShare(NamedTuple):
    """What a kernel and its children have of the GPUs. None where that is unknown."""

    memory: int | None = None
    #: Of the busiest device that it uses, or if that is unknown, that it may use.
    utilization: int | None = None


class GpuMeter:
    """Reads the devices when it is asked to. If its first try finds none, it never tries again."""

    def __init__(self, faults: Faults) -> None:
        self.changed: Emitter[[]] = Emitter()
        self._faults = faults
        self._devices: list[_Device] = []
        self._reader: subprocess.Popen[bytes] | None = None
        self._answer: asyncio.Future[None] | None = None
        self._asked_at = self._read_at = self._next_at = -math.inf
        self._hang_timer = Timer(self._on_hang)
        self._unused_timer = Timer(self._stop_reader)

    @property
    def reports(self) -> list[GpuReport]:
        if self._is_current:
            return [device["report"] for device in self._devices]
        return [{**each["report"], "utilization": None, "memory": None} for each in self._devices]

    def share_of(self, pids: Collection[int]) -> GpuShare:
        devices = self._devices if self._is_current else []
        sizes = [size for device in devices for pid, size in device["users"] if pid in pids]
        used = [each for each in devices if any(pid in pids for pid, _ in each["users"])]
        maybe_used = used or [each for each in devices if each["has_unknown_users"]]
        is_known = devices and None not in sizes and (used or not maybe_used)
        loads = [load for each in maybe_used if (load := each["report"]["utilization"]) is not None]
        return GpuShare(sum(filter(None, sizes)) if is_known else None, max(loads, default=None))

    def ask(self) -> None:
        """Starts a reading, unless one is fresh or under way."""
        now, loop = time.monotonic(), asyncio.get_running_loop()
        if self._answer or now < self._next_at:
            return
        self._asked_at, self._answer = now, loop.create_future()
        self._hang_timer.start(HANG_AFTER)
        self._unused_timer.start(_UNUSED)
        try:
            self._reader = self._reader or self._start_reader(loop)
        except OSError:
            self._finish(RETRY_AFTER)
            return
        with suppress(OSError, ValueError):
            assert self._reader.stdin
            self._reader.stdin.write(b"\n")

    async def refresh(self) -> None:
        """Starts a reading, and waits a moment for it."""
        self.ask()
        if self._answer and (left := self._asked_at + _WAIT - time.monotonic()) > 0:
            await asyncio.wait([self._answer], timeout=left)

    def close(self) -> None:
        self._finish(math.inf)
        self._unused_timer.cancel()
        self._stop_reader()

    @property
    def _is_current(self) -> bool:
        return time.monotonic() - self._read_at < _STALE

    def _start_reader(self, loop: asyncio.AbstractEventLoop) -> "subprocess.Popen[bytes]":
        reader = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("gpu_main.py")],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            # Out of reach of Ctrl-C in the server's terminal. It ends with its stdin.
            start_new_session=True,
        )

        def relay() -> None:
            with suppress(RuntimeError):
                with reader:
                    for line in reader.stdout or ():
                        loop.call_soon_threadsafe(self._on_line, line)
                loop.call_soon_threadsafe(self._on_exit)

        # A daemon, since a process that hangs in the driver may outlast even SIGKILL.
        threading.Thread(target=relay, name="vigil-gpu", daemon=True).start()
        return reader

    def _stop_reader(self) -> None:
        if self._reader:
            self._reader.kill()

    def _on_line(self, line: bytes) -> None:
        if not (self._answer and line.startswith(b"[")):
            return
        self._devices, self._read_at = json.loads(line) or self._devices, time.monotonic()
        self._faults.clear(_NOTICE)
        if self._devices:
            self._finish(_FRESH)
            self.changed.emit()
        else:
            self.close()

    def _on_hang(self) -> None:
        """Ends the reader. No other is started until it has really gone."""
        self._faults.show(_NOTICE, "The GPU's driver does not answer, so its figures are unknown.")
        self._read_at = -math.inf
        self._stop_reader()
        self.changed.emit()

    def _on_exit(self) -> None:
        has_hung, self._reader = not self._hang_timer.pending, None
        if self._answer and not (self._devices or has_hung):
            self.close()
        elif self._answer:
            self._read_at = -math.inf
            self._finish(RETRY_AFTER)
            self.changed.emit()

    def _finish(self, pause: float) -> None:
        self._next_at = time.monotonic() + pause
        self._hang_timer.cancel()
        if self._answer:
            self._answer.set_result(None)
            self._answer = None
