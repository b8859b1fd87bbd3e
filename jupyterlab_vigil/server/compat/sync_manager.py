"""Keeps the sockets and the restarter of a blocking kernel manager on the server's event loop.

Such a manager starts its kernel on a second thread, and takes that thread's loop for its own. A
kernel's messages would then reach Vigil's queue and its websockets on two threads at once.
"""

from jupyter_client.ioloop.manager import IOLoopKernelManager
from jupyter_client.multikernelmanager import MultiKernelManager
from tornado.ioloop import IOLoop
from traitlets.utils.importstring import import_item


def keep_on_server_loop(kernels: MultiKernelManager) -> None:
    """Has each blocking kernel manager use the server's loop. Async ones are left alone."""
    if not issubclass(import_item(kernels.kernel_manager_class), IOLoopKernelManager):
        return
    create = kernels.kernel_manager_factory

    def create_on_loop(*args: object, **kwargs: object) -> IOLoopKernelManager:
        manager: IOLoopKernelManager = create(*args, **kwargs)
        manager.loop = IOLoop.current()
        start = manager.start_restarter

        def start_restarter() -> None:
            # The restarter must exist at once, to take callbacks. It polls where it was started.
            start()
            manager.stop_restarter()
            manager.loop.add_callback(start)

        vars(manager).update(start_restarter=start_restarter)
        return manager

    kernels.kernel_manager_factory = create_on_loop
