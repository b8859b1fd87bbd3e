"""The server goes, or the next one comes, just when the journal or a file is being written."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.command import gate
from support.kept import running, stored_text
from support.server import locked, text_of
from support.waiting import until

#: Makes a file `stored` after a whole round of storing that began once there was a file `count`.
SAYS_WHEN_STORED = """
import os
from jupyterlab_vigil.server.takeover import checkpoint
from jupyterlab_vigil.server.takeover.keepers import Keepers

# Else the keeper would go on holding steady output, and none could be missing.
checkpoint._STORE_AFTER = 0
store_all = Keepers._store_all

async def store_and_say(self):
    counts = os.path.exists("count")
    is_stored = await store_all(self)
    if counts and is_stored:
        open("stored", "w").close()
    return is_stored

Keepers._store_all = store_and_say
"""


def wait_until_stored(server):
    (server.root / "count").touch()
    until((server.root / "stored").exists)


#: With "second" still to write, the journal's thread falls behind until the server stops.
THREAD_FALLS_BEHIND = """
import threading
from jupyterlab_vigil.server.journaling.journal import Journal
from jupyterlab_vigil.server.takeover.keepers import Keepers

closing, store_all, close = threading.Event(), Keepers._store_all, Journal.close

async def store_all_late(self):
    if any("second" in str(each.area.to_json()) for each in self._store.executions.values()):
        self._store.journal.database._thread.submit(closing.wait)
        open("behind", "w").close()
    return await store_all(self)

async def close_late(self):
    closing.set()
    await close(self)

async def never(self):
    pass

Keepers._store_all, Journal.close, Journal._flush_forever = store_all_late, close_late, never
"""


def test_a_detach_loses_no_output_that_was_on_its_way_to_the_journal(start_server):
    first = start_server(config=THREAD_FALLS_BEHIND)
    steps = {"first": "hold", "second": "behind", "third": "go"}
    code = "".join(f"print({line!r}, flush=True)\n{gate(name)}" for line, name in steps.items())
    [execution] = running(first, "a.ipynb", code)["executions"]
    until(lambda: "first" in stored_text(first, execution))
    (first.root / "hold").touch()
    until(lambda: "third" in text_of(first.outputs(execution)))
    first.post("detach")
    first.process.wait(60)

    server = start_server()
    (server.root / "go").touch()
    server.execution(execution["id"], "done")
    assert text_of(server.outputs(execution)) == "first\nsecond\nthird\n"


#: The first write of a notebook waits for a file `write`, and the server dies right after it.
DIES_AFTER_WRITE = """
import asyncio, os
from jupyterlab_vigil.server.notebooks.files import NotebookFiles

stock_write = NotebookFiles.write

async def write(*args, **kwargs):
    open("writing", "w").close()
    while not os.path.exists("write"):
        await asyncio.sleep(0.01)
    await stock_write(*args, **kwargs)
    os._exit(1)

NotebookFiles.write = write
"""


def test_the_next_server_finishes_an_output_of_which_the_last_write_had_half(start_server):
    first = start_server(config=DIES_AFTER_WRITE + SAYS_WHEN_STORED)
    code = f"print('first', flush=True)\n{gate('writing')}print('last')"
    first.write_notebook("a.ipynb", code)
    kernel = first.kernel("a.ipynb")
    request = kernel.execute(code, "c0", page="gone", path="a.ipynb")
    first.execution(request, "done")
    wait_until_stored(first)
    # Files get their times from a coarser clock.
    now = time.time()
    until(lambda: first.home.touch() or first.home.stat().st_mtime > now)
    (first.root / "write").touch()
    first.process.wait(60)
    assert text_of(first.read_notebook("a.ipynb").cells[0].outputs) == "first\n"

    server = start_server()
    until(lambda: text_of(server.read_notebook("a.ipynb").cells[0].outputs) == "first\nlast\n")


def with_all_in_the_journal(server):
    """Returns an ended cell and a running one, whose output the keeper no longer holds."""
    job = running(
        server, "a.ipynb", "print('ended')", f"print('so far')\n{gate('go')}", state="done"
    )
    until(lambda: text_of(server.outputs(job["executions"][1])))
    wait_until_stored(server)
    return job["executions"]


#: Makes a file `refused` once the journal has been found locked ten times.
SAYS_WHEN_REFUSED = """
from jupyterlab_vigil.core.errors import Unavailable
from jupyterlab_vigil.server.journaling.database import Database

read, refusals = Database.read, []

async def read_and_say(self, work):
    try:
        return await read(self, work)
    except Unavailable as error:
        refusals.append(error)
        if len(refusals) == 10:
            open("refused", "w").close()
        raise

Database.read = read_and_say
"""


@pytest.mark.long
def test_a_takeover_waits_for_a_locked_journal(start_server):
    first = start_server(config=SAYS_WHEN_STORED)
    executions = with_all_in_the_journal(first)
    with ThreadPoolExecutor() as pool:
        with locked(first.journal):
            first.crash()
            starting = pool.submit(start_server, config=SAYS_WHEN_REFUSED)
            until((first.root / "refused").exists)
        server = starting.result()
    (server.root / "go").touch()
    assert server.execution(executions[1]["id"], "done")["notice"] is None
    server.get("jobs")
    assert [text_of(server.outputs(each)) for each in executions] == ["ended\n", "so far\n"]
    assert server.log.count("its takeover waits") == 1


IMPATIENT = "from jupyterlab_vigil.server.takeover import adoption; adoption._JOURNAL_TIMEOUT = 0"


@pytest.mark.long
def test_a_takeover_without_the_journal_leaves_ended_cells_their_output(start_server):
    first = start_server(config=SAYS_WHEN_STORED)
    ended, goes_on = with_all_in_the_journal(first)
    with locked(first.journal):
        first.crash()
        server = start_server(config=IMPATIENT)
        (server.root / "go").touch()
        assert "missing" in server.execution(goes_on["id"], "done")["notice"]
    until(lambda: not server.get("status")["notices"])
    server.get("jobs")
    assert text_of(server.outputs(ended)) == "ended\n"
    assert server.get(f"executions/{ended['id']}")["notice"] is None
    until(lambda: text_of(server.read_notebook("a.ipynb").cells[0].outputs) == "ended\n")


@pytest.mark.long
def test_a_takeover_without_the_journal_leaves_an_ended_cell_open_to_the_next(start_server):
    first = start_server(config=SAYS_WHEN_STORED)
    late = gate("late") + "print('late', flush=True)"
    code = f"print('early'); import threading; threading.Timer(0, exec, [{late!r}]).start()"
    [ended] = running(first, "a.ipynb", code, state="done")["executions"]
    wait_until_stored(first)
    with locked(first.journal):
        first.crash()
        second = start_server(config=IMPATIENT)
        second.execution(ended["id"], "done")
    until(lambda: not second.get("status")["notices"])
    second.get("jobs")
    second.crash()

    server = start_server()
    server.execution(ended["id"], "done")
    (server.root / "late").touch()
    log = f"executions/{ended['id']}/log"
    until(lambda: server.get(log) != "early\n")
    assert server.get(log) == "early\nlate\n"
    assert [each["text"] for each in server.outputs(ended)] == ["early\nlate\n"]
