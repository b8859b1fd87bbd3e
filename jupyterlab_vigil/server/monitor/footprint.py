"""The memory of a family of processes, as a limit counts it. It blocks: call it in a thread.

Pages that several of them share count once, and mapped files not at all.
"""

import re
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import psutil

#: Dividing up shared pages means walking each process's page tables, at some ms for each GB.
#: It may take this share of a core.
_WALK_BUDGET = 0.02
#: A lone process with less shared memory than this is taken to own it.
_LITTLE_SHARED = 2**23
_FIELD = re.compile(rb"^((?:Rss|Pss_)(?:Anon|File|Shmem)):\s+(\d+)", re.MULTILINE)


class Resident(NamedTuple):
    """The bytes that one process has in memory, whether or not others have them too."""

    anonymous: int
    shared: int
    files: int


def _fields(pid: int, name: str) -> dict[bytes, int]:
    with suppress(OSError), open(f"/proc/{pid}/{name}", "rb") as file:
        return {key: int(size) * 1024 for key, size in _FIELD.findall(file.read())}
    return {}


def resident(pid: int) -> Resident | None:
    """Reads the system's counters, which is cheap. None if the process has ended."""
    if found := _fields(pid, "status"):
        return Resident(found[b"RssAnon"], found[b"RssShmem"], found[b"RssFile"])
    with suppress(psutil.Error):
        info = psutil.Process(pid).memory_info()
        files = getattr(info, "shared", 0)
        if info.rss:
            # Windows says what is private. macOS does not tell mapped files from the rest.
            private = getattr(info, "private", 0) or info.rss
            return Resident(min(info.rss - files, private), 0, files)
    return None


def _share(pid: int, size: Resident) -> int:
    """Returns the bytes of a process's own pages, and of its part of each shared page."""
    if found := _fields(pid, "smaps_rollup"):
        return found[b"Pss_Anon"] + found[b"Pss_Shmem"]
    # Linux before 5.3, and other systems.
    with suppress(psutil.Error, OSError):
        info = psutil.Process(pid).memory_full_info()
        return min(size.anonymous + size.shared, getattr(info, "pss", info.uss))
    return size.anonymous


class Footprint:
    """Measures one kernel with its descendants.

    Between two walks, each process's share follows its cheap counter. That misses pages that are
    copied on write, so the figure errs low, and only until the next walk.
    """

    def __init__(self) -> None:
        #: By pid: what its counter of anonymous memory had beyond its share.
        self._excess: dict[int, int] = {}
        self._walk_at = 0.0
        #: By pid: each process's part of the last measurement.
        self.shares: dict[int, int] = {}

    def measure(self, parents: Mapping[int, int]) -> tuple[int, dict[int, Resident]]:
        """Takes each pid with its parent. Returns their bytes, and each live one's counters."""
        sizes = _read_family(parents)
        if len(sizes) == 1 and (size := next(iter(sizes.values()))).shared < _LITTLE_SHARED:
            self._excess = dict.fromkeys(sizes, -size.shared)
        elif time.monotonic() >= self._walk_at:
            self._walk(sizes)
            # One that has ended meanwhile has left its share to those that were walked after it.
            sizes = _read_family(parents)
        # A process that is new since the last walk may share all that it has.
        self._excess = {pid: self._excess.get(pid, size.anonymous) for pid, size in sizes.items()}
        self.shares = {pid: max(0, it.anonymous - self._excess[pid]) for pid, it in sizes.items()}
        largest = max((size.anonymous for size in sizes.values()), default=0)
        return max(sum(self.shares.values()), largest), sizes

    def _walk(self, sizes: Mapping[int, Resident]) -> None:
        began = time.thread_time()
        self._excess = {pid: size.anonymous - _share(pid, size) for pid, size in sizes.items()}
        self._walk_at = time.monotonic() + (time.thread_time() - began) / _WALK_BUDGET


def _read_family(parents: Mapping[int, int]) -> dict[int, Resident]:
    sizes = {pid: size for pid in parents if (size := resident(pid))}
    # Between `vfork` and `exec`, a child runs in its parent's memory, and reports that as its own.
    return {pid: size for pid, size in sizes.items() if size != sizes.get(parents[pid])}
