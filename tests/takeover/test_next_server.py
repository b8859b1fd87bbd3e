"""The next server takes kernels over, whole."""

import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import nbformat
import pytest
from nbformat.v4 import new_output
from support.command import gate
from support.kept import assert_nothing_is_left, processes_named, running, states_of, stored_text
from support.server import REFUSE_SAVES, Refused, kill_all_of, text_of
from support.waiting import until

FLOOD = """
import os, itertools
for n in itertools.count():
    print(n, flush=True)
    if n % 50 == 0 and os.path.exists("enough"): break
"""


def lines(count):
    return "".join(f"{n}\n" for n in range(count))


def test_no_line_is_lost_or_doubled_in_a_flood(first, start_server):
    quick = [f"print({n})" for n in range(150)]
    job, server = running(first, "a.ipynb", FLOOD, "print(n + 1)", *quick), first
    flooding, route = job["executions"][0], f"executions/{job['executions'][0]['id']}"
    for _ in range(2):
        seen = server.get(route)["last_line"]
        until(lambda server=server, seen=seen: server.get(route)["last_line"] != seen)
        server.crash()
        server = start_server()
    (server.root / "enough").touch()
    server.execution(job["executions"][10]["id"])
    server.crash()
    server = start_server()

    assert set(states_of(server.finished(job))) == {"done"}
    flood, count, *rest = server.read_notebook("a.ipynb").cells
    expected = lines(int(text_of(count.outputs)))
    assert text_of(flood.outputs) == text_of(server.outputs(flooding)) == expected
    assert server.get(f"{route}/log") == expected
    assert "".join(text_of(cell.outputs) for cell in rest) == lines(150)
    assert [cell.execution_count for cell in rest] == list(range(3, 153))


DRAWING = f"""
from IPython.display import clear_output
import jupyterlab_vigil.kernel as vigil
card = vigil.card("metrics", {{"loss": 1}})
print("cleared"); clear_output(wait=True)
shown = display("old", display_id=True)
print("12345", end="\\r", flush=True)
{gate("go")}
print("ab"); shown.update("new"); earlier.update("updated"); card.update(loss=2)
vigil.set_timeout(500)
print(round(vigil.remaining(), -2), vigil.status().age)
"""


@pytest.mark.long
def test_displays_redraws_cards_and_the_kernels_api_go_on(first, start_server):
    first.write_notebook("a.ipynb", "earlier = display('early', display_id=True)", DRAWING)
    job = first.post("jobs", path="a.ipynb")
    until(lambda: "12345" in text_of(first.outputs(job["executions"][1])))
    until(lambda: first.get(f"jobs/{job['id']}/cards")["cards"])
    first.crash()
    start_server().crash()
    server = start_server()
    (server.root / "go").touch()

    assert server.finished(job)["state"] == "done"
    early, drawing = server.read_notebook("a.ipynb").cells
    assert early.outputs[0].data == {"text/plain": "'updated'"}
    assert drawing.outputs[0].data == {"text/plain": "'new'"}
    assert text_of(drawing.outputs) == "ab345\n500.0 0.0\n"
    until(lambda: server.get(f"jobs/{job['id']}/cards")["cards"][0]["props"] == {"loss": 2})


@pytest.mark.parametrize(
    "option",
    [
        pytest.param("--KernelManager.transport=ipc", marks=pytest.mark.long),
        "--MappingKernelManager.transport_encryption=auto",
    ],
)
def test_after_a_detach_all_works_on_the_kernel(short_home, start_server, option):
    first = start_server(option, home=short_home)
    first.write_notebook("sub/a.ipynb")
    kernel = first.kernel("sub/a.ipynb")
    kernel.run("x = 42")
    sleeping = kernel.execute("import time; time.sleep(600)")
    first.execution(sleeping, "running")
    [before] = first.request("GET", "api/sessions")
    assert first.post("detach") == {"kernels": [kernel.id]}
    assert first.process.wait(60) == 0

    server = start_server(option, home=short_home)
    [after] = server.request("GET", "api/sessions")
    assert (after["id"], after["path"]) == (before["id"], "sub/a.ipynb")
    assert (after["kernel"]["id"], after["kernel"]["execution_state"]) == (kernel.id, "busy")
    again = server.connect(kernel.id, session=kernel.session)
    debug = again.send(
        "debug_request", {"type": "request", "command": "debugInfo", "seq": 1}, "control"
    )
    assert again.reply(debug, "debug_reply")["success"]
    server.request("POST", f"api/kernels/{kernel.id}/interrupt", {})
    assert again.reply(sleeping)["ename"] == "KeyboardInterrupt"
    assert again.run("print(x)") == "42\n"
    again.run("import os; os.write(2, b'from C code')")
    until(lambda: "from C code" in server.log, "the kernel's stderr to reach the new server's")
    server.request("POST", f"api/kernels/{kernel.id}/restart", {})
    assert again.run("import os; print('x' in dir(), os.getcwd()[-3:])") == "False sub\n"
    server.request("DELETE", f"api/kernels/{kernel.id}")
    assert processes_named(server, "keeper") == []
    server.stop()
    assert_nothing_is_left(server)


