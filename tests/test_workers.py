"""A kernel's child processes: their figures and stacks, and what a cell says when one is lost."""

import os
import re
import signal
import sys

import pytest
from support.cgroup import kernel_in, memory_cgroup
from support.command import Shell, gate
from support.server import Refused
from support.waiting import until
from test_other_environments import other  # noqa: F401

linux = pytest.mark.skipif(sys.platform != "linux", reason="Forks, signals and stacks")

IMPORTS = """import concurrent.futures as cf, ctypes, multiprocessing as mp, os, signal, time
from functools import partial
kill = partial(signal.raise_signal, 9)
crash = partial(eval, "__import__('ctypes').string_at(0)")
"""
DASK = """from dask.distributed import Client, LocalCluster
import dask; dask.config.set({"distributed.scheduler.allowed-failures": 0,
    "distributed.worker.multiprocessing-method": METHOD})
client = Client(LocalCluster(n_workers=1, dashboard_address=None, host="127.0.0.1"))
"""
#: Each way to have a worker do `work`, and to wait for it.
WAYS = {
    "Pool": "with context.Pool(2) as pool: pool.apply(work)",
    "a queue": "p = context.Process(target=work); p.start(); context.Queue().get()",
    "join": "p = context.Process(target=work); p.start(); p.join()",
    "futures": "with cf.ProcessPoolExecutor(2, context) as pool: pool.submit(work).result()",
    "joblib": "import joblib; joblib.Parallel(2)(joblib.delayed(work)() for _ in [1])",
    "dask": f"{DASK}client.submit(work).result()",
}
ORDINARY = """
with context.Pool(2, maxtasksperchild=1) as pool: pool.map(abs, range(3), 1)
with cf.ProcessPoolExecutor(2, context) as pool: pool.submit(abs, 1).result()
with context.Manager() as manager: manager.list()
for end in ("terminate", "kill"):
    p = context.Process(target=time.sleep, args=[600]); p.start(); getattr(p, end)()
p.join(); p.close()
!yes | head -1
"""
ORDINARY_LIBRARIES = f"""
import joblib
try: joblib.Parallel(2)(joblib.delayed(time.sleep)(n) for n in (600, -1))
except ValueError: pass
{DASK}client.submit(abs, 1).result(); client.restart(); client.shutdown()
"""
UNTIL_ALL_ARE_JUDGED = "\nwhile mp.active_children(): time.sleep(0.05)"
long = pytest.mark.long


def with_context(kernel, method):
    kernel.run(f"{IMPORTS}METHOD = {method!r}; context = mp.get_context(METHOD)")


def notice_of(server, request):
    def notice():
        executions = (it for job in server.get("status")["jobs"] for it in job["executions"])
        return next((it["notice"] for it in executions if it["request_id"] == request), None)

    return re.sub(r"Worker \d+", "Worker N", until(notice, "a notice"))


def processes(server, kernel):
    return server.get(f"kernels/{kernel.id}")["processes"] or []


@long
def test_any_python_reports_a_lost_worker(server, other):  # noqa: F811
    request = other.execute(
        "import multiprocessing, os; multiprocessing.Pool(1).apply(os._exit, [3])"
    )
    assert notice_of(server, request) == "Worker N exited with exit code 3"


@linux
@pytest.mark.parametrize(
    ("way", "method", "work"),
    [
        ("Pool", "fork", "kill"),
        ("a queue", "fork", "crash"),
        *(
            pytest.param(*each, marks=long)
            for each in [
                ("Pool", "spawn", "crash"),
                ("a queue", "forkserver", "kill"),
                ("join", "spawn", "kill"),
                ("futures", "fork", "kill"),
                ("futures", "spawn", "crash"),
                ("joblib", "spawn", "kill"),
                ("dask", "spawn", "kill"),
                ("dask", "fork", "crash"),
            ]
        ),
    ],
)
def test_a_lost_worker_is_named_on_its_cell(server, kernel, way, method, work):
    with_context(kernel, method)
    waits = f"try:\n    exec({WAYS[way]!r})\nexcept Exception: pass\n{gate('never')}"
    request = kernel.execute(f"work = {work}\n{waits}")
    ending = {"kill": "SIGKILL", "crash": "SIGSEGV (segmentation fault)"}[work]
    assert notice_of(server, request) == f"Worker N was killed by {ending}"


