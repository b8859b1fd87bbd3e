"""Measures the CPU, memory and GPU of local kernels."""

import asyncio
from collections.abc import Mapping
from weakref import WeakKeyDictionary

from ..monitor.gpu import GpuMeter
from ..monitor.resources import Usage, UsageMeter
from .kernel import WatchedKernel


class Sampler:
    """Adds a sample to each local kernel, and reports the kernels whose figures have moved."""

    def __init__(self, kernels: Mapping[str, WatchedKernel], gpus: GpuMeter) -> None:
        self._kernels = kernels
        self._gpus = gpus
        self._meter = UsageMeter()
        self._lock = asyncio.Lock()
        self._reported: WeakKeyDictionary[WatchedKernel, Usage] = WeakKeyDictionary()
        gpus.changed.connect(self._share_gpus)

    async def sample_new(self) -> None:
        """Samples only if a kernel has no sample yet, so that its first report has its memory."""
        kernels = self._kernels.values()
        if any(each.lifecycle.local_process and not each.samples for each in kernels):
            await self.sample()

    async def sample(self) -> None:
        async with self._lock:
            for kernel in self._kernels.values():
                self._pass_over_launcher(kernel)
            local = {
                kernel: process
                for kernel in self._kernels.values()
                if (process := kernel.lifecycle.local_process)
            }
            if not local:
                return
            for kernel, process in local.items():
                if kernel.queue.in_flight or not kernel.samples:
                    process.read_cgroup()
            cgroups = {process.pid: process.cgroup for process in local.values()}
            wrapped = {each.pid: each.kernel_pid or each.pid for each in local.values()}
            by_pid = await asyncio.to_thread(self._meter.read, cgroups, wrapped)
            for kernel, process in local.items():
                if kernel.lifecycle.local_process is process and (usage := by_pid.get(process.pid)):
                    self._add(kernel, usage)
            self._share_gpus()

    def _share_gpus(self) -> None:
        for kernel in self._kernels.values():
            if kernel.samples and kernel.lifecycle.local_process:
                share = self._gpus.share_of(kernel.samples[-1].pids)
                if share != kernel.gpu:
                    kernel.gpu = share
                    kernel.changed.emit(kernel)

    def _pass_over_launcher(self, kernel: WatchedKernel) -> None:
        """Drops the samples of a process that has turned out to run its kernel elsewhere."""
        lifecycle = kernel.lifecycle
        if lifecycle.process and lifecycle.phase == "starting" and not kernel.connection.is_greeted:
            lifecycle.process.inspect_launcher()
        if lifecycle.is_elsewhere and kernel.samples:
            kernel.samples.clear()
            kernel.changed.emit(kernel)

    def _add(self, kernel: WatchedKernel, usage: Usage) -> None:
        reported = self._reported.get(kernel) if kernel.samples else None
        kernel.lifecycle.last_memory = usage.memory
        kernel.samples.append(usage)
        kernel.memory_watch.add(usage)
        if reported is None or kernel.queue.in_flight or _differs(usage, reported):
            self._reported[kernel] = usage
            kernel.changed.emit(kernel)


def _differs(usage: Usage, reported: Usage) -> bool:
    """Whether usage has moved by more than an idle kernel's jitter, which is worth no repaint."""
    return (
        abs(usage.memory - reported.memory) > 2**20
        or abs(usage.cpu - reported.cpu) >= 1
        or usage.warning != reported.warning
        or usage.pids != reported.pids
    )
