"""Interrupts and restarts, done through Jupyter's kernel manager."""

from jupyter_core.utils import ensure_async

from ..compat.managers import KernelManager


class ManagerControl:
    """The `KernelControl` of a kernel that Jupyter manages. Make it before the `Lifecycle`."""

    def __init__(self, manager: KernelManager) -> None:
        self._manager = manager
        # The lifecycle wraps this method to send Stop through the queue, which ends up here.
        self._interrupt = manager.interrupt_kernel

    async def interrupt(self) -> None:
        try:
            await ensure_async(self._interrupt())
        except Exception as error:
            self._manager.log.warning("Cannot interrupt %s: %s", self._manager.kernel_id, error)

    async def restart(self) -> None:
        await ensure_async(self._manager.parent.restart_kernel(self._manager.kernel_id, now=True))
