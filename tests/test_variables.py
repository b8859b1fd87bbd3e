"""When variables are saved and restored, and that neither does harm."""

import ctypes
import json
import os
import signal
import sqlite3
import sys
import textwrap
from contextlib import closing

import psutil
import pytest
from support.cgroup import memory_cgroup, spec_in
from support.command import Shell, gate
from support.server import RIGHTS_BY_TOKEN, Refused, kill_all_of, text_of
from support.variables import GATED, QUICK, Session
from support.waiting import until

pytestmark = pytest.mark.long
forks = pytest.mark.skipif(
    sys.platform != "linux" or not hasattr(ctypes.CDLL(None), "_Fork"),
    reason="Only glibc 2.34 has a fork that is safe for this",
)
COMPUTE = "import time; time.sleep(1.1)"


def saved_folder(server):
    return server.home / "data" / "vigil" / "variables"


def test_nothing_is_written_before_consent_and_then_saves_follow_work(start_server):
    server = start_server(config=QUICK)
    session, other = Session(server, "a.ipynb"), Session(server, "b.ipynb")
    session.run(f"x = 1; {COMPUTE}")
    assert session.run("import sys; print('cloudpickle' in sys.modules)") == "False\n"
    assert not saved_folder(server).exists()

    server.api("PATCH", "variables", {"path": "a.ipynb", "consent": True})
    session.succeeded()
    [first] = session.snapshots()
    other.run(COMPUTE)
    session.run("x = 2")
    assert session.snapshots()[0]["saved_at"] == first["saved_at"]
    session.run(f"x = 3; {COMPUTE}")
    until(lambda: session.snapshots()[0]["saved_at"] > first["saved_at"])
    session.run("x = 4")
    server.shut_down_kernels()
    assert other.snapshots() == []
    assert {each.stat().st_mode & 0o077 for each in saved_folder(server).rglob("*")} == {0}

    session = Session(server, "a.ipynb")
    session.run(f"assert 'x' not in dir(); y = 1; {COMPUTE}")
    session.succeeded()
    assert [each["id"] == first["id"] for each in session.snapshots()] == [False, True]
    session.restore(snapshot=first["id"])
    assert session.run("print(x, y)") == "3 1\n"


def test_resume_after_a_reboot_runs_what_the_snapshot_lacks(start_server, tmp_path):
    options = {"config": QUICK + "c.Vigil.save_variables = 'always'"}
    server = start_server(**options)
    server.write_notebook(
        "a.ipynb",
        f"print(file=open('runs', 'a')); ran = [0]; {COMPUTE}",
        "ran.append(1)",
        "import os\nif not os.path.exists('go'): input()\nran.append(2)",
        "print(ran)",
    )
    job = server.post("jobs", path="a.ipynb")
    server.execution(job["executions"][2]["id"], "input")
    until(lambda: server.get("variables")["snapshots"] and "input" in read_states(server))
    server.close_clients()
    kill_all_of(tmp_path)

    (server.root / "go").touch()
    server = start_server(**options)
    Shell(server.env, server.root)("run", "a.ipynb", "--resume").ends().prints("[0, 1, 2]")
    assert (server.root / "runs").read_text() == "\n"
    assert text_of(server.read_notebook("a.ipynb").cells[3].outputs) == "[0, 1, 2]\n"
    assert server.get("notebook?path=a.ipynb")["outdated"] == []


def read_states(server):
    with closing(sqlite3.connect(server.journal, timeout=60)) as db:
        return [json.loads(body)["state"] for (body,) in db.execute("SELECT body FROM executions")]


