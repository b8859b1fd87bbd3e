"""The server half over bare websockets: beside stock, and against its own promises.

python benchmarks/server.py [latency] [reactions] [status] [idle] [kill] [memory]
"""

import json
import sys
import tempfile
import time
import uuid
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from statistics import median

import psutil

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.server import Server, text_of
from support.waiting import until

from jupyterlab_vigil.server.journaling.database import connect

STOCK = "--ServerApp.jpserver_extensions=jupyterlab_vigil=False"
ENDLESS = "while True: print('x', flush=True)"


@contextmanager
def running(*args):
    with tempfile.TemporaryDirectory() as home:
        server = Server(home, *args)
        try:
            yield server
        finally:
            server.close_clients()
            server.kill()


def seconds(action, *args):
    start = time.perf_counter()
    action(*args)
    return time.perf_counter() - start


def side_by_side(actions, rounds):
    """The median seconds of each action, taken in turns."""
    times = [[seconds(action) for action in actions] for _ in range(rounds)]
    return [median(column) for column in zip(*times, strict=True)]


def moment(text):
    return datetime.fromisoformat(text).timestamp()


def spread(delays):
    return f"median {median(delays) * 1000:.0f} ms, worst {max(delays) * 1000:.0f} ms"


def latency():
    def trivial_cell(kernel):
        kernel.messages.clear()
        kernel.run("1")

    with running(STOCK) as stock, running() as vigil:
        kernels = [stock.kernel(), vigil.kernel()]
        theirs, ours = side_by_side([lambda k=k: trivial_cell(k) for k in kernels], 200)
    print(f"One trivial cell: stock {theirs * 1000:.1f} ms, Vigil {ours * 1000:.1f} ms")


def reactions():
    def lateness(server, kernel):
        code = "import time\ntry: time.sleep(9)\nexcept KeyboardInterrupt: print(time.time())"
        request = kernel.execute(code, timeout=0.5)
        kernel.reply(request)
        return float(kernel.text(request)) - moment(server.execution(request)["started_at"]) - 0.5

    def death_delay(server, kernel, events):
        request = kernel.execute("print('up', flush=True); __import__('time').sleep(9)")
        kernel.printed(request, "up")
        reports = server.get("status")["kernels"]
        start, seen = time.perf_counter(), len(events.messages)
        psutil.Process(next(each["pid"] for each in reports if each["id"] == kernel.id)).kill()
        events.next("execution", lambda event: event["execution"]["state"] == "died", seen)
        return time.perf_counter() - start

    with running() as server:
        kernel, flooding = server.kernel(), server.kernel()
        print("Deadline to interrupt:", spread([lateness(server, kernel) for _ in range(10)]))
        flooding.execute(ENDLESS, page="page")
        delays = [lateness(server, kernel) for _ in range(10)]
        print("Deadline to interrupt, while another kernel floods:", spread(delays))
        server.shut_down_kernels()
        events = server.events()
        print(
            "Kill to `died`:",
            spread([death_delay(server, server.kernel(), events) for _ in range(5)]),
        )


def fill_journal(server, count):
    """Copies of one real job."""
    server.finished(server.post("jobs", path="a.ipynb", code="print(1)"))
    server.stop()
    with closing(connect(server.journal)) as db, db:
        db.execute("BEGIN")
        _, *job, created, _, job_body = db.execute("SELECT * FROM jobs").fetchone()
        *_, code, execution_body = db.execute("SELECT * FROM executions").fetchone()
        for n in range(1, count):
            job_id, execution_id = uuid.uuid4().hex, uuid.uuid4().hex
            body = json.dumps({**json.loads(job_body), "id": job_id})
            db.execute(
                "INSERT INTO jobs VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                [job_id, *job, created - n, created - n, body],
            )
            body = json.dumps({**json.loads(execution_body), "id": execution_id, "job_id": job_id})
            db.execute(
                "INSERT INTO executions VALUES (?, ?, 0, NULL, ?, ?)",
                [execution_id, job_id, code, body],
            )


def status():
    @contextmanager
    def crowded(jobs):
        with running() as first:
            fill_journal(first, jobs)
            server = Server(first.home)
            try:
                for _ in range(50):
                    server.request("POST", "api/kernels", {})
                until(
                    lambda: all(
                        each["state"] == "idle" for each in server.get("status")["kernels"]
                    ),
                    timeout=300,
                )
                yield server
            finally:
                server.kill()

    with crowded(100) as small, crowded(100_000) as large:
        for route in ("status", "jobs", "jobs?q=absent"):
            few, many = side_by_side([lambda s=s, r=route: s.get(r) for s in (small, large)], 31)
            print(
                f"GET {route}, 50 kernels: 100 jobs {few * 1000:.1f} ms, "
                f"100,000 jobs {many * 1000:.1f} ms, ratio {many / few:.2f}"
            )


def idle():
    with running(STOCK) as stock, running() as vigil:
        kernels = [stock.kernel(), vigil.kernel()]
        for kernel in kernels:
            kernel.run("shell = get_ipython().kernel; get_parent = shell.set_parent; requests = []")
            kernel.run(
                "shell.set_parent = lambda *a, **k: (requests.append(a), get_parent(*a, **k))"
            )
        vigil.events()
        processes = [psutil.Process(each.process.pid) for each in (stock, vigil)]
        time.sleep(2)
        for process in processes:
            process.cpu_percent()
        time.sleep(30)
        theirs, ours = (process.cpu_percent() for process in processes)
        asked = (
            kernels[1].run("print(len({a[1]['header']['msg_id'] for a in requests}) - 1)").strip()
        )
    print(f"Idle, 30 s: stock {theirs:.1f}% of a core, Vigil {ours:.1f}%; {asked} kernel messages")


def kill():
    with running() as server:
        ticker = "import time\nwhile True: print(time.time(), flush=True); time.sleep(0.01)"
        [execution] = server.post("jobs", path="a.ipynb", code=ticker)["executions"]
        server.execution(execution["id"], "running")
        time.sleep(3)
        killed_at = time.time()
        server.kill()
        after = Server(server.home)
        try:
            last = float(text_of(after.outputs(execution)).rsplit("\n", 2)[-2])
        finally:
            after.kill()
    print(f"Output missing once all its processes are killed: the last {killed_at - last:.2f} s")


def memory():
    images = "for n in range(500): display({'image/png': f'{n:04}' * 250_000}, raw=True); "
    for name, code, timeout in (
        ("A million lines", 'for i in range(10**6): print(i, "x" * 40)', 0),
        ("A minute of 100 kB prints", 'while True: print("x" * 100_000, flush=True)', 60),
        ("500 images of 1 MB, in 25 s", images + "__import__('time').sleep(0.05)", 0),
    ):
        with running() as server:
            kernel, process = server.kernel(), psutil.Process(server.process.pid)
            kernel.run("1")
            peak = before = process.memory_info().rss
            request = kernel.execute(code, page="page", timeout=timeout)
            while not kernel.received(request, "execute_reply"):
                peak = max(peak, process.memory_info().rss)
                time.sleep(0.05)
            execution = server.execution(request)
            print(
                f"{name}: {execution['omitted'] / 1e6:,.0f} MB left out of the cell, "
                f"{execution['dropped'] / 1e6:,.0f} MB of that not in the log, server memory "
                f"+{(peak - before) / 2**20:.0f} MB, "
                f"journal {server.journal.stat().st_size / 2**20:.0f} MB"
            )


if __name__ == "__main__":
    benchmarks = {each.__name__: each for each in (latency, reactions, status, idle, kill, memory)}
    for name in sys.argv[1:] or benchmarks:
        benchmarks[name]()
