"""Whether a kernel's memory figure and its forecast are true, and what sampling costs.

python benchmarks/memory.py [figure] [cost] [forecast]
"""

import importlib.util
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.cgroup import MEMORY_KINDS, charged, kernel_in, memory_cgroup
from support.server import ACTIVE, Server, kill_all_of

from jupyterlab_vigil.server.monitor.resources import UsageMeter

MB = 2**20
LIMIT = 1024 * MB

FILES = """
import json, numpy as np, pandas as pd
rng = np.random.default_rng(0)
block = pd.DataFrame(rng.random((50_000, 10)).round(4)).to_csv(index=False, header=False)
for name, blocks in (("part.csv", 4), ("table.csv", 50)):
    with open(name, "w") as file: file.writelines([block] * blocks)
np.save("shard.npy", rng.random(2**20))
with open("log.jsonl", "w") as file:
    file.writelines(json.dumps({"id": n, "text": f"line {n}"}) + "\\n" for n in range(1_000_000))
"""
IMPORTS = """
import json, time, multiprocessing as mp, numpy as np, pandas as pd
from sklearn.datasets import make_classification
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV
"""
SEARCH = """X, y = make_classification(6000, 40, flip_y=0.3, random_state=0)
grid = {{"n_estimators": [10, 20, 40], "max_depth": [8, None]}}
GridSearchCV(RandomForestClassifier(), grid, cv=3, n_jobs={}).fit(X, y)"""
SHARDS = "data = []\nfor _ in range({}): data.append(np.load('shard.npy')); time.sleep({})"
#: The last cell of each is watched. These end well within the limit.
ORDINARY = {
    "read_csv of one large file": ["df = pd.read_csv('table.csv', header=None)"],
    "12 CSV files, joined": ["df = pd.concat(pd.read_csv('part.csv') for _ in range(12))"],
    "A million lines of JSON": ["rows = [json.loads(line) for line in open('log.jsonl')]"],
    "Arrays from a slow disk, to half": [SHARDS.format(45, 0.2)],
    "Arrays from a slow disk, to two thirds": [SHARDS.format(66, 0.1)],
    "A further load, from 60% to 80%": ["held = np.ones(58 * 2**20)", SHARDS.format(25, 0.25)],
    "Batches that are freed again": [
        "for _ in range(3):\n    " + SHARDS.format(40, 0.1).replace("\n", "\n    ")
    ],
    "A grid search": [SEARCH.format(1)],
    "A grid search with two workers": [SEARCH.format(2)],
    "Pool(8) over an array of 200 MB": [
        "a = np.ones(25 * 2**20)\ndef work(n): time.sleep(0.5); return a.sum()",
        "with mp.get_context('fork').Pool(8) as pool: pool.map(work, range(80))",
    ],
    "A pass over a memmap of 2 GB": [
        "open('big', 'wb').truncate(2**31); m = np.memmap('big', mode='r')",
        "for part in np.split(m, 64): part[::4096].sum(); time.sleep(0.1)",
    ],
    "Arrays from a slow disk, to 85%": [SHARDS.format(90, 0.1)],
}
#: These are stopped once they have passed the limit.
OVERRUNS = {
    "A leak of 20 MB/s": [SHARDS.format(150, 0.4)],
    "A leak of 100 MB/s": [SHARDS.format(200, 0.08)],
    "A leak of 64 MB every 4 s": [
        "kept = []\nfor _ in range(20): kept.append(np.ones(2**23)); time.sleep(4)"
    ],
    "Too many CSV files": ["dfs = [pd.read_csv('part.csv') for _ in range(100)]"],
    "A leak on top of 60%": ["held = np.ones(58 * 2**20)", SHARDS.format(100, 0.3)],
    "Leaks in four workers": [
        "def leak(_):\n    " + SHARDS.format(40, 0.7).replace("\n", "\n    "),
        "with mp.get_context('fork').Pool(4) as pool: pool.map(leak, range(4))",
    ],
    "One allocation that is too large": ["a = np.ones(2**27); time.sleep(3)"],
}


@contextmanager
def started(**options):
    with tempfile.TemporaryDirectory() as home:
        try:
            yield Server(home, **options)
        finally:
            kill_all_of(home)


def report_of(server):
    return server.get("status")["kernels"][0]


def figure():
    with started() as server, memory_cgroup(server, 4 * LIMIT) as folder:
        kernel = kernel_in(server, folder)
        for name, code in MEMORY_KINDS.items():
            kernel.reply(kernel.execute(f"{code}\nimport time; time.sleep(4)"))
            shown = report_of(server)["memory"]
            print(f"With {name}: {shown / MB:.0f} MB; the cgroup says {charged(folder) / MB:.0f}")


def cost():
    with started() as server:
        kernel = server.kernel()
        for name, code in {
            "A kernel of 2 GB": "import multiprocessing as mp, numpy as np; a = np.ones(2**28)",
            "With 8 forked workers": "pool = mp.get_context('fork').Pool(8)",
            "With 32": "more = mp.get_context('fork').Pool(24)",
        }.items():
            kernel.run(code)
            meter, pid, times = UsageMeter(), report_of(server)["pid"], []
            for _ in range(30):
                began = time.thread_time()
                meter.read({pid: None})
                times.append(time.thread_time() - began)
                time.sleep(1)
            share, longest = sum(times) / len(times), max(times)
            print(f"{name}: {share:.1%} of a core; the longest sample took {longest * 1000:.0f} ms")


def watch(server, cells):
    """Returns the peak, the first forecast with its time, and the time at which the limit fell."""
    kernel = server.kernel()
    for code in (IMPORTS, *cells[:-1]):
        kernel.run(f"{code}\ntime.sleep(1.5)")
    route = f"executions/{server.execution(kernel.execute(cells[-1]), 'running')['id']}"
    peak, warning, passed_at = 0, None, None
    while passed_at is None and (execution := server.get(route))["state"] in ACTIVE:
        if (found := execution["memory_forecast"]) and found["eta"] and not warning:
            warning = (found["eta"], time.monotonic())
        peak = max(peak, report_of(server)["memory"] or 0)
        passed_at = time.monotonic() if peak > LIMIT else None
        time.sleep(0.2)
    assert execution["state"] in (*ACTIVE, "done"), execution["cause"]
    server.close_clients()
    server.shut_down_kernels()
    return peak, warning, passed_at


def forecast():
    with started(env={"MEM_LIMIT": str(LIMIT)}) as server:
        if not (importlib.util.find_spec("pandas") and importlib.util.find_spec("sklearn")):
            install = [sys.executable, "-m", "uv", "pip", "install", "-q", "--target", server.root]
            subprocess.run([*install, "pandas", "scikit-learn"], check=True)
        server.kernel().run(FILES)
        server.shut_down_kernels()
        for name, cells in (ORDINARY | OVERRUNS).items():
            peak, warning, passed_at = watch(server, cells)
            if passed_at and warning:
                said = f"warned {passed_at - warning[1]:.0f} s before, and said {warning[0]} s"
            else:
                said = "a false alarm" if warning else "no warning"
            print(f"{name}: peak {peak / LIMIT:.0%} of the limit; {said}", flush=True)


for part in (figure, cost, forecast):
    if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
        try:
            part()
        except pytest.skip.Exception as skipped:
            print(f"{part.__name__}: {skipped}")
