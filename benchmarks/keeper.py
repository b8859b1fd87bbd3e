"""What keepers cost: a server with them beside one with `keep_kernels = 0`, in turns.

python benchmarks/keeper.py [floods] [start] [takeover] [kills]
"""

import os
import random
import signal
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.kept import processes_named
from support.server import Server, kill_all_of, kill_together, processes_of, text_of
from support.waiting import until

from jupyterlab_vigil.keeper.registry import find_keepers

DISPLAY = "shown = display(0, display_id=True)\nfor i in range(5000): shown.update(i)"
FRAMES = (
    "from IPython.display import clear_output\n"
    "for i in range(5000): clear_output(wait=True); print(i)"
)
BAR = "import ipywidgets as w\nbar = w.IntProgress(max=10**5)\nfor i in range(10**5): bar.value = i"
LOADS = {
    "20,000 flushed prints": ["for i in range(20_000): print(i, flush=True)"],
    "A million lines": ["for i in range(10**6): print(i)"],
    "5,000 update_display": [DISPLAY],
    "5,000 clear_output with a print": [FRAMES],
    "100,000 updates of one bar": [BAR],
    "300 trivial cells": ["1"] * 300,
}
ENDLESS = (
    "import itertools, os\nfor n in itertools.count():\n    print(n, flush=True)\n"
    "    if n % 100 == 0 and os.path.exists('enough'): break"
)
COUNT = "n += 1; print(n); time.sleep(0.01)"
ROUNDS = int(os.environ.get("BENCH_ROUNDS", "5"))


@contextmanager
def home():
    with tempfile.TemporaryDirectory() as folder:
        try:
            yield folder
        finally:
            kill_all_of(folder)


@contextmanager
def without_and_with():
    with home() as one, home() as other:
        yield Server(one, "--Vigil.keep_kernels=0"), Server(other)


def in_turns(measure, servers, rounds):
    results = [[measure(server) for server in servers] for _ in range(rounds)]
    return zip(*results, strict=True)


def cpu_outside_kernel(server):
    kernels = processes_named(server, "ipykernel")
    return sum(
        sum(each.cpu_times()[:2]) for each in processes_of(server.home) if each not in kernels
    )


def floods():
    def run(server, cells):
        kernel = server.kernel()
        kernel.run("1")
        cpu, start = cpu_outside_kernel(server), time.perf_counter()
        last = kernel.execute_all(*cells, page="page")[-1]
        kernel.answer_to(last, "status", lambda content: content["execution_state"] == "idle")
        result = time.perf_counter() - start, cpu_outside_kernel(server) - cpu
        server.close_clients()
        server.shut_down_kernels()
        return result

    with without_and_with() as servers:
        for name, cells in LOADS.items():
            (base, base_cpu), (kept, kept_cpu) = (
                map(median, zip(*column, strict=True))
                for column in in_turns(lambda server, c=cells: run(server, c), servers, ROUNDS)
            )
            print(
                f"{name}: {base:.2f} s without, {kept / base:.2f} times that with; "
                f"CPU outside the kernel {base_cpu:.2f} s and {kept_cpu:.2f} s"
            )


def start():
    def first_cell(server):
        server.shut_down_kernels()
        began = time.perf_counter()
        server.kernel().run("1")
        return time.perf_counter() - began

    with without_and_with() as servers:
        base, kept = map(median, in_turns(first_cell, servers, 15))
        [keeper] = processes_named(servers[1], "jupyterlab_vigil.keeper")
        memory = keeper.memory_full_info()
    print(f"A new kernel's first cell: {base * 1000:.0f} ms without, {kept * 1000:.0f} ms with")
    print(f"A keeper: {memory.rss / 2**20:.0f} MB resident, {memory.uss / 2**20:.0f} MB its own")


def takeover():
    def timed_start(folder):
        began = time.perf_counter()
        server = Server(folder)
        count = len(server.get("status")["kernels"])
        return server, count, time.perf_counter() - began

    with home() as empty, home() as crowded:
        server, plain, taking, gaps = Server(crowded), [], [], []
        for number in range(20):
            server.kernel(f"{number}.ipynb").run("print(1)")
        for _ in range(ROUNDS):
            server.crash()
            crashed_at = time.perf_counter()
            [stand_in] = until(lambda server=server: processes_named(server, "stand_in"))
            until(lambda server=server: all(each["is_hosted"] for each in keepers_of(server)))
            gaps.append(time.perf_counter() - crashed_at)
            until(lambda stand_in=stand_in: stand_in.cpu_percent(0.5) < 10)
            memory = stand_in.memory_info().rss
            other, _, seconds = timed_start(empty)
            other.stop()
            plain.append(seconds)
            server, count, seconds = timed_start(crowded)
            assert count == 20
            taking.append(seconds)
    print(f"A server's start: {median(plain):.2f} s, and {median(taking):.2f} s with 20 kernels")
    print(f"A stand-in has them after {median(gaps):.2f} s, and takes {memory / 2**20:.0f} MB")


def kills(count=60):
    """The server or its stand-in is killed at random, under a flood and a run of short cells."""
    choose = random.Random(1)
    with home() as folder:
        server = Server(folder)
        server.write_notebook("flood.ipynb", ENDLESS, "print(n + 1)")
        server.write_notebook("cells.ipynb", "import time; n = 0", *[COUNT] * 3000)
        flood, cells = (server.post("jobs", path=f"{name}.ipynb") for name in ("flood", "cells"))
        for _ in range(count // 2):
            time.sleep(choose.uniform(0, 1))
            server.crash(choose.choice([signal.SIGKILL, signal.SIGHUP]))
            time.sleep(choose.uniform(0.3, 2.5))
            kill_together(processes_named(server, "stand_in"))
            server = Server(folder)
        (server.root / "enough").touch()
        until(lambda: server.get(f"jobs/{cells['id']}")["ended_at"], timeout=600)
        assert [server.finished(job)["state"] for job in (flood, cells)] == ["done", "done"]
        printed = int(text_of(server.outputs(flood["executions"][1])))
        log = server.get(f"executions/{flood['executions'][0]['id']}/log")
        assert log == "".join(f"{n}\n" for n in range(printed))
        assert text_of(server.read_notebook("flood.ipynb").cells[0].outputs) == log
        counted = [text_of(each.outputs) for each in server.read_notebook("cells.ipynb").cells]
        assert counted[1:] == [f"{n}\n" for n in range(1, 3001)]
    print(f"{count} kills: {printed:,} lines and 3,000 cells, each exactly once")


def keepers_of(server):
    os.environ["JUPYTER_RUNTIME_DIR"] = server.env["JUPYTER_RUNTIME_DIR"]
    return find_keepers().values()


benchmarks = {each.__name__: each for each in (floods, start, takeover, kills)}
for name in sys.argv[1:] or benchmarks:
    benchmarks[name]()