@linux
@pytest.mark.parametrize(
    ("method", "code"),
    [
        ("fork", ORDINARY),
        pytest.param("spawn", ORDINARY + ORDINARY_LIBRARIES, marks=long),
    ],
    ids=["fork", "spawn"],
)
def test_workers_that_end_in_the_ordinary_way_raise_no_alarm(server, kernel, method, code):
    with_context(kernel, method)
    ended = server.execution(kernel.execute(code + UNTIL_ALL_ARE_JUDGED))
    assert (ended["state"], ended["notice"]) == ("done", None)


@linux
def test_a_hung_worker_shows_its_line_and_a_stop_is_no_loss(server, path):
    kernel = server.kernel(path)
    with_context(kernel, "fork")
    kernel.run("def hang(size):\n    held = b'x' * size\n    while size: pass\n    time.sleep(600)")
    request = kernel.execute("context.Pool(2).map(hang, [50 * 2**20, 0], 1)")

    def sorted_out():
        found = sorted(processes(server, kernel), key=lambda each: each["memory"])
        if len(found) != 2:
            return None
        idle, busy = found
        return idle["cpu"] == 0 < busy["cpu"] and busy["memory"] > 45 * 2**20 and found

    idle, busy = until(sorted_out)
    assert busy["command"].endswith(" (forked)")
    last = server.get(f"kernels/{kernel.id}/processes/{idle['pid']}/stack")["frames"][-1]
    assert (last["function"], last["line"], last["source"]) == ("hang", 4, "time.sleep(600)")
    with pytest.raises(Refused, match="404: The kernel has no process"):
        server.get(f"kernels/{kernel.id}/processes/{os.getpid()}/stack")

    server.post(f"executions/{server.execution(request, 'running')['id']}/cancel")
    ended = server.execution(request)
    assert (ended["state"], ended["notice"]) == ("interrupted", None)


@long
@linux
def test_the_command_lists_workers_and_losses_are_counted_past_a_new_deadline(server, path):
    server.write_notebook(path)
    kernel, vigil = server.kernel(path), Shell(server.env, server.root)
    with_context(kernel, "spawn")
    request = kernel.execute(
        "import subprocess; subprocess.Popen(['sleep', '600'])\n"
        "context.Pool(2).map(exec, ['import threading; threading.Event().wait()'] * 2, 1)"
    )

    def started():
        found = [it["pid"] for it in processes(server, kernel) if "spawn_main" in it["command"]]
        return len(found) == 2 and found

    pids = until(started)
    [sleep] = [it for it in vigil("workers", path).ends().out.splitlines() if "sleep 600" in it]
    vigil("workers", path, sleep.split()[0]).refuses("it is not a Python process")
    for pid in pids:
        until(lambda pid=pid: "in mapstar" in vigil("workers", path, pid).ends().out)
        os.kill(pid, signal.SIGTERM)
    expected = "Worker N was killed by SIGTERM (terminated), and 1 more failed"
    until(lambda: notice_of(server, request) == expected)
    server.api(
        "PATCH", f"executions/{server.execution(request, 'running')['id']}", {"timeout": 600}
    )
    assert notice_of(server, request) == expected
    assert "was killed by SIGTERM" in vigil("status").ends().out


@long
@linux
def test_a_worker_that_runs_out_of_memory_says_so(server):
    with memory_cgroup(server, 300 * 2**20) as folder:
        kernel = kernel_in(server, folder)
        with_context(kernel, "fork")
        request = kernel.execute("context.Pool(1).apply(eval, ['b\"x\" * 2**30'])")
        assert notice_of(server, request) == "Worker N ran out of memory and was killed by SIGKILL"
