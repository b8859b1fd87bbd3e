"""The kernelspec of the admin's guide, on a real Slurm."""

import json
import re
import sys
from pathlib import Path

import pytest
from slurm import one_node
from support.command import Shell, gate
from support.kept import running, states_of
from support.server import Server, kill_all_of, text_of
from support.waiting import until

GUIDE = Path(__file__).parents[2] / "docs" / "admin" / "kernels.md"
SLEEP = "import time\ntime.sleep(600)"

pytestmark = pytest.mark.timeout(400)


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    with one_node(tmp_path_factory.mktemp("slurm")) as slurm:
        yield slurm


@pytest.fixture(scope="module")
def cluster_server(slurm, tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    spec = re.search(r"```json\n(.*?)```", GUIDE.read_text(), re.DOTALL)[1]
    (folder := home / "data" / "kernels" / "slurm").mkdir(parents=True)
    (folder / "kernel.json").write_text(spec.replace("/shared/env/bin/python", sys.executable))
    assert json.loads(spec)["argv"][0] == "srun"
    server = Server(home, env=slurm.env)
    yield server
    server.stop()
    kill_all_of(home)


@pytest.fixture
def server(cluster_server, slurm):
    yield cluster_server
    assert cluster_server.get("status")["notices"] == []
    cluster_server.close_clients()
    cluster_server.shut_down_kernels()
    slurm.cancel_all()


@pytest.fixture
def other_job(slurm):
    """It has the only node."""
    process = slurm.start("srun", "-J", "other", "sleep", "600")
    until(lambda: slurm("squeue", "-h", "-t", "running"), "the other job")
    yield
    slurm("scancel", "-n", "other")
    process.wait()


def report(server):
    return server.get("status")["kernels"][0]


def test_cells_wait_for_the_allocation_and_run_with_no_browser(server, slurm, other_job, path):
    code = "import os; print('in job', os.environ['SLURM_JOB_ID'])"
    server.write_notebook(path, code)
    kernel = server.kernel(path, "slurm")
    server.execution(request := kernel.execute(code, "c0", page="page"), "queued")
    job_id = slurm.job("pending")
    assert (report(server)["state"], report(server)["memory"]) == ("starting", None)
    kernel.close()
    slurm("scancel", "-n", "other")
    assert server.execution(request)["state"] == "done"
    outputs = until(lambda: server.read_notebook(path).cells[0].outputs)
    assert text_of(outputs) == f"in job {job_id}\n"


def test_deadlines_stop_and_a_restart_work(server, slurm):
    kernel = server.kernel(name="slurm")
    kernel.run("kept = 1")
    late = server.execution(kernel.execute(SLEEP, timeout=3))
    assert late["cause"] == "Passed its deadline of 3s at line 2"
    server.execution(request := kernel.execute(SLEEP), "running")
    assert report(server)["memory"] is None
    server.request("POST", f"api/kernels/{kernel.id}/interrupt", {})
    assert server.execution(request)["state"] == "interrupted"
    assert kernel.run("print(kept)") == "1\n"
    server.request("POST", f"api/kernels/{kernel.id}/restart", {})
    assert kernel.run("print('kept' in dir())") == "False\n"
    server.shut_down_kernels()
    until(lambda: not slurm("squeue", "-h"), "the allocation to be given back")


def test_a_cancelled_allocation_is_the_cause(server, slurm, path):
    job = running(server, path, f"print('so far', flush=True)\n{SLEEP}", "2", kernel="slurm")
    until(lambda: server.outputs(job["executions"][0]))
    slurm("scancel", job_id := slurm.job("running"))
    ended = server.finished(job)
    assert states_of(ended) == ["died", "skipped"]
    assert ended["executions"][0]["cause"] == f"Its Slurm job {job_id} was cancelled"
    assert text_of(server.read_notebook(path).cells[0].outputs).startswith("so far\n")


def test_an_allocation_that_is_cancelled_while_it_waits(server, slurm, other_job, path):
    job = running(server, path, "1", kernel="slurm", state="queued")
    slurm("scancel", job_id := slurm.job("pending"))
    [cell] = server.finished(job)["executions"]
    assert cell["cause"].endswith(f"Its Slurm job {job_id} was cancelled while it waited")


def test_an_expired_allocation_is_the_cause(server, slurm, path):
    job = running(server, path, SLEEP, kernel="slurm")
    slurm("scontrol", "update", f"JobId={(job_id := slurm.job('running'))}", "TimeLimit=1")
    # Slurm counts in minutes, and checks twice a minute.
    until(lambda: server.get(f"jobs/{job['id']}")["state"] == "died", timeout=180)
    cause = server.finished(job)["executions"][0]["cause"]
    assert cause == f"Its Slurm job {job_id} reached its time limit"


def test_a_crash_has_its_signal(server):
    died = server.execution(
        server.kernel(name="slurm").execute("import ctypes; ctypes.string_at(0)")
    )
    assert died["cause"].startswith("Killed by SIGSEGV")


def test_run_with_no_server_names_a_cancelled_allocation(server, slurm, tmp_path):
    (tmp_path / "job.py").write_text(f"open('begun', 'w').close()\n{gate('never')}")
    shell = Shell({**server.env, "JUPYTER_RUNTIME_DIR": str(tmp_path / "runtime")}, tmp_path)
    run = shell("run", "job.py", "--kernel", "slurm", "--fresh", "--json")
    until((tmp_path / "begun").exists)
    slurm("scancel", job_id := slurm.job("running"))
    cause = json.loads(run.ends(137).out)["executions"][-1]["cause"]
    shell.close()
    assert cause.startswith(f"Its Slurm job {job_id} was cancelled")