def test_a_fresh_job_that_died_is_resumed_with_its_parameters(start_server):
    server = start_server(config=QUICK + "c.Vigil.save_variables = 'always'")
    dies = "import os, time\nwhile not os.path.exists('saved'): time.sleep(0.02)\n"
    dies += "if not os.path.exists('go'): os._exit(3)"
    server.write_notebook("a.ipynb", f"total = n * 2; {COMPUTE}", dies, "print(total, n)")
    job = server.post("jobs", path="a.ipynb", parameters={"n": 4}, output="out.ipynb")
    until(lambda: server.get("variables")["snapshots"])
    (server.root / "saved").touch()
    assert server.finished(job)["state"] == "died"
    (server.root / "go").touch()
    resumed = server.finished(server.post("jobs", path="a.ipynb", resume=True))
    assert (resumed["state"], len(resumed["executions"])) == ("done", 2)
    assert text_of(server.read_notebook("out.ipynb").cells[-1].outputs) == "8 4\n"
    until(lambda: not server.get("variables")["snapshots"])


def test_the_command_saves_restarts_and_restores(server, path):
    session, shell = Session(server, path), Shell(server.env, server.root)
    shell("variables", "restore", path).refuses("No variables")
    session.run("x = 1; numbers = (n for n in [1])")
    saved = shell("variables", "save", path).ends().out
    assert f"Saved 1 variable of {path}.\nWithout numbers (it holds a generator), from [1]" in saved
    session.run("x = 2")
    pid = session.report()["pid"]
    running = session.kernel.execute("print('on'); import time; time.sleep(600)")
    session.kernel.printed(running, "on")
    shell("restart", path, "--keep-variables").ends().prints("Restored 2 variables")
    assert session.report()["pid"] != pid and session.run("print(x)") == "2\n"
    server.shut_down_kernels()
    shell("variables", "restore", path).ends()
    assert shell("run", path, "--code", "print(x)").ends().out == "2\n"


@forks
def test_cells_run_during_a_save_which_outlasts_its_kernel_and_can_be_cancelled(server, path):
    session = Session(server, path)
    session.run(GATED + "x = 1")
    session.save()
    session.run("x = 2; gated = Gated('save-1')")
    session.start("save")
    until((server.root / "save-1.reached").exists)
    session.run("x = 3")
    with pytest.raises(Refused, match="already"):
        session.start("save")
    session.start("cancel")
    assert session.outcome()["error"] == "it was cancelled"
    assert not psutil.Process(session.report()["pid"]).children()

    session.run("x = 4; gated = Gated('save-2')")
    session.start("save")
    until((server.root / "save-2.reached").exists)
    session.run("x = 5")
    os.kill(session.report()["pid"], signal.SIGKILL)
    until(lambda: session.report()["cause"])
    (server.root / "save-2").touch()
    session.restore()
    assert session.run("print(x)") == "4\n"


def test_a_cancelled_restore_changes_nothing_and_skips_what_waited(server, path):
    session = Session(server, path)
    session.run(GATED + "x = 1; gated = Gated('never', loads=True)")
    session.save()
    session.kill()
    server.post("variables/restore", path=path)
    waiting = session.kernel.execute("print(x)", "c9", page="page")
    server.execution(waiting, "queued")
    until(lambda: session.report()["variables"]["activity"]["name"])
    session.start("cancel")
    assert session.outcome()["error"] == "it was cancelled"
    assert server.states([waiting]) == ["skipped"]
    assert session.run("print('x' in dir())") == "False\n"


def test_a_threads_output_stays_with_its_cell_after_a_save(server, path):
    session = Session(server, path)
    code = f"def late():\n{textwrap.indent(gate('late'), ' ')} print('late', flush=True)\n"
    request = session.kernel.execute(
        f"{code}import threading; threading.Thread(target=late).start()"
    )
    session.kernel.reply(request)
    session.save()
    (server.root / "late").touch()
    session.kernel.printed(request, "late")


@pytest.mark.parametrize(
    "config", ["", "watching.pid_namespace = lambda: None"], ids=["", "unforked"]
)
def test_a_stalled_save_names_its_variable_and_keeps_the_others(start_server, config):
    session = Session(start_server(config=QUICK + config), "a.ipynb")
    session.run(GATED + "gated, x = Gated('never'), 1")
    assert session.come_back() == {"gated": "saving it stalled"}
    assert session.run("print(x)") == "1\n"


