"""What a kernel leaves behind when it dies: a dump of its stacks, and its last words."""

import os
import re
import stat
import sys
from contextlib import suppress

import psutil

from jupyterlab_vigil.core.plaintext import plain

#: What was written longer before a death, in seconds, is not taken to be about it.
LAST_WORDS_TIME = 5
_MAX_READ, _MAX_LINES, _MAX_WORDS = 2**18, 10, 2000
_RECORD = re.compile(r"[/:]vigil-crash\w* \(deleted\)$")
_DUMP = re.compile(r"^(?:Current thread|Thread) 0x.*", re.MULTILINE | re.DOTALL)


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
        if sys.platform != "linux":
            return None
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
        os.lseek(self._fds["crash"], 0, os.SEEK_SET)
        return os.read(self._fds["crash"], _MAX_READ).decode(errors="replace")

    def unread_stderr(self) -> str:
        """Returns what C code wrote to stderr, and ipykernel did not live to pass on."""
        with suppress(OSError, KeyError):
            return os.read(self._fds["stderr"], _MAX_READ).decode(errors="replace")
        return ""


def _open_records(pid: int) -> dict[str, int]:
    if sys.platform != "linux":
        return {}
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