@pytest.mark.long
def test_the_command_detaches_and_the_culler_takes_an_adopted_kernel(first, vigil, start_server):
    first.kernel().run("1")
    assert "left 1 kernel" in vigil("detach").ends().out
    culling = [f"--MappingKernelManager.cull_{name}=1" for name in ("idle_timeout", "interval")]
    server = start_server(*culling)
    until(lambda: "Culling" in server.log and not processes_named(server, "keeper"))


#: The late server looks for kernels when the early one has claimed only the first.
STAGGERED = """
import asyncio, os, pathlib
from jupyterlab_vigil.server.takeover import adoption
claim, run, turn = adoption.claim, adoption.Adoption.run, asyncio.Lock()

async def wait_for(name):
    while not os.path.exists(name):
        await asyncio.sleep(0.01)

async def claim_slowly(*args):
    async with turn:
        grant = await claim(*args)
        pathlib.Path("claimed").touch()
        await wait_for("looking")
        await asyncio.sleep(0.3)
        return grant

async def run_late(self):
    pathlib.Path("waiting").touch()
    await wait_for("claimed")
    pathlib.Path("looking").touch()
    await run(self)

async def run_early(self):
    await wait_for("waiting")
    await run(self)

if os.environ["ROLE"] == "early":
    adoption.claim, adoption.Adoption.run = claim_slowly, run_early
else:
    adoption.Adoption.run = run_late
"""


@pytest.mark.long
def test_of_two_servers_only_one_takes_the_kernels_and_another_root_none(first, start_server):
    ids = {first.kernel(f"{n}.ipynb").id for n in range(2)}
    first.crash()
    elsewhere = start_server(root=first.home / "elsewhere")
    assert elsewhere.request("GET", "api/kernels") == []
    config = first.home / "staggered.py"
    config.write_text(STAGGERED)
    with ThreadPoolExecutor() as pool:
        starts = [
            pool.submit(start_server, f"--config={config}", env={"ROLE": role})
            for role in ("early", "late")
        ]
    servers = [each.result() for each in starts]
    taken = [{each["id"] for each in server.request("GET", "api/kernels")} for server in servers]
    assert taken == [ids, set()]


@pytest.mark.parametrize(
    "number", [signal.SIGTERM, pytest.param(signal.SIGINT, marks=pytest.mark.long)]
)
def test_a_deliberate_stop_ends_the_kernels(start_server, number):
    # A shell has its background jobs ignore SIGINT.
    server = start_server(config="from signal import *; signal(SIGINT, default_int_handler)")
    running(server, "a.ipynb", gate("never"))
    server.crash(number)
    assert_nothing_is_left(server)


def test_after_a_reboot_the_job_is_lost_with_its_output(first, start_server):
    job = running(first, "a.ipynb", f"print('so far')\n{gate('never')}")
    until(lambda: first.get(f"executions/{job['executions'][0]['id']}/log") == "so far\n")
    kill_all_of(first.home)
    server = start_server()
    assert server.get(f"jobs/{job['id']}")["state"] == "lost"
    assert text_of(server.outputs(job["executions"][0])) == "so far\n"
    assert list((server.home / "runtime" / "vigil").iterdir()) == []


