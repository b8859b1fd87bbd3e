import shutil
import subprocess

import pytest
from hypothesis import settings
from support.server import Server, kill_all_of

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("server"))
    yield server
    server.stop()


@pytest.fixture
def server(shared_server):
    """A server with default settings, shared between tests. Kernels are not."""
    yield shared_server
    shared_server.close_clients()
    shared_server.shut_down_kernels()
    status = shared_server.get("status")
    shared_server.earlier_jobs.update(job["id"] for job in status["jobs"])
    assert not [text for text in status["notices"] if "failed to" in text]


@pytest.fixture
def kernel(server):
    return server.kernel()


@pytest.fixture
def start_server(tmp_path):
    """Starts servers of the test's own, which share their folders."""
    servers = []

    def start(*args, home=tmp_path, **options):
        servers.append(Server(home, *args, **options))
        return servers[-1]

    yield start
    for server in servers:
        server.close_clients()
        server.kill()
    for home in {server.home for server in servers}:
        kill_all_of(home)


@pytest.fixture
def path(request):
    """A notebook's name that no other test uses."""
    return "".join(c if c.isalnum() else "-" for c in request.node.name)[-80:] + ".ipynb"


@pytest.fixture
def small_disk_at():
    """Mounts a file system of a given size on a new folder."""
    folders = []

    def mount(folder, size):
        folder.mkdir()
        command = ["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", folder]
        if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
            pytest.skip("No file system can be mounted here")
        folders.append(folder)
        return folder

    yield mount
    for folder in folders:
        subprocess.run(["umount", "--lazy", folder], check=True)
