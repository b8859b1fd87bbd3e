"""A local kernel's process: notices its end at once, and says how it came about."""

import asyncio
import os
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.values import Json, format_size, one_line

from ..timer import Timer
from .cgroup import Cgroup
from .crash import LAST_WORDS_TIME, CrashRecords, last_words
from .exits import (
    FATAL_SIGNALS,
    SIGKILL,
    describe_exit,
    exit_in_dump,
    slurm_ending,
    unwrapped,
    without_shell_report,
)
from .inspector import Inspector
from .launcher import Place, descends_from, guess_place

_POLL_INTERVAL = 0.1
#: An older kill for want of memory hit some other process.
_OOM_READINGS = 6
#: Seconds for which a reading of those kills also serves the next cell.
_READING_LIFE = 0.1
_INTERRUPT_WINDOW = 3


class Death(NamedTuple):
    """How a process ended."""

    cause: str
    last_words: str = ""
    #: Holds what `faulthandler` wrote, if a fatal signal ended it.
    dump: str = ""

    def describe_words(self) -> str:
        """Returns the last words, as text to follow the cause."""
        last_line = one_line(self.last_words.rpartition("\n")[2])
        return f". Last words: {last_line}" if last_line else ""


def _has_memory(pid: int) -> bool:
    try:
        with open(f"/proc/{pid}/statm", "rb") as statm:
            return not statm.read().startswith(b"0 ")
    except OSError:
        return False


