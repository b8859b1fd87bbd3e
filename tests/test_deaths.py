import asyncio
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support.cgroup import memory_cgroup
from support.server import text_of
from support.waiting import until

from jupyterlab_vigil.server.monitor import process as process_module
from jupyterlab_vigil.server.monitor.cgroup import Cgroup

LIMIT = 300 * 2**20


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("os._exit(7)", "Exited with exit code 7"),
        ("signal.raise_signal(signal.SIGSEGV)", "Killed by SIGSEGV (segmentation fault)"),
        ("os.kill(os.getpid(), 9)", "Killed by SIGKILL"),
    ],
)
def test_a_death_has_its_cause_and_skips_the_rest(server, kernel, code, cause):
    requests = kernel.execute_all(
        f"import os, signal; print('last words', flush=True); input(); {code}", "ran = 1"
    )
    kernel.printed(requests[0], "last words")
    server.post(f"executions/{server.execution(requests[0], 'input')['id']}/input", value="")

    died, skipped = (server.execution(each) for each in requests)
    assert (died["state"], skipped["state"]) == ("died", "skipped")
    assert died["cause"].startswith(cause)
    assert text_of(server.outputs(died)).startswith("last words\n")
    assert server.get("status")["kernels"][0]["cause"] == cause
    assert [kernel.reply(each)["status"] for each in requests] == ["error", "aborted"]
    assert kernel.run("print('ran' in dir())") == "False\n"


def test_a_cell_that_dies_before_its_busy_is_sent_reads_died(server, kernel):
    assert server.execution(kernel.execute("__import__('os')._exit(7)"))["state"] == "died"


def test_a_kernel_that_exits_on_an_interrupt_died(server, kernel):
    code = "import os, signal, time; signal.signal(2, lambda *_: os._exit(1)); time.sleep(100)"
    execution = server.execution(kernel.execute(code, timeout=1))
    assert execution["state"] == "died"
    assert execution["cause"].startswith("Exited with exit code 1 when it was interrupted")


@pytest.fixture
def small_cgroup(server):
    with memory_cgroup(server, LIMIT) as folder:
        yield folder


def test_running_out_of_memory_for_real(server, kernel, small_cgroup):
    def report():
        return server.get("status")["kernels"][0]

    (small_cgroup / "cgroup.procs").write_text(str(report()["pid"]))
    request = kernel.execute(
        f"hoard = [b'x' * {int(LIMIT * 0.91)}]; input()\nwhile True: hoard.append(b'x' * 2**22)"
    )
    waiting = server.execution(request, "input")
    until(lambda: report()["memory_warning"], "the warning")
    assert report()["memory_limit"] == LIMIT
    server.post(f"executions/{waiting['id']}/input", value="")

    execution = server.execution(request)
    assert execution["state"] == "died"
    cause = r"Ran out of memory .*: the limit is 300 MB, and the last reading was (\d+) MB"
    # The reading that warned, at 90% of the limit, or a later one.
    assert 270 <= int(re.match(cause, execution["cause"])[1]) < 500


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("kills_since", [0, 1])
def test_only_a_fresh_kill_is_evidence_of_memory(tmp_path, monkeypatch, version, kills_since):
    line, folder, counter, limit = {
        1: ("7:cpu,memory:/a/b", "memory/a/b", "memory.oom_control", "memory.limit_in_bytes"),
        2: ("0::/a/b", "a/b", "memory.events", "memory.max"),
    }[version]
    folder = Path(tmp_path, folder)
    folder.mkdir(parents=True)
    (folder / limit).write_text("max\n" if version == 2 else f"{2**63}\n")
    (folder.parent / limit).write_text(f"{2**30}\n")
    (folder / counter).write_text("oom_kill_disable 0\noom_kill 4\n")
    monkeypatch.setattr(Cgroup, "of", lambda pid: Cgroup.parse([line], tmp_path))

    async def cause():
        child = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
        ended = asyncio.Event()
        process = process_module.KernelProcess(child)
        process.exited.connect(ended.set)
        (folder / counter).write_text(f"oom_kill_disable 0\noom_kill {4 + kills_since}\n")
        child.kill()
        await ended.wait()
        child.stdin.close()
        return process.death(900 * 2**20).cause

    assert asyncio.run(cause()) == (
        "Ran out of memory and was killed by SIGKILL: the limit is 1.0 GB, "
        "and the last reading was 900 MB"
        if kills_since
        else "Killed by SIGKILL"
    )
