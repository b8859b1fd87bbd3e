"""In a stand-in: ends the kernels that no server has come for."""

import asyncio
import time
from contextlib import suppress

from jupyter_server.serverapp import ServerApp
from tornado.web import HTTPError

from ..core.durations import format_duration
from ..supervisor.kernel import WatchedKernel
from ..supervisor.supervisor import Supervisor


async def expire_kernels(serverapp: ServerApp, supervisor: Supervisor, keep: float) -> None:
    """Shuts down each kernel once it is dead or has waited for `keep`, and then the stand-in."""
    active_at: dict[str, float] = {}
    while supervisor.kernels:
        for kernel in supervisor.kernels.values():
            if kernel.id not in active_at or _is_working(kernel):
                active_at[kernel.id] = time.monotonic()
        expired = [
            kernel
            for kernel in supervisor.kernels.values()
            if kernel.lifecycle.phase == "dead" or time.monotonic() - active_at[kernel.id] > keep
        ]
        await asyncio.gather(*(_shut_down(serverapp, kernel, keep) for kernel in expired))
        await asyncio.sleep(min(keep / 4, 0.5))
    serverapp.stop()


def _is_working(kernel: WatchedKernel) -> bool:
    if kernel.prompts.pending:
        return False
    # A client with sockets of its own may be running a cell, too.
    is_busy = kernel.manager.execution_state == "busy"
    return is_busy or bool(kernel.queue.in_flight or kernel.queue.waiting)


async def _shut_down(serverapp: ServerApp, kernel: WatchedKernel, keep: float) -> None:
    cause = f"No server took the kernel over within {format_duration(keep)} (c.Vigil.keep_kernels)"
    kernel.queue.abandon("interrupted", cause, cause)
    with suppress(HTTPError):
        await serverapp.kernel_manager.shutdown_kernel(kernel.id)
