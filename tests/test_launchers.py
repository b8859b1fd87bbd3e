"""Kernelspecs that start something other than the kernel: a script around it, or a launcher."""

import sys
import uuid
from pathlib import Path

import pytest
from support.cgroup import memory_cgroup
from support.kept import running, states_of
from support.server import kill_all_of, write_kernelspec
from support.waiting import until
from test_lines import HELPER, SETTLE

from jupyterlab_vigil.server.monitor.exits import describe_exit, slurm_ending

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="They use a shell and /proc")

KERNEL = (sys.executable, "-m", "ipykernel_launcher", "-f")
LAUNCHER = Path(__file__).parent / "support" / "launcher.py"
SLEEP = "import time\ntime.sleep(600)"


def spec(server, *argv, **fields):
    write_kernelspec(server.home, name := uuid.uuid4().hex, "python", *argv, *KERNEL, **fields)
    return name


def wrapped(server, after="exit $?"):
    return server.kernel(name=spec(server, "sh", "-c", f'"$@"; {after}', "wrapper"))


def report(server):
    return server.get("status")["kernels"][0]


def assert_unknown(server):
    kernel = report(server)
    assert [kernel[key] for key in ("memory", "cpu", "pid", "samples")] == [None, None, None, []]
    assert server.get("status")["notices"] == []


def test_a_kernel_under_a_script_is_not_its_own_worker(server):
    kernel = wrapped(server)
    kernel.run("import multiprocessing; pool = multiprocessing.get_context('fork').Pool(1)")

    def commands():
        return [each["command"].split()[1:] for each in report(server)["processes"] or []]

    until(lambda: commands() == [["(forked)"]])


@pytest.mark.parametrize("after", ["exit $?", pytest.param("true", marks=pytest.mark.long)])
def test_a_segfault_under_a_script_has_its_signal_and_line(server, after):
    kernel = wrapped(server, after)
    kernel.run(HELPER + SETTLE)
    until(lambda: report(server)["memory"] > 2**24)
    died = server.execution(kernel.execute("x = 1\nsettle(); ctypes.string_at(0)"))
    assert died["cause"] == "Killed by SIGSEGV (segmentation fault) at line 2, in string_at"


@pytest.mark.long
def test_without_a_script_an_exit_code_is_only_that(server, kernel):
    died = server.execution(kernel.execute("import os; os._exit(139)"))
    assert died["cause"].startswith("Exited with exit code 139")


@pytest.mark.long
def test_a_kill_for_memory_under_a_script_is_put_down_to_memory(server):
    with memory_cgroup(server, 200 * 2**20) as group:
        kernel = wrapped(server)
        (group / "cgroup.procs").write_text(kernel.run("import os; print(os.getpid())"))
        request = kernel.execute("input(); hoard = []\nwhile True: hoard.append(b'x' * 2**22)")
        waiting = server.execution(request, "input")
        until(lambda: report(server)["memory_limit"] == 200 * 2**20)
        server.post(f"executions/{waiting['id']}/input", value="")
        assert server.execution(request)["cause"].startswith("Ran out of memory")


def test_a_kernel_elsewhere_is_waited_for_reads_unknown_and_heeds_deadlines(server, tmp_path):
    (held := tmp_path / "held").touch()
    (srun := tmp_path / "srun").write_text(f"#!{sys.executable}\n{LAUNCHER.read_text()}")
    srun.chmod(0o755)
    kernel = server.kernel(name=spec(server, str(srun), env={"HELD": str(held)}))
    server.execution(stopped := kernel.execute("1", page="page"), "queued")
    started = report(server)
    assert started["state"] == "starting"
    assert_unknown(server)
    server.request("POST", f"api/kernels/{kernel.id}/interrupt", {})
    assert server.execution(stopped)["state"] == "skipped"

    request = kernel.execute(SLEEP, timeout=1)
    held.unlink()
    assert server.execution(request)["cause"] == "Passed its deadline of 1s at line 2"
    assert report(server)["started_at"] == started["started_at"]
    assert_unknown(server)
    died = server.execution(kernel.execute("import os; os.kill(os.getpid(), 9)"))
    assert died["cause"].startswith("Killed by SIGKILL")


@pytest.mark.long
def test_a_launcher_of_any_name_is_found_out_and_the_next_server_knows(start_server):
    first = start_server()
    job = running(first, "a.ipynb", SLEEP, kernel=spec(first, sys.executable, str(LAUNCHER)))
    assert_unknown(first)
    first.crash()
    server = start_server()
    assert_unknown(server)
    server.request("POST", f"api/kernels/{job['kernel_id']}/interrupt", {})
    assert states_of(server.finished(job)) == ["interrupted"]


@pytest.mark.parametrize(
    ("stderr", "code", "ending"),
    [
        ("slurmstepd: error: *** STEP 7.0 ON n CANCELLED AT T ***", -15, "7 was cancelled"),
        (
            "slurmstepd-n: error: *** STEP 7.0 ON n CANCELLED AT T DUE TO TIME LIMIT ***",
            -9,
            "7 reached its time limit",
        ),
        ("srun: Job allocation 7 has been revoked", 1, "7 was cancelled while it waited"),
        ("srun: error: n: task 0: Segmentation fault", -11, None),
    ],
)
def test_slurms_words_name_the_cause(stderr, code, ending):
    assert slurm_ending(stderr, None, code) == (ending and f"Its Slurm job {ending}")


def test_a_crash_on_windows_is_named():
    assert describe_exit(0xC0000005) == "Crashed with status 0xC0000005 (access violation)"


@pytest.mark.long
@pytest.mark.parametrize("size", [0, 300 * 2**20])
def test_a_container_that_is_killed_whole_near_its_limit_says_so(start_server, size):
    first = start_server(env={"MEM_LIMIT": str(400 * 2**20)})
    job = running(first, "a.ipynb", f"data = b'x' * {size}\n{SLEEP}")
    until(lambda: (report(first)["memory"] or 0) > size)
    until(lambda: first.files_with('"near_limit"' if size else '"state": "running"'))
    kill_all_of(first.home)
    [lost] = start_server().get(f"jobs/{job['id']}")["executions"]
    assert lost["state"] == "lost" and "near_limit" not in lost
    assert ("for want of memory: the last reading was 3" in lost["cause"]) == bool(size)
