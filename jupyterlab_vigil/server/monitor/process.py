"""A local kernel's process: notices its end at once, and says how it came about."""

import asyncio
import os
import signal
import subprocess
import time
from collections import deque
from pathlib import Path
from typing import NamedTuple

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.values import Json, format_size, one_line

from ..timer import Timer
from .cgroup import Cgroup
from .crash import LAST_WORDS_TIME, CrashRecords, last_words

_POLL_INTERVAL = 0.1
#: An older kill for want of memory hit some other process.
_OOM_READINGS = 6
#: Seconds for which a reading of those kills also serves the next cell.
_READING_LIFE = 0.1
_INTERRUPT_WINDOW = 3
#: The signals that `faulthandler` handles.
_FATAL_SIGNALS = ("SIGSEGV", "SIGABRT", "SIGBUS", "SIGFPE", "SIGILL")


def describe_exit(code: int | None) -> str:
    if code is None:
        return "The kernel's process ended; how is unknown"
    if code >= 0:
        return f"Exited with exit code {code}"
    try:
        name = signal.Signals(-code).name
    except ValueError:
        return f"Killed by signal {-code}"
    meaning = (signal.strsignal(-code) or "").partition(":")[0].lower()
    return f"Killed by {name}" + ("" if meaning in ("", "killed") else f" ({meaning})")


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
        self.cgroup: Cgroup | None = None
        self.interrupted_at = 0.0
        #: Only for a Python kernel that has run `kernel/setup.py`.
        self.records: CrashRecords | None = None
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
        try:
            self._pidfd = os.pidfd_open(self.pid)
            asyncio.get_running_loop().add_reader(self._pidfd, self._poll)
        except (AttributeError, OSError):
            self._timer.start(_POLL_INTERVAL)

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

    def checkpoint(self) -> Json | None:
        """Returns what it takes to tell a kill for want of memory once the process is gone."""
        if not (self.cgroup and self._oom_kills):
            return None
        folder, version = str(self.cgroup.folder), self.cgroup.version
        return {"folder": folder, "version": version, "kills": self._oom_kills[0]}

    def resume(self, checkpoint: Json) -> None:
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
        cgroup = Cgroup.of(self.pid)
        # Checked after the read: a dying process has left its group already.
        if cgroup != self.cgroup and self._has_memory():
            self.cgroup = cgroup
            self._oom_kills.clear()
        if self.cgroup and (kills := self.cgroup.oom_kills()) is not None:
            self._oom_kills.append(kills)

    def death(self, last_reading: int | None) -> Death:
        stderr = ""
        if isinstance(self._process, ReportedProcess):
            since = max(self._cell_began_at, time.monotonic() - LAST_WORDS_TIME)
            stderr = "".join(text for at, text in self._process.last_stderr if at > since)
        stderr += self.records.unread_stderr() if self.records else ""
        dump = ""
        if self._ended_by_fatal_signal():
            # A user's own `faulthandler` writes to stderr.
            dump = (self.records and self.records.dump()) or stderr
        cause = self.cause_of_death(last_reading)
        # The dump itself can crash, on a thread that moves while it is read.
        if self._process.poll() == -signal.SIGSEGV and "Fatal Python error: Aborted" in dump:
            cause = describe_exit(-signal.SIGABRT)
        return Death(cause, last_words(stderr), dump)

    def cause_of_death(self, last_reading: int | None) -> str:
        if isinstance(self._process, ReportedProcess) and self._process.cause:
            return self._process.cause
        code = self._process.poll()
        cause = describe_exit(code)
        kills = self.cgroup.oom_kills() if self.cgroup and code == -9 else None
        if self.cgroup and kills and self._oom_kills and kills > self._oom_kills[0]:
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

    def _ended_by_fatal_signal(self) -> bool:
        """Whether a signal with a dump ended it. A shell adds 128 to a signal's number."""
        code = self._process.poll() or 0
        fatal = {getattr(signal, name, None) for name in _FATAL_SIGNALS}
        return -code in fatal or code - 128 in fatal

    def _has_memory(self) -> bool:
        try:
            with open(f"/proc/{self.pid}/statm", "rb") as statm:
                return not statm.read().startswith(b"0 ")
        except OSError:
            return False

    def _poll(self) -> None:
        if self._is_closed:
            return
        if self._process.poll() is not None:
            self._stop_watching()
            self.exited.emit()
        elif self._pidfd is None:
            self._timer.start(_POLL_INTERVAL)
