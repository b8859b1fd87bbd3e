"""CPU and memory of kernels with their child processes. It blocks: call it in a thread."""

import os
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

import psutil

from .cgroup import Cgroup
from .footprint import Footprint

_WARNING_SHARE = 0.9


@dataclass(frozen=True)
class Usage:
    """One measurement of a kernel with its child processes."""

    #: Percent of one core, since the reading before.
    cpu: float
    #: As a limit counts it: see `footprint.py`.
    memory: int
    limit: int | None
    warning: bool
    #: The limit, or with none the machine's memory, and all that counts against it.
    room: int
    used: int
    #: The anonymous memory of the kernel's own process.
    own_size: int


def _declared_limit() -> int | None:
    """Returns JupyterHub's `MEM_LIMIT`, which its spawner may or may not enforce."""
    with suppress(ValueError, OverflowError):
        return int(float(os.environ.get("MEM_LIMIT", ""))) or None
    return None


def _parent_of(pid: int) -> int:
    """Returns 0 if the parent is gone. On Windows its pid stays, and may be another's by now."""
    parent = psutil.Process(pid).parent()
    return parent.pid if parent else 0


class UsageMeter:
    """Measures kernels. It remembers their CPU times from one call to the next."""

    def __init__(self) -> None:
        self._cpu_times: dict[int, tuple[float, float]] = {}
        self._parents: dict[int, int] = {}
        self._footprints: dict[int, Footprint] = {}

    def read(self, kernels: dict[int, Cgroup | None]) -> dict[int, Usage]:
        """Measures each kernel, by pid. Processes that are gone are left out."""
        children = self._children()
        before, self._cpu_times = self._cpu_times, {}
        self._footprints = {pid: self._footprints.get(pid) or Footprint() for pid in kernels}
        usage = {}
        for pid in kernels:
            with suppress(psutil.Error):
                usage[pid] = self._usage(pid, children, before)

        machine = psutil.virtual_memory()
        declared = _declared_limit()
        together = sum(memory for _, memory, _ in usage.values())
        groups = {each: each.limit_and_use() for each in set(kernels.values()) if each}
        readings = {}
        for pid, (cpu, memory, own_size) in usage.items():
            cgroup = kernels[pid]
            bounds = [
                groups[cgroup] if cgroup else None,
                (declared, together) if declared else None,
            ]
            limit, used = min(
                filter(None, bounds), key=lambda bound: bound[0] - bound[1], default=(None, 0)
            )
            used = used if limit else machine.total - machine.available
            room = limit or machine.total
            # Where kernels share a limit, the small ones are not to blame.
            warning = max(used, memory) > room * _WARNING_SHARE and memory > room / 10
            readings[pid] = Usage(round(cpu, 1), memory, limit, warning, room, used, own_size)
        return readings

    def _children(self) -> dict[int, list[int]]:
        """Maps each pid to its children. Only new processes are asked: there may be thousands."""
        known, self._parents = self._parents, {}
        children = defaultdict(list)
        for pid in psutil.pids():
            with suppress(psutil.Error):
                parent = known[pid] if pid in known else _parent_of(pid)
                self._parents[pid] = parent
                children[parent].append(pid)
        return children

    def _usage(
        self, kernel: int, children: dict[int, list[int]], before: dict[int, tuple[float, float]]
    ) -> tuple[float, int, int]:
        seconds, family = 0.0, [kernel]
        for pid in family:
            family += children.pop(pid, [])
            with suppress(psutil.Error):
                times = psutil.Process(pid).cpu_times()
                seconds += times.user + times.system + times.children_user + times.children_system
        now = time.monotonic()
        parents = {pid: self._parents.get(pid, 0) for pid in family}
        memory, sizes = self._footprints[kernel].measure(parents)
        if kernel not in sizes:
            raise psutil.NoSuchProcess(kernel)
        self._cpu_times[kernel] = (now, seconds)
        then, earlier = before.get(kernel, (now, seconds))
        cpu = max(0, 100 * (seconds - earlier) / (now - then)) if now > then else 0
        return cpu, memory, sizes[kernel].anonymous
