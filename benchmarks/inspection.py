"""How soon a kernel that is in a Python loop answers questions about its variables."""

import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.server import Refused, Server, kill_all_of

ROUNDS, KERNELS = 20, 5
LOOP = (
    "def search():\n    best = 0\n    print('in', flush=True)\n    while True: best += 1\nsearch()"
)
#: It drops the GIL too often to be made to, and too briefly for another thread to take it.
STARVING = "print('in', flush=True)\nwhile True: sum(range(20_000)); data[0] + data[1]"
SMALL = "import numpy as np; data = np.ones((1000, 1000)); names = list('abc')"
LARGE = f"""{SMALL}
import pandas as pd, matplotlib.pyplot as plt
records = [{{"id": n, "name": f"row {{n}}"}} for n in range(10**6)]
index = {{f"key {{n}}": n for n in range(10**6)}}
frame = pd.DataFrame(records)
figures = [plt.subplots()[0] for _ in range(5)]; plt.close("all")
globals().update({{f"v{{n}}": [n] * 10 for n in range(300)}})"""


def timed(call):
    start = time.perf_counter()
    with suppress(Refused):
        call()
    return (time.perf_counter() - start) * 1000


def report(name, times):
    print(f"{name}: median {median(times):.0f} ms, at worst {max(times):.0f} ms")


def busy_kernel(server, setup, loop=LOOP):
    server.close_clients()
    server.shut_down_kernels()
    kernel = server.kernel()
    kernel.run(setup)
    kernel.printed(kernel.execute(loop), "in")
    return f"kernels/{kernel.id}/variables"


with tempfile.TemporaryDirectory() as home:
    try:
        server, firsts = Server(home), []
        for _ in range(KERNELS):
            route = busy_kernel(server, SMALL)
            firsts.append(timed(lambda route=route: server.get(route)))
        report("A kernel's first list", firsts)
        report("A list of 3", [timed(lambda: server.get(route)) for _ in range(ROUNDS)])

        route = busy_kernel(server, LARGE)
        report("A list of 300", [timed(lambda: server.get(route)) for _ in range(ROUNDS)])
        print([(each["name"], each["size"] >> 20) for each in server.get(route)["variables"][:5]])
        for name in ("best", "data", "frame", "records"):
            assert server.post(f"{route}/show", name=name)["text"]
            show = lambda name=name: server.post(f"{route}/show", name=name)  # noqa: E731
            report(f"Showing {name}", [timed(show) for _ in range(ROUNDS)])

        route = busy_kernel(server, SMALL, STARVING)
        report(
            "A list of 3, with NumPy calls",
            [timed(lambda: server.get(route)) for _ in range(ROUNDS)],
        )

        route = busy_kernel(server, "", "print('in', flush=True); sum(range(10**12))")
        report("While C holds the GIL", [timed(lambda: server.get(route)) for _ in range(3)])
    finally:
        kill_all_of(home)
