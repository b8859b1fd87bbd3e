"""The longest that an output or a request holds the server's event loop.

A callback is timed by the loop's own thread, in CPU time and by the clock. The clock also counts
waits for the interpreter's lock, and for a core on a busy machine.
"""

import json
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.server import Refused, Server

LIMIT = 0.1
#: Not held to the limit: Jupyter signs each notebook that it saves, on the event loop.
SIGNED = "The same bars, with their state saved"
STOPWATCH = """
import asyncio, time
from jupyter_server.base.handlers import APIHandler
from jupyter_server.serverapp import ServerWebApplication

longest = [0, 0]
run = asyncio.Handle._run
def timed(handle):
    clock, cpu = time.perf_counter(), time.thread_time()
    run(handle)
    longest[0] = max(longest[0], time.perf_counter() - clock)
    longest[1] = max(longest[1], time.thread_time() - cpu)
asyncio.Handle._run = timed

class Longest(APIHandler):
    def get(self):
        self.finish(str(longest))
        longest[:] = 0, 0

init = ServerWebApplication.init_handlers
ServerWebApplication.init_handlers = lambda *args: [("/longest", Longest), *init(*args)]
"""
OUTPUTS = {
    "20,000 redraws of a 3 MB line": (
        'print("x" * 3_000_000, end="")\nfor i in range(20_000): print(f"\\r{i}", end="")'
    ),
    "300,000 backspaces": 'print("x" * 300_000 + "\\b" * 300_000)',
    "A million redraws in one print": (
        'print("a\\b" * 500_000 + "".join(f"\\r{i}" for i in range(500_000)))'
    ),
    "300,000 lines with CRLF in one print": 'print("line\\r\\n" * 300_000)',
    "A million lines in one print": 'print("\\n".join(map(str, range(10**6))))',
    "A 5 MB log, line by line": 'for i in range(100_000): print(i, "x" * 44)',
    "A 10 MB image": 'display({"image/png": "A" * 10**7}, raw=True)',
    "3,000 displays": "for i in range(3000): display(i)",
    "500 of tqdm's widget bars": (
        "from tqdm.notebook import tqdm\nfor _ in range(500): list(tqdm(range(2)))"
    ),
}


def cells(count):
    cell = {"cell_type": "code", "metadata": {}, "source": "1", "outputs": []}
    return {
        "nbformat": 4,
        "nbformat_minor": 4,
        "metadata": {},
        "cells": [{**cell, "execution_count": None}] * count,
    }


def run_cell(server, code, widget_state=False):
    """For a page that has left, and with another that follows."""
    server.write_notebook("a.ipynb", code)
    page = server.events()
    page.open("a.ipynb")
    job = server.post("jobs", path="a.ipynb", widget_state=widget_state)
    page.send("follow", id=job["executions"][0]["id"])
    assert server.finished(job)["state"] == "done"
    page.close()


def refuse(server, body):
    with suppress(Refused):
        server.api("POST", "jobs", body)
        raise AssertionError("It was not refused")


def run_many(server):
    job = server.post("jobs", path="many.ipynb")
    server.events().close()
    server.get("status")
    server.post(f"jobs/{job['id']}/cancel")
    server.finished(job)


def loads(server):
    (server.root / "equal.ipynb").write_text(json.dumps(cells(30_000)))
    (server.root / "many.ipynb").write_text(json.dumps(cells(3000)))
    for name, code in OUTPUTS.items():
        yield name, lambda code=code: run_cell(server, code)
    yield SIGNED, lambda: run_cell(server, OUTPUTS["500 of tqdm's widget bars"], widget_state=True)
    for name, body in {
        "500,000 cells asked for": {"path": "a.ipynb", "cells": [0] * 500_000},
        "A file of 30,000 equal cells": {"path": "equal.ipynb"},
        "A request with 30,000 equal cells": {"path": "a.ipynb", "notebook": cells(30_000)},
        "A 200 MB body": b" " * 200 * 2**20,
    }.items():
        yield f"{name} (refused)", lambda body=body: refuse(server, body)
    yield "A job of 3,000 cells, posted and cancelled", lambda: run_many(server)


def main(chosen):
    worst = 0
    with tempfile.TemporaryDirectory() as home:
        server = Server(home, config=STOPWATCH)
        process = psutil.Process(server.process.pid)
        try:
            run_cell(server, "1")
            for name, load in loads(server):
                if chosen not in name:
                    continue
                server.request("GET", "longest")
                start, memory = time.perf_counter(), process.memory_info().rss
                load()
                took = time.perf_counter() - start
                clock, cpu = server.request("GET", "longest")
                worst = max(worst, 0 if name == SIGNED else clock)
                print(
                    f"{name}: longest stall {clock * 1000:.0f} ms ({cpu * 1000:.0f} ms of CPU), "
                    f"{took:.2f} s in all, {(process.memory_info().rss - memory) / 2**20:+.0f} MB"
                )
        finally:
            server.close_clients()
            server.kill()
    sys.exit(f"A stall was over {LIMIT * 1000:.0f} ms" if worst > LIMIT else 0)


main(" ".join(sys.argv[1:]))
