"""A real control group for one kernel, under that of the tests."""

import os
import uuid
from contextlib import contextmanager, suppress

import pytest

from jupyterlab_vigil.server.monitor.cgroup import Cgroup

from .server import PYTHON, write_kernelspec
from .waiting import until


@contextmanager
def memory_cgroup(server, limit):
    """Yields its folder. The server's kernels are shut down at the end."""
    own = Cgroup.of(os.getpid())
    try:
        folder = own.folder / f"vigil-test-{uuid.uuid4().hex}"
        folder.mkdir()
    except (AttributeError, OSError):
        pytest.skip("No cgroup can be made here")
    try:
        limit_file, swap_file = (
            ("memory.limit_in_bytes", "memory.swappiness")
            if own.version == 1
            else ("memory.max", "memory.swap.max")
        )
        try:
            (folder / limit_file).write_text(str(limit))
        except OSError:
            pytest.skip("No memory limit can be set here")
        with suppress(OSError):
            (folder / swap_file).write_text("0")
        yield folder
    finally:
        server.shut_down_kernels()
        until(lambda: not (folder / "cgroup.procs").read_text(), "its processes to end")
        folder.rmdir()


def spec_in(server, folder):
    """Names a kernelspec whose kernel is in the group from its first page of memory on."""
    join = f'echo $$ > {folder}/cgroup.procs && exec "$@"'
    launch = (PYTHON, "-m", "ipykernel_launcher", "-f")
    write_kernelspec(server.home, folder.name, "python", "sh", "-c", join, "sh", *launch)
    return folder.name


def kernel_in(server, folder):
    return server.kernel(name=spec_in(server, folder))


def charged(folder):
    """The group's own figure: what it holds that the system cannot drop."""
    stat = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
    return int(stat.get("rss") or stat["anon"]) + int(stat["shmem"])


#: Cells that run one after another, and leave memory of each kind in use.
MEMORY_KINDS = {
    "an array of 200 MB": "import multiprocessing as mp, numpy as np\na = np.ones(25 * 2**20)",
    "eight forked workers": "pool = mp.get_context('fork').Pool(8)",
    "a memmap of 300 MB, read through": (
        "open('big', 'wb').truncate(300 * 2**20)\nm = np.memmap('big', mode='r'); m[::4096].sum()"
    ),
    "100 MB of shared memory, read by the workers": """
from multiprocessing.shared_memory import SharedMemory
pool.terminate()
shared = SharedMemory(create=True, size=100 * 2**20); shared.unlink()
s = np.frombuffer(shared.buf, 'u1'); s[:] = 1
def read(_): return int(s[::4096].sum())
def write(_): a[: a.size // 2] = 2
pool = mp.get_context('fork').Pool(8); pool.map(read, range(32), 1)""",
    "a worker that writes to half of the array": "pool.apply(write, [0])",
    "the workers gone": "pool.terminate(); pool.join()",
}
