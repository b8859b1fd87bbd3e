"""Saving and restoring 1 GB of arrays, and a million small objects, beside pickle and Kishu.

python benchmarks/variables/speed.py [PYTHON]    PYTHON has ipykernel, numpy and Kishu
"""

import statistics
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from support.server import Server, write_kernelspec
from support.variables import QUICK, Session

from jupyterlab_vigil.core.values import parse_iso

ROUNDS = 3
LOADS = {
    "1 GB of arrays": (
        "data = [numpy.random.default_rng(n).random(15_625_000) for n in range(8)]",
        "data[3][5] = 0",
    ),
    "a million small objects": (
        "data = [{'id': n, 'name': str(n)} for n in range(10**6)]",
        "data[500_000]['id'] = 499_999",
    ),
}
DUMP = "with open('plain.pickle', 'wb') as _: pickle.dump(data, _, 5)"
LOAD = "with open('plain.pickle', 'rb') as _: data = pickle.load(_)"


def memory_of(pid):
    """Of a process and its children, with each shared page counted once."""
    total = 0
    with suppress(psutil.Error):
        for each in [psutil.Process(pid), *psutil.Process(pid).children()]:
            total += each.memory_full_info().pss
    return total


def peak_during(session, work):
    """In a run of its own, since sampling slows the work."""
    pid, readings, is_over = session.report()["pid"], [], threading.Event()

    def sample():
        while not is_over.wait(0.05):
            readings.append(memory_of(pid))

    sampler = threading.Thread(target=sample)
    sampler.start()
    work()
    is_over.set()
    sampler.join()
    return max([*readings, memory_of(pid)])


def seconds_of(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def until_outcome(session, start):
    began = time.time()
    start()
    session.succeeded()
    return parse_iso(session.outcome()["at"]) - began


def written_by(folder, work):
    def files():
        return {(it, it.stat().st_mtime_ns): it.stat().st_size for it in folder.rglob("*.*")} | {
            it: it.stat().st_size for it in folder.rglob("chunks/*")
        }

    before = files()
    work()
    return sum(size for key, size in files().items() if key not in before) / 1e6


def held_for(session):
    """The gap between two queued cells, where the first one's end sets off a save."""
    server = session.server
    server.api("PATCH", "variables", {"consent": True})
    before = session.outcome()["at"]
    first, second = session.kernel.execute_all("import time; time.sleep(3)", "1")
    ended, started = server.execution(first)["ended_at"], server.execution(second)["started_at"]
    session.succeeded()
    assert session.outcome()["at"] > before
    server.api("PATCH", "variables", {"consent": False})
    return 1000 * (parse_iso(started) - parse_iso(ended))


def vigil_round(server, make, change):
    session = Session(server, "vigil.ipynb")
    session.run("import numpy, pickle; numpy.random.default_rng()")
    empty = memory_of(session.report()["pid"])
    session.run(make)
    size = memory_of(session.report()["pid"]) - empty
    row = {"pickle.dump, s": seconds_of(lambda: session.run(DUMP))}
    row["that and fsync, s"] = row["pickle.dump, s"] + seconds_of(
        lambda: session.run("import os; os.fsync(os.open('plain.pickle', os.O_RDONLY))")
    )
    row["first save, s"] = until_outcome(session, lambda: session.start("save"))
    row["held, ms"] = held_for(session)
    row["written unchanged, MB"] = written_by(session.folder(), session.save)
    session.run(change)
    row["written after one change, MB"] = written_by(session.folder(), session.save)
    server.api("DELETE", f"snapshots/{session.snapshots()[0]['id']}")
    row["peak in saving, per data"] = (peak_during(session, session.save) - empty) / size

    def anew():
        session.kill()
        session.run("import numpy, pickle")

    anew()
    row["pickle.load, s"] = seconds_of(lambda: session.run(LOAD))
    anew()
    row["restore, s"] = until_outcome(
        session, lambda: server.post("variables/restore", path=session.path)
    )
    anew()
    row["peak in restoring, per data"] = (peak_during(session, session.restore) - empty) / size
    server.shut_down_kernels()
    server.api("DELETE", f"snapshots/{session.snapshots()[0]['id']}")
    (server.root / "plain.pickle").unlink()
    return row


def kishu_round(server, make, change):
    """Kishu saves at the end of each cell, and holds the kernel for all of that."""
    session = Session(server, "kishu.ipynb", "kishu")
    start = "import numpy, kishu; kishu.init_kishu('kishu.ipynb')"

    def stored():
        return sum(each.stat().st_size for each in server.root.rglob("*.kishudb*")) / 1e6

    session.run(start)
    timed = f"import time\nmade_in = time.perf_counter()\n{make}\n"
    whole = seconds_of(lambda: session.run(timed + "made_in = time.perf_counter() - made_in"))
    row = {"first save, s": whole - float(session.run("print(made_in)"))}
    before = stored()
    session.run(change)
    row["written after one change, MB"] = stored() - before
    commit = session.run("print(_kishu._kishu_branch.get_head().commit_id)").strip()
    session.kill()
    session.run(start)
    row["restore, s"] = seconds_of(lambda: session.run(f"_kishu.checkout({commit!r}, True)"))
    session.run("assert len(data)")
    server.shut_down_kernels()
    for each in server.root.rglob("*kishu*"):
        each.unlink()
    return row


def show(title, rows):
    print(title)
    for key in rows[0]:
        values = [row[key] for row in rows]
        spread = f"({min(values):.2f} to {max(values):.2f})"
        print(f"  {key:32}{statistics.median(values):10.2f}  {spread}", flush=True)


with tempfile.TemporaryDirectory() as home:
    server = Server(home, config=QUICK + "watching.STALL_AFTER = 60")
    try:
        for name, load in LOADS.items():
            show(name, [vigil_round(server, *load) for _ in range(ROUNDS)])
        for python in sys.argv[1:]:
            env = {"ENV_KISHU_TEST_MODE": "1", "ENV_KISHU_PATH_ROOT": home}
            launch = (python, "-m", "ipykernel_launcher", "-f")
            write_kernelspec(server.home, "kishu", "python", *launch, env=env)
            show("Kishu, 1 GB of arrays", [kishu_round(server, *LOADS["1 GB of arrays"])])
    finally:
        server.stop()
