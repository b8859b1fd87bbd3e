"""No kernel or keeper is both alive and out of reach, and none stays without a bound."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from support.command import Shell, gate
from support.kept import assert_nothing_is_left, offline_job, processes_named, running, states_of
from support.server import text_of, write_kernelspec
from support.waiting import until

#: Python runs this at the start of each process of a server that has its folder on its path.
SITE = """
import os, socket, sys
home = os.path.dirname(__file__)
if os.path.exists(f"{home}/renamed"):
    socket.gethostname = lambda: "on-another-network"
if os.path.exists(f"{home}/uninstalled") and "stand_in" in " ".join(sys.orig_argv):
    os._exit(1)
if os.path.exists(f"{home}/hurry") and "jupyterlab_vigil.keeper" in sys.orig_argv:
    from jupyterlab_vigil.keeper import keeper
    keeper._BACKSTOP_MARGIN = 1
"""


@pytest.fixture
def site(tmp_path):
    folder = tmp_path / "site"
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(SITE)
    (folder / "rfc3987_syntax.py").write_text("raise ImportError")
    return folder


@pytest.fixture
def first(start_server, site):
    return start_server(env={"PYTHONPATH": str(site)})


def endless_job(server):
    """Its second cell never ends, and has a deadline. A file `go` in the home starts it."""
    job = running(server, "a.ipynb", f"x = 42\n{gate(server.home / 'go')}", "while True: pass")
    server.api("PATCH", f"executions/{job['executions'][1]['id']}", {"timeout": 0.5})
    return job


def test_a_new_root_name_host_name_and_runtime_folder_lose_nothing(
    first, vigil, site, start_server
):
    job = endless_job(first)
    root = first.root.rename(first.home / "new name")
    (site / "renamed").touch()
    shutil.rmtree(first.home / "runtime")
    first.crash()
    (first.home / "go").touch()
    vigil.cwd = root
    until(lambda: vigil("status", "--json").json["kernels"], "the kernel to be listed")
    assert states_of(offline_job(vigil, job)) == ["done", "timeout"]

    [stand_in] = processes_named(first, "stand_in")
    shutil.rmtree(first.home / "runtime")
    until(lambda: processes_named(first, "stand_in") not in ([], [stand_in]), "a new stand-in")
    server = start_server(root=root, env={"PYTHONPATH": str(site)})
    until(lambda: server.read_notebook("a.ipynb").cells[1].outputs)
    assert server.connect(job["kernel_id"]).run("print(x)") == "42\n"
    assert [each["id"] for each in server.get("jobs?path=a.ipynb")["jobs"]][-1] == job["id"]
    server.stop()
    assert_nothing_is_left(server)


@pytest.mark.long
def test_with_its_root_deleted_a_kernel_keeps_its_deadline_and_can_be_ended(first, vigil):
    job = endless_job(first)
    shutil.rmtree(first.root)
    first.crash()
    (first.home / "go").touch()
    vigil.cwd = first.home
    assert states_of(offline_job(vigil, job)) == ["done", "timeout"]
    vigil("shutdown", job["kernel_id"][:8]).ends()
    assert_nothing_is_left(first)


def test_with_no_stand_in_a_kernel_is_listed_and_can_be_ended(first, vigil, site):
    job = endless_job(first)
    [kernel] = first.get("status")["kernels"]
    (site / "uninstalled").touch()
    first.crash()
    status = until(lambda: (found := vigil("status", "--json").json)["orphans"] and found)
    assert kernel["pid"] in [each["pid"] for each in status["orphans"]]
    [notice] = status["notices"]
    assert "a.ipynb" in notice
    assert notice.endswith(f"jupyter vigil shutdown {job['kernel_id']}")
    vigil("shutdown", "a.ipynb").ends()
    assert_nothing_is_left(first)


@pytest.mark.long
@pytest.mark.parametrize("mishap", ["no stand-in", "no socket"])
def test_with_no_host_a_busy_kernel_ends_by_itself_with_its_children(start_server, site, mishap):
    (site / "hurry").touch()
    keep = 1 if mishap == "no stand-in" else 3600
    server = start_server(f"--Vigil.keep_kernels={keep}", env={"PYTHONPATH": str(site)})
    running(server, "a.ipynb", "!trap '' TERM; sleep 300")
    if mishap == "no stand-in":
        (site / "uninstalled").touch()
    else:
        shutil.rmtree(server.home / "runtime" / "vigil")
        (server.home / "runtime" / "vigil").symlink_to("nowhere/at all")
    server.crash()
    until(lambda: not processes_named(server, "python"), "the kernel and its keeper to end")


def test_nothing_stays_of_a_kernel_that_never_starts(start_server):
    server = start_server("--KernelRestarter.time_to_dead=0.1", "--KernelRestarter.restart_limit=1")
    write_kernelspec(server.home, "broken", "bash", "bash", "-c", "exit 3")
    server.request("POST", "api/kernels", {"name": "broken"})
    until(lambda: not server.request("GET", "api/kernels"), "Jupyter to give up")
    until(lambda: not processes_named(server, "keeper"), "the keeper to end")
    assert list((server.home / "runtime" / "vigil").iterdir()) == []


def under_hub(name):
    return {"JUPYTERHUB_USER": "ann", "JUPYTERHUB_SERVER_NAME": name}


@pytest.mark.long
def test_a_hubs_named_servers_keep_to_their_own_and_a_busy_kernel_is_bounded(start_server):
    one = start_server(env=under_hub("one"))
    job = running(one, "a.ipynb", gate("never"))
    one.crash()
    assert start_server(env=under_hub("two")).request("GET", "api/kernels") == []
    one = start_server("--Vigil.keep_kernels=1", env=under_hub("one"))
    assert [each["id"] for each in one.request("GET", "api/kernels")] == [job["kernel_id"]]
    one.crash()
    until(lambda: not processes_named(one, "keeper"), "the busy kernel to end")
    [execution] = start_server(env=under_hub("one")).get(f"jobs/{job['id']}")["executions"]
    assert "keep_kernels" in execution["cause"]


@pytest.mark.parametrize(
    ("mishap", "last", "state"),
    [
        ("cannot be opened", "1", "done"),
        pytest.param("refuses writes", "os._exit(7)", "died", marks=pytest.mark.long),
    ],
)
def test_what_the_journal_could_not_take_reaches_the_next_server(
    start_server, tmp_path, mishap, last, state
):
    journal = tmp_path / "data" / "vigil" / "journal.sqlite"
    if mishap == "cannot be opened":
        journal.mkdir(parents=True)
    first = start_server()

    def alter_journal(statement):
        with closing(sqlite3.connect(journal, isolation_level=None, timeout=60)) as db:
            db.execute(statement)

    if mishap == "refuses writes":
        first.get("jobs")
        alter_journal(
            "CREATE TRIGGER full BEFORE INSERT ON jobs BEGIN SELECT RAISE(FAIL, 'full'); END"
        )
    cells = [f"print({n})" for n in range(15)]
    job = running(first, "a.ipynb", *cells, f"print('a')\n{gate('go')}", last, state="done")
    first.execution(job["executions"][15]["id"], "running")
    first.crash()
    (first.root / "go").touch()
    shell = Shell(first.env, first.root)
    until(lambda: [each["state"] for each in shell("status", "--json").json["jobs"]] == [state])
    assert shell("status", "--json").json["kernels"]
    shell.close()
    [stand_in] = processes_named(first, "stand_in")
    stand_in.suspend()
    if mishap == "cannot be opened":
        journal.rmdir()
    else:
        stand_in.kill()
        alter_journal("DROP TRIGGER full")

    server = start_server()
    assert states_of(server.finished(job)) == ["done"] * 16 + [state]
    expected = "".join(f"{n}\n" for n in range(15)) + "a\n"
    assert "".join(text_of(server.outputs(each)) for each in job["executions"][:16]) == expected
    until(lambda: text_of(server.read_notebook("a.ipynb").cells[15].outputs) == "a\n")
