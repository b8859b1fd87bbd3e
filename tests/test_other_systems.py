"""What Linux can show of macOS, Windows and musl. `npm run test:deploy` has the rest."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.command import gate
from support.server import AS_ON_MACOS, text_of, write_kernelspec
from support.waiting import until

from jupyterlab_vigil.cli.commands import run as run_command
from jupyterlab_vigil.cli.connection.client import ServerInfo
from jupyterlab_vigil.cli.connection.discovery import path_in
from jupyterlab_vigil.cli.errors import CommandError
from jupyterlab_vigil.journal.offline import read_status
from jupyterlab_vigil.server.monitor import resources
from jupyterlab_vigil.server.monitor.memory_forecast import Growth

PROBE = """
from jupyterlab_vigil.core.atomic_file.linux import is_local
from jupyterlab_vigil.keeper.surroundings import pid_namespace
from jupyterlab_vigil.server.monitor.cgroup import Cgroup
import os
print(is_local("."), pid_namespace(), Cgroup.of(os.getpid()), hasattr(os, "pidfd_open"))
"""


@pytest.mark.long
def test_the_main_paths_without_proc_pidfd_memfd_and_renameat2(start_server):
    env = {"PYTHONPATH": AS_ON_MACOS}
    first = start_server(env=env)
    probe = subprocess.check_output([sys.executable, "-c", PROBE], env=first.env, text=True)
    assert probe == "False None None False\n"

    file = first.write_notebook("a.ipynb", "print('before')\n" + gate("go") + "print('after')")
    inode = file.stat().st_ino
    job = first.post("jobs", path="a.ipynb")
    until(lambda: first.get(f"jobs/{job['id']}")["state"] == "running", "the job to start")
    assert first.get("status")["kernels"][0]["memory"] > 2**20
    first.crash()

    second = start_server(env=env)
    (second.root / "go").touch()
    assert second.finished(job)["state"] == "done"
    assert text_of(second.read_notebook("a.ipynb").cells[0].outputs) == "before\nafter\n"
    assert file.stat().st_ino == inode

    # With no keeper, the server must poll for the kernel's exit.
    argv = (sys.executable, "-m", "ipykernel_launcher", "-f")
    plain = {"kernel_provisioner": {"provisioner_name": "local-provisioner"}}
    write_kernelspec(second.home, "plain", "python", *argv, metadata=plain)
    kernel = second.kernel(name="plain")
    ids = kernel.execute_all("import time; time.sleep(600)", "1", timeout=0.5)
    assert second.states(ids) == ["timeout", "skipped"]
    death = second.execution(kernel.execute("import ctypes; ctypes.string_at(0)"), "died")
    assert "SIGSEGV" in death["cause"]
    assert second.get("status")["notices"] == []


def test_two_samples_in_one_tick_of_the_clock(monkeypatch):
    """Windows' clock ticks every 16 ms."""
    monkeypatch.setattr(resources.time, "monotonic", lambda: 5.0)
    meter, growth = resources.UsageMeter(), Growth(0)
    assert [meter.read({os.getpid(): None})[os.getpid()].cpu for _ in range(2)] == [0, 0]
    assert {growth.seconds_left(5.0, size, size, 100) for size in range(10, 100, 10)} == {None}


def test_patterns_are_expanded_where_the_shell_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("r1.ipynb", "r[2].ipynb", "other.ipynb"):
        Path(name).touch()
    assert run_command._expand("r*.ipynb") == ["r1.ipynb", "r[2].ipynb"]
    assert run_command._expand("r[2]*") == run_command._expand("r[2].ipynb") == ["r[2].ipynb"]
    with pytest.raises(CommandError, match="No file matches"):
        run_command._expand("absent?.ipynb")


def test_a_path_is_spelt_as_on_a_disk_that_ignores_case(tmp_path, monkeypatch):
    (tmp_path / "Sub").mkdir()
    for name in ("Train.ipynb", "both.ipynb", "BOTH.ipynb"):
        (tmp_path / "Sub" / name).touch()
    server = ServerInfo("http://localhost/", root=str(tmp_path))
    monkeypatch.setattr(Path, "exists", lambda path: True)
    assert path_in(server, str(tmp_path / "sub/train.IPYNB")) == "Sub/Train.ipynb"
    assert path_in(server, str(tmp_path / "sub/new.ipynb")) == "Sub/new.ipynb"
    for name in os.listdir(tmp_path / "Sub"):
        assert path_in(server, str(tmp_path / "Sub" / name)) == f"Sub/{name}"


def test_a_notebook_that_is_sent_may_run_under_its_results_name(server, path):
    """That is how `run` reaches a result on another drive."""
    server.write_notebook(f"source-{path}", "print(n)")
    sent = server.read_notebook(f"source-{path}")
    server.finished(server.post("jobs", path=path, output=path, notebook=sent, parameters={"n": 2}))
    assert text_of(server.read_notebook(path).cells[-1].outputs) == "2\n"


def test_the_journal_is_read_at_a_path_that_looks_like_an_address(tmp_path):
    """A Windows share starts with two slashes too."""
    (tmp_path / "a?b#%20.sqlite").touch()
    assert read_status(Path(f"/{tmp_path}/a?b#%20.sqlite"))["notices"] == []
