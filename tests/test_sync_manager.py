"""Jupyter's older kernel managers, which block while a second thread does their work."""

import pytest

#: Notes each thread that receives from a kernel, writes to a client, or changes a kernel's phase.
NOTES_THREADS = """
import threading
from tornado.iostream import BaseIOStream
from zmq.eventloop.zmqstream import ZMQStream
from jupyterlab_vigil.server.supervisor.lifecycle import Lifecycle

def noted(method):
    def call(*args, **options):
        with open("threads", "a") as threads:
            print(threading.current_thread().name, file=threads)
        return method(*args, **options)
    return call

BaseIOStream.write = noted(BaseIOStream.write)
ZMQStream._handle_recv = noted(ZMQStream._handle_recv)
Lifecycle._set = noted(Lifecycle._set)
c.KernelRestarter.time_to_dead = 0.2
"""


@pytest.mark.parametrize(
    "option",
    [
        "--ServerApp.kernel_manager_class="
        "jupyter_server.services.kernels.kernelmanager.MappingKernelManager",
        "--AsyncMappingKernelManager.kernel_manager_class="
        "jupyter_client.ioloop.IOLoopKernelManager",
    ],
    ids=["of all kernels", "of one kernel"],
)
def test_a_blocking_manager_is_followed_on_the_servers_thread(start_server, option):
    server = start_server(option, config=NOTES_THREADS)
    kernel = server.kernel()

    sleeping = kernel.execute("import time; print('asleep', flush=True); time.sleep(600)")
    kernel.printed(sleeping, "asleep")
    server.request("POST", f"api/kernels/{kernel.id}/interrupt", {})
    assert server.execution(sleeping)["state"] == "interrupted"

    server.request("POST", f"api/kernels/{kernel.id}/restart", {})
    assert server.execution(kernel.execute("import os; os._exit(1)"))["state"] == "died"
    assert server.execution(kernel.execute("1"))["state"] == "done"

    server.request("DELETE", f"api/kernels/{kernel.id}")
    status = server.get("status")
    assert (status["kernels"], status["notices"]) == ([], [])
    assert set((server.root / "threads").read_text().splitlines()) == {"MainThread"}
