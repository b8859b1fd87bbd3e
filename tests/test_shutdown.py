"""Shutting down in the middle of a restart."""

import pytest
from support.server import processes_of
from support.waiting import until

DIE = "import os; open('died', 'w').close(); os._exit(1)"

#: The restart after a death goes on only once a shutdown has been asked for.
HOLDS_THE_RESTART = """
import asyncio, pathlib
from jupyter_client.provisioning import LocalProvisioner
from jupyter_server.serverapp import ServerApp
from jupyter_server.services.kernels.handlers import KernelHandler

c.KernelRestarter.time_to_dead = 0.2
asked = asyncio.Event()

async def post_launch(self, **options):
    if pathlib.Path("died").exists():
        pathlib.Path("restarting").touch()
        await asked.wait()

def announced(method):
    return lambda *args, **options: asked.set() or method(*args, **options)

LocalProvisioner.post_launch = post_launch
KernelHandler.delete = announced(KernelHandler.delete)
ServerApp.cleanup_kernels = announced(ServerApp.cleanup_kernels)
"""


@pytest.fixture
def restarting(start_server):
    server = start_server(config=HOLDS_THE_RESTART)
    kernel = server.kernel()
    kernel.execute(DIE)
    until((server.root / "restarting").exists, "the restart")
    return server, kernel


def test_a_restarting_kernel_can_be_shut_down(restarting):
    server, kernel = restarting
    server.request("DELETE", f"api/kernels/{kernel.id}")

    assert server.request("GET", "api/kernels") == []
    status = server.get("status")
    assert (status["kernels"], status["notices"]) == ([], [])
    until(lambda: len(processes_of(server.home)) == 1, "the server to be alone")


def test_a_server_stops_while_a_kernel_restarts(restarting):
    server, _ = restarting
    server.process.terminate()

    until(lambda: server.process.poll() is not None, "the server to end")
    assert server.process.returncode == 0
    until(lambda: not processes_of(server.home), "the kernel and its keeper to end")
