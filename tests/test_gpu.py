"""GPUs, through NVIDIA's own binding and a stand-in for its library."""

import os

import psutil
import pytest
from support.command import Shell, gate
from support.gpu import Driver
from support.server import processes_of
from support.waiting import until

GB = 2**30
#: Above any pid of Linux's, as a host's pid may be to a container.
FOREIGN = 2**22 + 7
QUICK = """
from jupyterlab_vigil.server.monitor import gpu
gpu.HANG_AFTER, gpu.RETRY_AFTER = 5, 0.5
"""


@pytest.fixture
def driver(tmp_path):
    return Driver(tmp_path)


def shares(server):
    return [(it["gpu_memory"], it["gpu_utilization"]) for it in server.get("status")["kernels"]]


def readers(server):
    found = []
    for process in processes_of(server.home):
        try:
            found += [process] * any("gpu_main" in word for word in process.cmdline())
        except psutil.Error:
            continue
    return found


def test_each_device_and_each_kernels_share(start_server, driver):
    server = start_server(env=driver.env)
    holder, other = server.kernel("holder.ipynb"), server.kernel("other.ipynb")
    start = "import os, subprocess; print(os.getpid(), subprocess.Popen(['sleep', '600']).pid)"
    pid, child = map(int, holder.run(start).split())
    other.execute(gate("never"))
    driver.set({pid: 2 * GB, child: GB, os.getpid(): 4 * GB}, use=97)
    until(lambda: shares(server) == [(3 * GB, 97), (0, None)])
    first, second = server.get("status")["gpus"]
    assert first == {
        "index": 0,
        "name": "Stand-in A",
        "utilization": 97,
        "memory": 7 * GB,
        "memory_total": 16 * GB,
    }
    assert (second["utilization"], second["memory"]) == (None, 0)
    lines = [
        " ".join(each.split())
        for each in Shell(server.env, server.root)("status").ends().out.split("\n")
    ]
    assert "0 Stand-in A 97% 7.0 GB of 16.0 GB" in lines
    assert any(line.endswith("3.0 GB holder.ipynb") for line in lines)

    # As in a container: the driver gives the host's pids, or none.
    events = server.events()
    driver.set({FOREIGN: 3 * GB}, use=80)
    events.next("gpus", lambda event: event["gpus"][0]["utilization"] == 80)
    assert shares(server) == [(None, 80)] * 2
    driver.set(use=70, used=3 * GB)
    until(lambda: shares(server) == [(None, 70)] * 2)
    driver.set()
    until(lambda: shares(server) == [(0, None)] * 2)


@pytest.mark.long
def test_with_no_gpu_the_driver_is_tried_once_and_only_when_somebody_looks(start_server, driver):
    driver.set(mode="absent")
    server = start_server(env=driver.env)
    kernel = server.kernel()
    kernel.run("import time; time.sleep(2.5)")
    assert driver.calls == 0
    server.events()
    until(lambda: driver.calls and not readers(server))
    kernel.run("time.sleep(2.5)")
    status = server.get("status")
    assert (status["gpus"], status["notices"], driver.calls) == ([], [], 1)
    assert shares(server) == [(None, None)]
    assert "GPU" not in Shell(server.env, server.root)("status").ends().out


@pytest.mark.long
def test_a_driver_that_hangs_or_crashes_holds_nothing(start_server, driver):
    server = start_server(env=driver.env, config=QUICK)
    kernel = server.kernel()

    def use():
        return [each["utilization"] for each in server.get("status")["gpus"][:1]]

    for mode in ("hang", "crash"):
        driver.set(use=50)
        until(lambda: use() == [50])
        assert server.get("status")["notices"] == []
        driver.set(mode=mode)
        until(lambda: use() == [None])
        assert kernel.run("print(1)") == "1\n"
        assert len(readers(server)) <= 1
        if mode == "hang":
            assert "driver does not answer" in server.get("status")["notices"][0]
    driver.set(mode="hang")
    until(lambda: use() and readers(server))
    server.stop()
    until(lambda: not processes_of(server.home))