class ReportedProcess:
    """A process that is another's child, and whose exit that parent reports."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self.returncode: int | None = None
        #: Why it ended, where the exit code would mislead.
        self.cause: str | None = None
        #: The last that it wrote to stderr, in pieces, each with its time on the monotonic clock.
        self.last_stderr: list[tuple[float, str]] = []
        self.exited: Emitter[[]] = Emitter()

    def poll(self) -> int | None:
        return self.returncode


class KernelProcess:
    """Watches one local process for its exit, and keeps what is needed to explain it."""

    def __init__(self, process: "subprocess.Popen[bytes] | ReportedProcess") -> None:
        self.pid = process.pid
        self.place = Place()
        self.cgroup: Cgroup | None = None
        self.interrupted_at = 0.0
        #: Only for a Python kernel that has run `kernel/setup.py`.
        self.records: CrashRecords | None = None
        self.inspector: Inspector | None = None
        #: What the kernel gives as its pid. A wrapper, or a venv's Python on Windows, has another.
        self.kernel_pid: int | None = None
        self.exited: Emitter[[]] = Emitter()
        self._process = process
        self._oom_kills: deque[int] = deque(maxlen=_OOM_READINGS)
        self._timer = Timer(self._poll)
        self._pidfd: int | None = None
        self._is_closed = False
        self._cgroup_read_at = 0.0
        self.begin_cell()
        self._cell_began_at = 0.0
        if isinstance(process, ReportedProcess):
            process.exited.connect(self._poll)
            if process.returncode is not None:
                self._timer.start(0)
            return
        if sys.platform == "linux":
            with suppress(AttributeError, OSError):
                self._pidfd = os.pidfd_open(self.pid)
        if self._pidfd is None:
            self._timer.start(_POLL_INTERVAL)
        else:
            asyncio.get_running_loop().add_reader(self._pidfd, self._poll)

    def close(self) -> None:
        self._stop_watching()
        if self.records:
            self.records.close()

    def _stop_watching(self) -> None:
        self._is_closed = True
        self._timer.cancel()
        if self._pidfd is not None:
            asyncio.get_running_loop().remove_reader(self._pidfd)
            os.close(self._pidfd)
            self._pidfd = None

    def inspect_launcher(self) -> None:
        """Guesses where the kernel is. Call it only before the kernel has run any code."""
        self.place = guess_place(self.pid)

    def locate(self, kernel_pid: int, slurm_job: str | None, takes_interrupt_request: bool) -> None:
        """Replaces the guess, by what the kernel says of itself."""
        # In a sandbox with pids of its own, only its crash record shows it to be here.
        is_elsewhere = not (self.records or descends_from(kernel_pid, self.pid))
        is_wrapped = is_elsewhere or kernel_pid != self.pid
        job = slurm_job if is_elsewhere else None
        self.kernel_pid = kernel_pid
        self.place = Place(is_wrapped, is_elsewhere, takes_interrupt_request, job)

    def find_records(self) -> None:
        self.records = self.records or CrashRecords.find(self.pid)

    def checkpoint(self) -> Json:
        """Returns its place, its inspector, and what it takes to tell a kill for want of memory."""
        state: Json = {"place": asdict(self.place), "inspector": self.inspector}
        state["kernel_pid"] = self.kernel_pid
        if self.cgroup and self._oom_kills:
            folder, version = str(self.cgroup.folder), self.cgroup.version
            state |= {"folder": folder, "version": version, "kills": self._oom_kills[0]}
        return state

    def resume(self, checkpoint: Json) -> None:
        self.place = Place(**checkpoint.get("place", {}))
        self.kernel_pid = checkpoint.get("kernel_pid")
        if inspector := checkpoint.get("inspector"):
            self.inspector = Inspector(*inspector)
        if "folder" in checkpoint:
            self.cgroup = Cgroup(Path(checkpoint["folder"]), checkpoint["version"])
            self._oom_kills.appendleft(checkpoint["kills"])

    def begin_cell(self) -> None:
        self.interrupted_at, self._cell_began_at = 0.0, time.monotonic()
        if self._cell_began_at - self._cgroup_read_at > _READING_LIFE:
            self._oom_kills.clear()
            self.read_cgroup()
        while len(self._oom_kills) > 1:
            self._oom_kills.popleft()

    def read_cgroup(self) -> None:
        self._cgroup_read_at = time.monotonic()
        # A wrapper may have put the kernel into a group of its own.
        pid = (self.records or self).pid
        cgroup = Cgroup.of(pid)
        # Checked after the read: a dying process has left its group already.
        if cgroup != self.cgroup and _has_memory(pid):
            self.cgroup = cgroup
            self._oom_kills.clear()
        if self.cgroup and (kills := self.cgroup.oom_kills()) is not None:
            self._oom_kills.append(kills)

    def has_run_out_of_memory(self) -> bool:
        """Whether the system has just killed a process of its group for want of memory."""
        kills = self.cgroup.oom_kills() if self.cgroup else None
        return bool(kills and self._oom_kills and kills > self._oom_kills[0])

    def death(self, last_reading: int | None) -> Death:
        reported = self._process if isinstance(self._process, ReportedProcess) else None
        pieces, code = reported.last_stderr if reported else [], self._process.poll()
        since = max(self._cell_began_at, time.monotonic() - LAST_WORDS_TIME)
        stderr = "".join(text for at, text in pieces if at > since)
        dump = self.records.dump() if self.records else ""
        if self.place.is_wrapped:
            # A script may go on after the kernel, and end as if all were well.
            code, stderr = exit_in_dump(dump) or unwrapped(code), without_shell_report(stderr)
        # Slurm gives notice up to half a minute before it kills.
        why = slurm_ending("".join(text for _, text in pieces), self.place.slurm_job, code)
        if why and self.place.is_elsewhere:
            return Death(why)
        stderr += self.records.unread_stderr() if self.records else ""
        # A user's own `faulthandler` writes to stderr.
        dump = (dump or stderr) if code and -code in FATAL_SIGNALS else ""
        # The dump itself can crash, on a thread that moves while it is read.
        cause = self._describe(exit_in_dump(dump) or code, last_reading)
        return Death((reported and reported.cause) or cause, last_words(stderr), dump)

    def _describe(self, code: int | None, last_reading: int | None) -> str:
        cause = describe_exit(code)
        is_killed_here = code == -SIGKILL and not self.place.is_elsewhere
        if self.cgroup and is_killed_here and self.has_run_out_of_memory():
            bound = self.cgroup.limit_and_use()
            details = (
                f"the limit is {format_size(bound[0])}" if bound else "the machine had none left"
            )
            if last_reading:
                details += f", and the last reading was {format_size(last_reading)}"
            return f"Ran out of memory and was killed by SIGKILL: {details}"
        if time.monotonic() - self.interrupted_at < _INTERRUPT_WINDOW:
            return f"{cause} when it was interrupted"
        return cause

    def _poll(self) -> None:
        if self._is_closed:
            return
        if self._process.poll() is not None:
            self._stop_watching()
            self.exited.emit()
        elif self._pidfd is None:
            self._timer.start(_POLL_INTERVAL)
