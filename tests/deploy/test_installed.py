"""Vigil as installed in VIGIL_VENV, with nothing of the checkout and no Node."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

from support.server import PYTHON, text_of
from support.waiting import until

BIN = Path(PYTHON).parent


def test_both_halves_are_on_and_the_main_job_runs(start_server):
    assert not shutil.which("node", path=BIN)
    server = start_server(env={"PATH": str(BIN), "PYTHONPATH": ""}, app="jupyterlab")

    def run(*command):
        options = {"env": server.env, "cwd": server.root, "capture_output": True, "text": True}
        return subprocess.run(command, **options)

    found = run(PYTHON, "-c", "import jupyterlab_vigil as v; print(v.__file__)").stdout
    assert Path(found.strip()).is_relative_to(BIN.parent)

    page = server.request("GET", "lab")
    config = json.loads(page.partition('type="application/json">')[2].partition("</script>")[0])
    (vigil,) = [each for each in config["federated_extensions"] if "vigil" in each["name"]]
    assert "vigil" not in str(config["disabledExtensions"])
    assert server.request("GET", f"lab/extensions/{vigil['name']}/{vigil['load']}")
    assert server.request("GET", "lab/api/settings/jupyterlab-vigil:plugin")["schema"]

    kernel = server.kernel()
    ids = kernel.execute_all("print('Epoch 1/4'); import time; time.sleep(600)", "1", timeout=1)
    assert server.states(ids) == ["timeout", "skipped"]

    if sys.platform == "linux":
        request = kernel.execute("pass\ntime.sleep(600)")
        until(lambda: server.execution(request, "running")["line"] == 2, "the wheel's py-spy")
        server.post(f"executions/{server.execution(request, 'running')['id']}/cancel")

    code = "from jupyterlab_vigil import kernel; print(len(kernel.status()['kernels']))"
    server.write_notebook("main.ipynb", code)
    command = run(BIN / "jupyter", "vigil", "run", "main.ipynb")
    assert command.returncode == 0, command.stderr
    assert text_of(server.read_notebook("main.ipynb").cells[0].outputs) == "2\n"
    assert server.get("status")["notices"] == []

    # With no server running, the command starts one of its own.
    server.stop()
    server.write_notebook("alone.ipynb", "print(6 * 7)")
    command = run(BIN / "jupyter", "vigil", "run", "alone.ipynb")
    assert command.returncode == 0, command.stderr
    assert text_of(server.read_notebook("alone.ipynb").cells[0].outputs) == "42\n"
