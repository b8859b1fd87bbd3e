"""A real kernel whose sockets do not all connect at once."""

import shutil

import pytest
from support.server import PYTHON, write_kernelspec

#: Its stdin socket listens only `delay` seconds after the kernel first answers on shell.
LATE_STDIN = """
import functools, threading
from ipykernel.ipkernel import IPythonKernel
from ipykernel.kernelapp import IPKernelApp

class App(IPKernelApp):
    def _bind_socket(self, socket, port):
        return port if port == self.stdin_port else super()._bind_socket(socket, port)

@functools.cache
def listen():
    address = f"tcp://{{app.ip}}:{{app.stdin_port}}"
    timer = threading.Timer({delay}, app.stdin_socket.bind, [address])
    timer.daemon = True
    timer.start()

info = IPythonKernel.kernel_info
IPythonKernel.kernel_info = property(lambda kernel: listen() or info.fget(kernel))
app = App.instance()
app.initialize()
app.start()
"""


@pytest.fixture
def late_kernel(server):
    def start(delay):
        code = LATE_STDIN.format(delay=delay)
        write_kernelspec(server.home, "late", "python", PYTHON, "-c", code, "-f")
        return server.kernel(name="late")

    yield start
    shutil.rmtree(server.home / "data" / "kernels" / "late")


def test_the_first_cells_prompt_is_not_lost(server, late_kernel):
    kernel = late_kernel(0.5)
    request = kernel.execute("print(input())")
    server.post(f"executions/{server.execution(request, 'input')['id']}/input", value="heard")
    kernel.printed(request, "heard")


def test_a_kernel_with_no_stdin_still_runs_cells(late_kernel):
    assert late_kernel(3600).run("print(1)") == "1\n"
