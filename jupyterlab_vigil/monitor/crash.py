"""What a kernel leaves behind when it dies: a dump of its stacks, and its last words."""

import os
import re
import time
from contextlib import suppress
from functools import cache
from importlib.resources import files

import psutil

from ..core.plaintext import plain

#: What was written longer before a death, in seconds, is not taken to be about it.
LAST_WORDS_TIME = 5
_MAX_READ, _MAX_LINES, _MAX_WORDS = 2**18, 10, 2000
_RECORD = re.compile(r"/memfd:vigil-(crash|stderr)(?:-(\d+))? ")
_DUMP = re.compile(r"^(?:Current thread|Thread) 0x.*", re.MULTILINE | re.DOTALL)


@cache
def setup_code() -> str:
    source = files(__package__).joinpath("in_kernel.py").read_text("utf-8")
    return f"exec(compile({source!r}, '<vigil>', 'exec'), {{'__name__': 'vigil_setup'}})"


def last_words(stderr: str) -> str:
    """Its last lines, up to any dump of stacks."""
    lines = [line for line in plain(_DUMP.sub("", stderr)).splitlines() if line.strip()]
    return "\n".join(lines[-_MAX_LINES:])[-_MAX_WORDS:]


class CrashRecords:
    """Holds the files that `in_kernel.py` has made open, so that they outlive the kernel."""

    def __init__(self, pid: int, fds: dict[str, int]) -> None:
        #: Of the kernel's Python, which a wrapper script may have started.
        self.pid = pid
        self._fds = fds
        self._stderr_start = 0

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

    def begin_cell(self) -> None:
        if "stderr" in self._fds:
            self._stderr_start = os.fstat(self._fds["stderr"]).st_size

    def dump(self) -> str:
        return self._read("crash", 0).decode(errors="replace")

    def stderr(self) -> str | None:
        """Only once the kernel is dead. None if its stderr went elsewhere."""
        if "stderr" not in self._fds:
            return None
        status, unread = os.fstat(self._fds["stderr"]), b""
        with suppress(OSError, KeyError):
            unread = os.read(self._fds["pipe"], _MAX_READ)
        start = self._stderr_start if status.st_size >= self._stderr_start else 0
        is_recent = time.time() - status.st_mtime < LAST_WORDS_TIME
        recorded = self._read("stderr", start) if is_recent else b""
        return (recorded + unread).decode(errors="replace")

    def _read(self, name: str, start: int) -> bytes:
        return os.pread(self._fds[name], 2 * _MAX_READ, start) if name in self._fds else b""


def _open_records(pid: int) -> dict[str, int]:
    folder, paths, fds = f"/proc/{pid}/fd", {}, {}
    with suppress(OSError):
        for entry in os.listdir(folder):
            with suppress(OSError):
                if found := _RECORD.match(os.readlink(f"{folder}/{entry}")):
                    paths[found[1]] = entry
                    paths.update({"pipe": found[2]} if found[2] else {})
        for name, entry in paths.items():
            fds[name] = os.open(f"{folder}/{entry}", os.O_RDONLY | os.O_NONBLOCK)
    return fds
