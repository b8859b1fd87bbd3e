"""What looking at a cell costs it: a server that looks beside one that does not."""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.server import Server, kill_all_of
from support.waiting import until

ROUNDS = 8
BUSY = """import time
began, used, turns = time.perf_counter(), time.thread_time(), 0
while time.perf_counter() - began < 6: turns += sum(range(1000)) > 0
print(turns, (time.thread_time() - used) / (time.perf_counter() - began))"""


def cpu_of(server):
    return sum(psutil.Process(server.process.pid).cpu_times()[:4])


def first_cell(server):
    start = time.perf_counter()
    server.kernel().run("1")
    taken = time.perf_counter() - start
    server.close_clients()
    server.shut_down_kernels()
    return taken


def at_once(kernels):
    """On one core, so that the machine's changing speed is the same for both."""
    pin = "import os; os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})\n"
    requests = [(each, each.execute(pin + BUSY)) for each in kernels]
    for kernel, request in requests:
        kernel.reply(request)
    return [kernel.text(request).split() for kernel, request in requests]


def lateness(server, kernel):
    request = kernel.execute("import time\ntime.sleep(2)\nprint(time.time()); time.sleep(60)")
    execution = server.execution(request, "running")
    until(lambda: server.get(f"executions/{execution['id']}")["line"] == 3)
    seen = time.time()
    server.post(f"executions/{execution['id']}/cancel")
    kernel.reply(request)
    return seen - float(kernel.text(request))


with tempfile.TemporaryDirectory() as off, tempfile.TemporaryDirectory() as on:
    try:
        servers = [Server(off, "--Vigil.show_lines=False"), Server(on)]
        starts = [[first_cell(server) for server in servers] for _ in range(ROUNDS)]
        kernels = [server.kernel() for server in servers]
        before = list(map(cpu_of, servers))
        runs = [at_once(kernels) for _ in range(ROUNDS)]
        for at, name in enumerate(("Without", "With")):
            turns, share = (median(float(run[at][part]) for run in runs) for part in (0, 1))
            own = (cpu_of(servers[at]) - before[at]) / (6 * ROUNDS)
            start = median(each[at] for each in starts)
            print(f"{name} looks: {turns:.0f} turns, on a core {share:.2%} of the time;", end=" ")
            print(f"the server takes {own:.1%} of a core; a first cell, {start * 1000:.0f} ms")
        ratios = sorted(float(looked[0]) / float(plain[0]) for plain, looked in runs)
        print(f"Speed with looks: {median(ratios):.3f}x ({ratios[0]:.3f} to {ratios[-1]:.3f})")
        delays = [lateness(servers[1], kernels[1]) for _ in range(ROUNDS)]
        print(f"A new line shows after {median(delays):.2f} s, at worst {max(delays):.2f} s")
    finally:
        kill_all_of(off)
        kill_all_of(on)
