"""Makes a shutdown wait for a restart that is under way.

Jupyter fails there, and a server that was stopping then never ends. Starting a keeper makes that
moment longer.
"""

import asyncio
import time
from collections.abc import Callable
from inspect import iscoroutinefunction

from jupyter_client.multikernelmanager import MultiKernelManager

_RESTART_TIMEOUT = 30


def let_shutdowns_wait(kernels: MultiKernelManager) -> None:
    """Wraps an async manager's shutdowns. Any other needs none of it, since its restarts block."""
    # Kernels that Jupyter waits for itself: in their first start, or in another shutdown.
    pending = getattr(kernels, "_pending_kernels", None)
    shut_down_one: Callable[..., object] = kernels.shutdown_kernel
    shut_down_all: Callable[..., object] = kernels.shutdown_all
    if pending is None or not (
        iscoroutinefunction(shut_down_one) and iscoroutinefunction(shut_down_all)
    ):
        return

    async def wait_for_restarts(kernel_ids: list[str]) -> None:
        give_up_at = time.monotonic() + _RESTART_TIMEOUT
        # A restart has one `ready` for its shutdown, and another for its start.
        while (left := give_up_at - time.monotonic()) > 0:
            ids = (each for each in kernel_ids if each in kernels and each not in pending)
            readies = (kernels.get_kernel(each).ready for each in ids)
            awaited = [asyncio.wrap_future(each) for each in readies if not each.done()]
            if not awaited:
                return
            await asyncio.wait(awaited, timeout=left)

    async def shutdown_kernel(kernel_id: str, *args: object, **kwargs: object) -> object:
        await wait_for_restarts([kernel_id])
        return await shut_down_one(kernel_id, *args, **kwargs)

    async def shutdown_all(*args: object, **kwargs: object) -> object:
        await wait_for_restarts(kernels.list_kernel_ids())
        return await shut_down_all(*args, **kwargs)

    vars(kernels).update(shutdown_kernel=shutdown_kernel, shutdown_all=shutdown_all)
