"""Today's code takes a running job over from an earlier release's server and keeper."""

import io
import subprocess
import tarfile
from pathlib import Path

import pytest
from support.command import Shell, gate
from support.kept import assert_nothing_is_left, offline_job, processes_named, running, states_of
from support.server import Refused, text_of
from support.waiting import until

from jupyterlab_vigil.keeper.registry import find_keepers

#: Each release's commit, with its version and the module of its provisioner.
RELEASES = {
    "c7336b1": ("0.1.0", "takeover.provisioner"),
    "1a15f1e": ("0.2.0", "server.takeover.provisioner"),
}
TESTS = Path(__file__).parents[1]


@pytest.fixture
def released(tmp_path, release):
    """A folder with the release's package. Once that is moved away, today's is imported."""
    command = ["git", "-c", "safe.directory=*", "archive", release, "jupyterlab_vigil"]
    try:
        archive = subprocess.run(command, cwd=TESTS.parent, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"The history of this checkout lacks {release}")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tmp_path / "released", filter="data")
    # As its installation has it, since today's provisioner may lie elsewhere.
    version, module = RELEASES[release]
    info = tmp_path / "released" / f"jupyterlab_vigil-{version}.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: jupyterlab-vigil\nVersion: {version}\n")
    (info / "entry_points.txt").write_text(
        "[jupyter_client.kernel_provisioners]\n"
        f"vigil-provisioner = jupyterlab_vigil.{module}:KeeperProvisioner\n"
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


@pytest.mark.parametrize(
    ("release", "way"),
    [
        ("1a15f1e", "killed"),
        pytest.param("c7336b1", "killed", marks=pytest.mark.long),
        pytest.param("c7336b1", "detached", marks=pytest.mark.long),
    ],
)
def test_a_job_goes_on_through_an_upgrade(released, start_server, monkeypatch, release, way):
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
    assert "shows_variables" not in old.get("status")["kernels"][0], "The server is today's"
    assert ("pid_namespace" in description) == (release != "c7336b1")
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
    with pytest.raises(Refused, match="409.*must be restarted first"):
        server.get(f"kernels/{kernel.id}/variables")
    died = server.execution(kernel.execute("import ctypes; time.sleep(0.5)\nctypes.string_at(0)"))
    assert died["cause"].startswith("Killed by SIGSEGV (segmentation fault) at line 2")
    assert kernel.run("print(1)") == "1\n"
    assert server.get(f"kernels/{kernel.id}/variables")["variables"] == []
    assert keeper not in processes_named(server, "jupyterlab_vigil.keeper")
    assert server.get("status")["notices"] == []
    server.stop()
    assert_nothing_is_left(server)