def test_a_kernel_ends_with_its_keeper_and_says_so(first):
    job = running(first, "a.ipynb", gate("never"))
    [keeper] = processes_named(first, "jupyterlab_vigil.keeper")
    keeper.kill()
    assert "keeper" in first.finished(job)["executions"][0]["cause"]
    assert first.finished(first.post("jobs", path="a.ipynb", code="1"))["state"] == "done"


def test_where_no_keeper_can_start_kernels_do_with_one_notice(first):
    (first.home / "runtime" / "vigil").touch()
    assert [first.kernel().run("print(1)") for _ in range(2)] == ["1\n", "1\n"]
    [notice] = first.get("status")["notices"]
    assert notice.startswith("Kernels will end with this server")
    with pytest.raises(Refused, match="409.*has no keeper"):
        first.post("detach")


def run_into_file(server, index):
    job = server.finished(server.post("jobs", path="a.ipynb", cells=[index]))
    server.get(f"jobs/{job['id']}?written=1")


@pytest.mark.parametrize("later_runs", [0, pytest.param(12, marks=pytest.mark.long)])
def test_the_old_servers_own_write_is_not_taken_for_a_later_save(first, start_server, later_runs):
    """A page's run is unsaved when a job writes the file. Then page and server go together."""
    counting = "n = globals().get('n', 0) + 1; print(n)"
    first.write_notebook("a.ipynb", counting, "import time; time.sleep(1.2)")
    run_into_file(first, 0)
    page, kernel = first.events(), first.kernel("a.ipynb")
    page.open("a.ipynb")
    request = kernel.execute(counting, "c0", page="page", path="a.ipynb")
    kernel.reply(request)
    # Past ten, only the journal knows of the page's run.
    for _ in range(later_runs):
        kernel.run("pass")
    run_into_file(first, 1)

    def is_noted():
        # The file's bytes may be of a write that is not committed, or of another run.
        with closing(sqlite3.connect(first.journal, timeout=60)) as db:
            bodies = [body for [body] in db.execute("SELECT body FROM executions")]
        return any(request in body and "written_past" in body for body in bodies)

    until(lambda: not later_runs or is_noted())
    first.crash()

    server = start_server()
    until(lambda: text_of(server.read_notebook("a.ipynb").cells[0].outputs) == "2\n")


#: As if the server always died before the turn of its loop in which it would tell the keeper.
NO_NEXT_TURN = """
from jupyterlab_vigil.server.takeover.checkpoint import Checkpoint
Checkpoint._send_soon = lambda self: setattr(self, "_is_due", True)
"""


@pytest.mark.parametrize("way", ["event", "route"])
def test_what_a_client_has_heard_outlives_the_server(start_server, way):
    first = start_server(config=NO_NEXT_TURN)
    job = running(first, "a.ipynb", gate("go"), "print(1)")
    if way == "event":
        page, request = first.events("now"), first.kernel("a.ipynb").execute("print(2)")
        heard = page.next("execution", lambda each: each["execution"]["request_id"] == request)
        execution, state = heard["execution"], "queued"
    else:
        execution, state = job["executions"][1], "skipped"
        first.post(f"executions/{execution['id']}/cancel")
    first.crash()
    assert start_server().get(f"executions/{execution['id']}")["state"] == state


def test_a_write_that_failed_hides_no_later_save_from_the_next_server(start_server):
    first = start_server(config=REFUSE_SAVES)
    first.write_notebook("a.ipynb", "print('ours')", "print(1)")
    page, kernel = first.events(), first.kernel("a.ipynb")
    page.open("a.ipynb")
    ours = first.execution(kernel.execute("print('ours')", "c0", page="page", path="a.ipynb"))
    until(lambda: "ours" in stored_text(first, ours))
    theirs = first.read_notebook("a.ipynb")
    theirs.cells[0].update(execution_count=7, outputs=[new_output("stream", text="theirs")])
    nbformat.write(theirs, first.root / "a.ipynb")
    (first.root / "refuse").touch()
    job = first.finished(first.post("jobs", path="a.ipynb", cells=[1]))
    until(lambda: first.get(f"jobs/{job['id']}")["notice"])
    first.crash()

    server = start_server()
    until(lambda: server.read_notebook("a.ipynb").cells[1].outputs)
    assert text_of(server.read_notebook("a.ipynb").cells[0].outputs) == "theirs"
