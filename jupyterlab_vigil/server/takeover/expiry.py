"""In a stand-in: ends the kernels that no server has come for."""

import asyncio
import time
from contextlib import suppress

from jupyter_server.serverapp import ServerApp
from tornado.web import HTTPError

from jupyterlab_vigil.core import unix
from jupyterlab_vigil.core.durations import format_duration
from jupyterlab_vigil.keeper.surroundings import hub_server

from ..supervisor.kernel import WatchedKernel
from ..supervisor.supervisor import Supervisor
from .keepers import Keepers
from .provisioner import kept_process_of


async def expire_kernels(
    serverapp: ServerApp, supervisor: Supervisor, keepers: Keepers, keep: float
) -> None:
    """Shuts down each kernel once it is dead or has waited for `keep`, and then the stand-in.

    Under a Hub, time at work counts as waiting: the Hub's culler cannot see these kernels.
    """
    active_at: dict[str, float] = {}
    waits_for_work = hub_server() is None
    while supervisor.kernels:
        kernels, now = list(supervisor.kernels.values()), time.monotonic()
        for kernel in kernels:
            if kernel.id not in active_at or (waits_for_work and _is_working(kernel)):
                active_at[kernel.id] = now
        dead = [kernel for kernel in kernels if kernel.lifecycle.phase == "dead"]
        for kept in filter(None, (kept_process_of(kernel.manager) for kernel in dead)):
            # Its children end, as the restart by a server would have them.
            kept.send_signal(unix.SIGKILL)
        expired = {kernel for kernel in kernels if now - active_at[kernel.id] > keep}
        # Until the journal has a dead kernel's jobs, only its keeper can give them to a server.
        if dead and await keepers.write_journal():
            expired.update(dead)
        await asyncio.gather(*(_shut_down(serverapp, kernel, keep) for kernel in expired))
        await asyncio.sleep(min(keep / 4, 0.5))
    serverapp.stop()


def _is_working(kernel: WatchedKernel) -> bool:
    if kernel.prompts.pending or kernel.lifecycle.phase == "dead":
        return False
    # A client with sockets of its own may be running a cell, too.
    is_busy = kernel.manager.execution_state == "busy"
    queue = kernel.queue
    return is_busy or bool(queue.in_flight or queue.waiting.first(queue.is_paused))


async def _shut_down(serverapp: ServerApp, kernel: WatchedKernel, keep: float) -> None:
    cause = f"No server took the kernel over within {format_duration(keep)} (c.Vigil.keep_kernels)"
    kernel.queue.abandon("interrupted", cause, cause)
    with suppress(HTTPError):
        await serverapp.kernel_manager.shutdown_kernel(kernel.id)
