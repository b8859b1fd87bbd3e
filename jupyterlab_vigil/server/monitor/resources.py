"""CPU and memory of kernels with their child processes. It blocks: call it in a thread."""

import os
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import psutil

from jupyterlab_vigil.core.reports import ProcessReport
from jupyterlab_vigil.core.values import one_line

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
    #: Its descendants, parents before their children.
    processes: tuple[ProcessReport, ...] = ()
    #: All that were measured, with any wrapper in front of the kernel.
    pids: frozenset[int] = frozenset()


class _Family(NamedTuple):
    """The part of a `Usage` that does not depend on other kernels."""

    cpu: float
    memory: int
    own_size: int
    processes: tuple[ProcessReport, ...]
    pids: frozenset[int]


class _CpuTimes(NamedTuple):
    """A family's seconds on the CPU at one moment: in all, and each live process's own."""

    at: float
    total: float
    by_pid: dict[int, float]


def _declared_limit() -> int | None:
    """Returns JupyterHub's `MEM_LIMIT`, which its spawner may or may not enforce."""
    with suppress(ValueError, OverflowError):
        return int(float(os.environ.get("MEM_LIMIT", ""))) or None
    return None


def _parent_of(pid: int) -> int:
    """Returns 0 if the parent is gone. On Windows its pid stays, and may be another's by now."""
    parent = psutil.Process(pid).parent()
    return parent.pid if parent else 0


def _command_line(pid: int) -> list[str]:
    with suppress(psutil.Error, OSError):
        process = psutil.Process(pid)
        return process.cmdline() or [process.name()]
    return []


def _describe_command(words: list[str], kernels: list[str]) -> str:
    """Returns a short command line. That of a forked process would only repeat the kernel's."""
    program = os.path.basename(words[0]) if words else ""
    return one_line(f"{program} (forked)" if words == kernels else " ".join([program, *words[1:]]))


class UsageMeter:
    """Measures kernels. It remembers their CPU times from one call to the next."""

    def __init__(self) -> None:
        self._cpu_times: dict[int, _CpuTimes] = {}
        self._parents: dict[int, int] = {}
        self._footprints: dict[int, Footprint] = {}

    def read(
        self, kernels: dict[int, Cgroup | None], wrapped: dict[int, int] | None = None
    ) -> dict[int, Usage]:
        """Measures each kernel, by pid. Processes that are gone are left out.

        Where such a pid is a wrapper's, `wrapped` has the kernel's own, which is then no child.
        """
        children = self._children()
        before, self._cpu_times = self._cpu_times, {}
        self._footprints = {pid: self._footprints.get(pid) or Footprint() for pid in kernels}
        usage = {}
        for pid in kernels:
            with suppress(psutil.Error):
                own_pid = (wrapped or {}).get(pid, pid)
                usage[pid] = self._measure(pid, own_pid, children, before.get(pid))

        machine = psutil.virtual_memory()
        declared = _declared_limit()
        together = sum(each.memory for each in usage.values())
        groups = {each: each.limit_and_use() for each in set(kernels.values()) if each}
        readings = {}
        for pid, (cpu, memory, own_size, processes, pids) in usage.items():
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
            readings[pid] = Usage(
                cpu, memory, limit, warning, room, used, own_size, processes, pids
            )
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

    def _measure(
        self, kernel: int, own_pid: int, children: dict[int, list[int]], before: _CpuTimes | None
    ) -> _Family:
        total, by_pid, family = 0.0, {}, [kernel]
        for pid in family:
            family += children.pop(pid, [])
            with suppress(psutil.Error):
                times = psutil.Process(pid).cpu_times()
                by_pid[pid] = times.user + times.system
                total += by_pid[pid] + times.children_user + times.children_system
        now, footprint = _CpuTimes(time.monotonic(), total, by_pid), self._footprints[kernel]
        memory, sizes = footprint.measure({pid: self._parents.get(pid, 0) for pid in family})
        if kernel not in sizes:
            raise psutil.NoSuchProcess(kernel)
        self._cpu_times[kernel], then = now, before or now

        def percent(seconds: float) -> float:
            return round(max(0, 100 * seconds / (now.at - then.at)), 1) if now.at > then.at else 0

        # In a sandbox with pids of its own, the kernel's own pid means nothing here.
        own_pid = own_pid if own_pid in family else kernel
        below = {own_pid}
        for pid in family:
            if self._parents.get(pid) in below:
                below.add(pid)
        own_command = _command_line(own_pid) if len(below) > 1 else []
        processes = tuple(
            ProcessReport(
                pid=pid,
                command=_describe_command(_command_line(pid), own_command),
                cpu=percent(by_pid[pid] - then.by_pid.get(pid, 0)),
                memory=footprint.shares[pid],
            )
            for pid in family
            if pid != own_pid and pid in below and pid in sizes and pid in by_pid
        )
        cpu = percent(total - then.total)
        return _Family(cpu, memory, sizes[kernel].anonymous, processes, frozenset(family))
