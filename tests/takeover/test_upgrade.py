"""Today's code takes a running job over from the last release's server and keeper."""

import io
import subprocess
import tarfile
from pathlib import Path

import pytest
from support.command import Shell, gate
from support.kept import assert_nothing_is_left, offline_job, processes_named, running, states_of
from support.server import text_of
from support.waiting import until

from jupyterlab_vigil.keeper.registry import find_keepers

RELEASE = "c7336b1"
TESTS = Path(__file__).parents[1]


@pytest.fixture
def released(tmp_path):
    """A folder with the release's package. Once that is moved away, today's is imported."""
    command = ["git", "-c", "safe.directory=*", "archive", RELEASE, "jupyterlab_vigil"]
    try:
        archive = subprocess.run(command, cwd=TESTS.parent, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"The history of this checkout lacks {RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tmp_path / "released", filter="data")
    # As its installation has it, since today's provisioner lies elsewhere.
    info = tmp_path / "released" / "jupyterlab_vigil-0.1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: jupyterlab-vigil\nVersion: 0.1.0\n")
    (info / "entry_points.txt").write_text(
        "[jupyter_client.kernel_provisioners]\n"
        "vigil-provisioner = jupyterlab_vigil.takeover.provisioner:KeeperProvisioner\n"
    )
    return tmp_path / "released"


FIRST = f"""
from IPython.display import display
shown = display("old", display_id=True)
x = 41; print("before", flush=True)
{gate("go")}
print("meanwhile", flush=True)
{gate("go on")}
print("after"); shown.update("new")
"""


@pytest.mark.parametrize("way", ["killed", pytest.param("detached", marks=pytest.mark.long)])
def test_a_job_goes_on_through_an_upgrade(released, start_server, monkeypatch, way):
    old = start_server(env={"PYTHONPATH": f"{released}:{TESTS / 'support' / 'lean'}"})
    ended = old.finished(
        old.post("jobs", code="print('history')", path=old.write_notebook("b.ipynb").name)
    )
    old.request("DELETE", f"api/kernels/{ended['kernel_id']}")
    job = running(old, "a.ipynb", FIRST, "x += 1; print(x)", "time.sleep(600)", "1", timeout=600)
    old.api("PATCH", f"executions/{job['executions'][2]['id']}", {"timeout": 0.5})
    until(lambda: "before" in text_of(old.outputs(job["executions"][0])))
    monkeypatch.setenv("JUPYTER_RUNTIME_DIR", old.env["JUPYTER_RUNTIME_DIR"])
    [description] = find_keepers().values()
    assert "pid_namespace" not in description, "The keeper is today's"
    [keeper] = processes_named(old, "jupyterlab_vigil.keeper")

    if way == "killed":
        released.rename(released.with_name("replaced"))
        old.crash()
    else:
        old.post("detach")
        old.process.wait(60)
    (old.root / "go").touch()
    # The old keeper starts today's stand-in, or after a detach the release's own.
    shell = Shell({**old.env, "PYTHONPATH": ""}, old.root)
    watch = shell("logs", "--follow", job["id"]).prints("meanwhile")
    assert offline_job(shell, job, "running")
    if way == "detached":
        released.rename(released.with_name("replaced"))

    server = start_server()
    (server.root / "go on").touch()
    assert states_of(server.finished(job)) == ["done", "done", "timeout", "skipped"]
    watch.process.wait(60)
    shell.close()
    first, second, *_ = server.read_notebook("a.ipynb").cells
    assert first.outputs[0].data == {"text/plain": "'new'"}
    assert (text_of(first.outputs), text_of(second.outputs)) == (
        "before\nmeanwhile\nafter\n",
        "42\n",
    )
    assert text_of(server.outputs(ended["executions"][0])) == "history\n"
    assert processes_named(server, "jupyterlab_vigil.keeper") == [keeper]

    # Its kernel still has the release's set-up, and a restart brings today's keeper.
    kernel = server.connect(job["kernel_id"])
    died = server.execution(kernel.execute("import ctypes; time.sleep(0.5)\nctypes.string_at(0)"))
    assert died["cause"].startswith("Killed by SIGSEGV (segmentation fault) at line 2")
    assert kernel.run("print(1)") == "1\n"
    assert keeper not in processes_named(server, "jupyterlab_vigil.keeper")
    assert server.get("status")["notices"] == []
    server.stop()
    assert_nothing_is_left(server)
