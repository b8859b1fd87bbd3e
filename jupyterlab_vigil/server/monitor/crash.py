"""What a kernel leaves behind when it dies: a dump of its stacks, and its last words."""

import os
import re
import stat
from contextlib import suppress
from functools import cache
from importlib.resources import files

import psutil

from jupyterlab_vigil.core.plaintext import plain

from .reader import start_reader
from .stack import find_py_spy

#: What was written longer before a death, in seconds, is not taken to be about it.
LAST_WORDS_TIME = 5
_MAX_READ, _MAX_LINES, _MAX_WORDS = 2**18, 10, 2000
_RECORD = re.compile(r"[/:]vigil-crash\w* \(deleted\)$")
_DUMP = re.compile(r"^(?:Current thread|Thread) 0x.*", re.MULTILINE | re.DOTALL)


@cache
def _setup_source() -> str:
    return files("jupyterlab_vigil").joinpath("kernel", "setup.py").read_text("utf-8")


def prepare_setup(kernel_pid: int) -> str:
    """Starts the kernel's stack reader if it needs one, and returns the code that it is to run."""
    program = find_py_spy()
    reader = start_reader(kernel_pid, program) if program else None
    names = {"__name__": "vigil_setup", "READER": reader and tuple(reader)}
    return f"exec(compile({_setup_source()!r}, '<vigil>', 'exec'), {names!r})"


def last_words(stderr: str) -> str:
    """Returns the last lines of stderr, up to any dump of stacks."""
    lines = [line for line in plain(_DUMP.sub("", stderr)).splitlines() if line.strip()]
    return "\n".join(lines[-_MAX_LINES:])[-_MAX_WORDS:]


class CrashRecords:
    """Holds the kernel's crash record and stderr pipe open, and reads them only once it is dead."""

    def __init__(self, pid: int, fds: dict[str, int]) -> None:
        #: The pid of the kernel's Python, which a wrapper script may have started.
        self.pid = pid
        self._fds = fds

    @classmethod
    def find(cls, pid: int) -> "CrashRecords | None":
        if fds := _open_records(pid):
            return cls(pid, fds)
        with suppress(psutil.Error):
            for child in psutil.Process(pid).children(recursive=True):
                if fds := _open_records(child.pid):
                    return cls(child.pid, fds)
        return None

    def close(self) -> None:
        while self._fds:
            os.close(self._fds.popitem()[1])

    def dump(self) -> str:
        return os.pread(self._fds["crash"], _MAX_READ, 0).decode(errors="replace")

    def unread_stderr(self) -> str:
        """Returns what C code wrote to stderr, and ipykernel did not live to pass on."""
        with suppress(OSError, KeyError):
            return os.read(self._fds["stderr"], _MAX_READ).decode(errors="replace")
        return ""


def _open_records(pid: int) -> dict[str, int]:
    folder, targets = f"/proc/{pid}/fd", {}
    fds: dict[str, int] = {}
    with suppress(OSError):
        for entry in os.listdir(folder):
            with suppress(OSError):
                targets[f"{folder}/{entry}"] = os.readlink(f"{folder}/{entry}")
        stderr = targets.get(f"{folder}/2", "")
        for path, target in targets.items():
            if _RECORD.search(target) and not fds:
                fds["crash"] = os.open(path, os.O_RDONLY)
        # Only a pipe that the kernel itself reads. Any other has a reader who outlives it.
        for path in targets if fds and stderr.startswith("pipe:") else ():
            if targets[path] == stderr and os.lstat(path).st_mode & stat.S_IRUSR:
                fds["stderr"] = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
                break
    return fds