def test_secrets_stay_out(start_server):
    server = start_server(env={"SOME_API_KEY": "sk-0123456789"})
    session = Session(server, "a.ipynb")
    asking = session.kernel.execute("import getpass, os; login = {'pass': getpass.getpass()}")
    server.post(f"executions/{server.execution(asking, 'input')['id']}/input", value="hunter2")
    session.run("header, env, x = 'Bearer ' + os.environ['SOME_API_KEY'], os.environ, 'y' * 9999")
    assert session.save() == {
        "login": "it holds a password",
        "header": "it holds the value of $SOME_API_KEY",
        "env": "it holds the environment",
    }
    assert server.files_with("y" * 9999)
    assert server.files_with("hunter2") == server.files_with("sk-0123456789") == []


def test_a_failed_save_keeps_the_last_one_and_stops_a_restart(start_server):
    session = Session(start_server("--Vigil.max_variables_size=1000000"), "a.ipynb")
    session.run("import os; x = 1")
    session.save()
    before, pid = set(session.folder().rglob("*")), session.report()["pid"]
    session.run("x, a, b = 2, os.urandom(600_000), os.urandom(600_000)")
    for action in ("save", "restart"):
        session.start(action)
        assert "max_variables_size" in session.outcome()["error"]
    assert set(session.folder().rglob("*")) == before
    assert (session.report()["pid"], session.run("print(x)")) == (pid, "2\n")
    session.restore()
    assert session.run("print(x)") == "1\n"


@forks
def test_a_save_gives_way_to_a_kernel_near_its_memory_limit(server, path):
    with memory_cgroup(server, 400 * 2**20) as group:
        session = Session(server, path, spec_in(server, group))
        session.run(GATED + "import numpy; a = numpy.ones(2**25); gated = Gated('save-never')")
        pid = session.report()["pid"]
        session.start("save")
        until((server.root / "save-never.reached").exists)
        # Each page that it writes to is copied, for as long as the child lives.
        assert session.run("a += 1; print(a.sum() == 2**26)") == "True\n"
        assert session.outcome()["error"] and session.report()["pid"] == pid


def test_a_snapshot_follows_its_notebook_and_is_loaded_only_if_private(server, path):
    session = Session(server, path)
    session.run("x = 1")
    session.save()
    folder = session.folder()
    server.request("PATCH", f"api/contents/{path}", {"path": "renamed.ipynb"})
    session.path = "renamed.ipynb"
    until(session.snapshots)
    folder.chmod(0o770)
    with pytest.raises(Refused, match="not private"):
        session.restore()
    server.request("DELETE", "api/contents/renamed.ipynb")
    until(lambda: not folder.exists())


def test_saves_go_on_across_a_crash_of_the_server(start_server):
    server = start_server()
    session = Session(server, "a.ipynb")
    session.run("x = 1")
    session.save()
    session.run("x = 2")
    server.crash()
    session = Session(start_server(), "a.ipynb")
    assert session.come_back() == {} and len(session.snapshots()) == 1
    assert session.run("print(x)") == "2\n"


def test_rights_age_and_an_admins_never(start_server):
    server = start_server(config=RIGHTS_BY_TOKEN)
    session = Session(server, "a.ipynb")
    session.run("x = 1")
    session.save()
    with pytest.raises(Refused, match="403"):
        server.api("POST", "variables/restore", {"path": "a.ipynb"}, "without-execute-kernels")
    folder = session.folder()
    server.stop()

    session = Session(start_server("--Vigil.save_variables=never"), "a.ipynb")
    assert session.run("print(1)") and session.report()["variables"] is None
    for act in (session.save, session.restore):
        with pytest.raises(Refused, match="save_variables"):
            act()
    session.server.stop()
    assert folder.exists()
    start_server("--Vigil.max_variables_age=1")
    until(lambda: not folder.exists())
