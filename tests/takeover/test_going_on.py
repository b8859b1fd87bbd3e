"""With no server up, jobs go on by the usual rules, and the command works on them."""

import signal

import pytest
from support.command import gate
from support.kept import assert_nothing_is_left, offline_job, processes_named, running, states_of
from support.server import text_of
from support.waiting import until


def test_queues_errors_deadlines_and_deaths_hold(first, vigil, start_server):
    wait = gate("go")
    whole = running(first, "whole.ipynb", f"print(1)\n{wait}x = 2; print(x)", "print(x + 1)")
    failing = running(first, "failing.ipynb", wait, "1/0", "3")
    late = running(first, "late.ipynb", wait, "time.sleep(600)", "3", timeout=600)
    first.api("PATCH", f"executions/{late['executions'][1]['id']}", {"timeout": 0.5})
    dying = running(first, "dying.ipynb", f"{wait}os._exit(7)", "2")
    first.crash(signal.SIGHUP)
    (first.root / "go").touch()

    assert states_of(offline_job(vigil, whole)) == ["done", "done"]
    assert states_of(offline_job(vigil, failing)) == ["done", "error", "skipped"]
    assert states_of(offline_job(vigil, late)) == ["done", "timeout", "skipped"]
    died = offline_job(vigil, dying)
    assert states_of(died) == ["died", "skipped"]
    assert died["executions"][0]["cause"].startswith("Exited with exit code 7")
    assert vigil("logs", whole["id"]).ends().out == "1\n2\n3\n"
    assert vigil("status", "--json").json["orphans"] == []
    assert len(processes_named(first, "stand_in")) == 1
    assert first.read_notebook("whole.ipynb").cells[1].outputs == []

    second = start_server()
    until(lambda: text_of(second.read_notebook("whole.ipynb").cells[1].outputs) == "3\n")
    until(lambda: second.read_notebook("dying.ipynb").cells[0].outputs)
    assert text_of(second.read_notebook("whole.ipynb").cells[0].outputs) == "1\n2\n"
    assert processes_named(first, "stand_in") == []
    second.stop()
    assert_nothing_is_left(first)


@pytest.mark.long
def test_watch_input_and_cancel_follow_a_job_from_host_to_host(first, vigil, start_server):
    asking = "import getpass; secret = getpass.getpass('Key:'); print(len(secret))"
    job = running(first, "a.ipynb", asking, f"print('waiting')\n{gate('never')}", state="input")
    watch = vigil("watch", job["id"]).prints("Key:")
    first.crash()
    watch.prints("the job goes on")
    vigil("input", job["id"], stdin="hunter2hunter2\n").ends()
    watch.prints("waiting")

    second = start_server()
    watch.prints(f"now on {second.url}")
    second.crash()
    vigil("cancel", "--path", "a.ipynb").ends()
    assert watch.ends(130).out.count("[1/2] 14") == 1
    assert first.files_with("hunter2") == []
    for file in (first.home / "runtime" / "vigil").iterdir():
        assert file.stat().st_mode & 0o077 == file.parent.stat().st_mode & 0o077 == 0


@pytest.mark.long
def test_a_kernel_that_nobody_comes_for_ends_once_it_has_been_idle(start_server):
    server = start_server("--Vigil.keep_kernels=1")
    busy = running(server, "busy.ipynb", gate("go"))
    asking = running(server, "asking.ipynb", "input()", state="input")
    server.crash()
    until(lambda: len(processes_named(server, "ipykernel")) == 1, "the idle kernel to end")
    (server.root / "go").touch()
    assert_nothing_is_left(server)

    later = start_server()
    assert later.get(f"jobs/{busy['id']}")["state"] == "done"
    assert "keep_kernels" in later.get(f"jobs/{asking['id']}")["executions"][0]["cause"]


@pytest.mark.long
def test_run_uses_a_kept_kernel_and_hands_it_back(first, vigil):
    first.write_notebook("sub/a.ipynb", "x = 41")
    first.finished(first.post("jobs", path="sub/a.ipynb"))
    first.crash()
    for number in (42, 43):
        call = vigil("run", "a.ipynb", "--code", "x += 1; print(x)", cwd=first.root / "sub")
        assert call.ends().out == f"{number}\n"


#: The server's stdout becomes a pipe that only the server reads, so it breaks as a terminal does.
BREAKING_STDOUT = """
import os, shutil, threading
source, sink = os.pipe()
os.dup2(sink, 1)
ends = open(source, "rb", 0), open("stdout", "ab", 0)
threading.Thread(target=shutil.copyfileobj, args=ends, daemon=True).start()
"""


@pytest.mark.long
def test_neither_a_kernel_nor_a_detached_child_depends_on_the_other_end_of_stdout(start_server):
    first = start_server(config=BREAKING_STDOUT)
    kernel = first.kernel()
    child = "until [ -e speak ]; do sleep 0.05; done; echo one; sleep 0.1; echo two"
    options = "shell=True, stdout=sys.stdout, start_new_session=True"
    kernel.run(f"import subprocess, sys; subprocess.Popen({child!r}, {options})")
    first.request("POST", f"api/kernels/{kernel.id}/restart", {})
    (first.root / "speak").touch()
    until(lambda: (first.root / "stdout").read_text() == "one\ntwo\n")

    job = running(first, "a.ipynb", f"{gate('go')}os.system('seq 50000')")
    first.crash()
    (first.root / "go").touch()
    assert start_server().finished(job)["state"] == "done"


def test_with_keep_kernels_at_0_there_is_no_keeper(start_server):
    server = start_server("--Vigil.keep_kernels=0")
    job = running(server, "a.ipynb", gate("never"))
    assert processes_named(server, "jupyterlab_vigil.keeper") == []
    until(lambda: server.get("jobs")["jobs"])
    server.crash()
    assert start_server().get(f"jobs/{job['id']}")["state"] == "lost"
