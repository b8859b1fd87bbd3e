"""Whether saves harm a kernel, or the last snapshot. The kernel's own code runs here, in IPython.

python benchmarks/variables/harm.py forks [N]    beside BLAS, OpenMP, polars and Python threads
python benchmarks/variables/harm.py kills [N]    kills and full disks in mid-save; it mounts a tmpfs

`forks` needs polars and scikit-learn.
"""

import faulthandler
import json
import logging
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy
import psutil
from IPython.core.interactiveshell import InteractiveShell

from jupyterlab_vigil.kernel.variables.calls import call
from jupyterlab_vigil.server.variables.watching import pid_namespace

shell = InteractiveShell.instance()


def ask(name, **orders):
    return call(name, json.dumps(orders))._repr_mimebundle_()["application/json"]


def start_save(folder):
    (folder / "chunks").mkdir(exist_ok=True)
    limits = {"room": 2**40, "reserve": 0, "stall_after": 60, "pid_namespace": pid_namespace()}
    answer = ask(
        "save", folder=str(folder), may_fork=True, skip={}, passwords=[], about={}, **limits
    )
    return answer["pid"]


def wait_for(pid):
    while psutil.pid_exists(pid):
        time.sleep(0.002)


def summary_in(folder):
    return json.loads((folder / "snapshot.json").read_text())


def restore(folder):
    answer = ask("restore", folder=str(folder), saved_at=summary_in(folder)["saved_at"])
    assert answer.get("missing") == {}, answer


def forks(folder, count=10_000):
    import polars
    from sklearn.cluster import KMeans

    matrix = numpy.random.default_rng(0).random((200, 200))
    frame = polars.concat([polars.DataFrame({"a": range(5000)})] * 3, rechunk=False)
    works = {
        "BLAS": lambda: round((matrix @ matrix).sum(), 3),
        "OpenMP": lambda: round(KMeans(3, n_init=1, random_state=0).fit(matrix).inertia_, 3),
        "polars": lambda: frame.group_by(polars.col("a") % 7).len()["len"].sum(),
        "Python": lambda: logging.getLogger("a").debug("b") or len(json.dumps([*range(2000)])),
    }
    done, wrong, is_over = Counter(), Counter(), threading.Event()

    def repeat(name, expected):
        while not is_over.wait(0.005):
            wrong[name] += works[name]() != expected
            done[name] += 1

    threads = [threading.Thread(target=repeat, args=(name, it())) for name, it in works.items()]
    for thread in threads:
        thread.start()
    model = KMeans(3, n_init=1).fit(matrix)
    shell.user_ns.update(matrix=matrix, frame=frame, model=model)
    files, seen = psutil.Process().num_fds(), Counter()
    for number in range(1, count + 1):
        faulthandler.dump_traceback_later(120, exit=True)
        shell.user_ns["number"], began = number, time.time()
        wait_for(start_save(folder))
        summary = summary_in(folder)
        assert summary["saved_at"] >= began and summary["count"] == 4, summary
        if number % 500 == 0:
            assert all(done[name] > seen[name] for name in works), "A thread has hung"
            seen = done.copy()
            print(number, "saves;", dict(done), flush=True)
    is_over.set()
    for thread in threads:
        thread.join()
    shell.user_ns["number"] = 0
    restore(folder)
    assert shell.user_ns["number"] == count and shell.user_ns["frame"].equals(frame)
    leaked = psutil.Process().num_fds() - files
    print(f"{count:,} saves; wrong results: {wrong.total()}; files left open: {leaked}")


def kills(folder, count=200):
    """Each save changes every array, so that a mix of two saves would show."""
    chance, outcomes, good = random.Random(1), Counter(), 0

    def change(number):
        arrays = [numpy.full(250_000, number * 8 + at) for at in range(8)]
        shell.user_ns.update(number=number, arrays=arrays)

    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", folder], check=True)
    try:
        change(0)
        began = time.perf_counter()
        wait_for(start_save(folder))
        length = time.perf_counter() - began
        for number in range(1, 2 * count + 1):
            change(number)
            if is_kill := number % 2:
                pid = start_save(folder)
                time.sleep(chance.uniform(0, length))
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            else:
                with open(folder / "filler", "wb") as filler:
                    left = psutil.disk_usage(str(folder)).free - chance.randrange(17_000_000)
                    os.posix_fallocate(filler.fileno(), 0, max(1, left))
                pid = start_save(folder)
            wait_for(pid)
            (folder / "filler").unlink(missing_ok=True)
            change(-1)
            restore(folder)
            found, arrays = shell.user_ns["number"], shell.user_ns["arrays"]
            assert found in (good, number)
            assert all((each == found * 8 + at).all() for at, each in enumerate(arrays))
            outcomes["kills" if is_kill else "full disks", "old" if found == good else "new"] += 1
            good = found
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)
    for (kind, which), times in sorted(outcomes.items()):
        print(f"After {times} {kind}, the {which} snapshot loaded whole")


with tempfile.TemporaryDirectory() as home:
    {"forks": forks, "kills": kills}[sys.argv[1]](Path(home), *map(int, sys.argv[2:]))
