"""A Python kernel that has no Vigil. `$VIGIL_KERNEL_PYTHONS` names real ones, for `test:deploy`."""

import os
import sys
import sysconfig
import uuid
from pathlib import Path

import pytest
from support.server import text_of, write_kernelspec
from support.waiting import until
from test_lines import ASSERTION, HELPER, SETTLE, SLEEP, on_line, stack_of

PYTHONS = [each for each in os.environ.get("VIGIL_KERNEL_PYTHONS", "").split(os.pathsep) if each]
LAUNCH = ("-m", "ipykernel_launcher", "-f")
#: With `-S`, this Python misses the `.pth` file by which it has Vigil.
BARE = (sys.executable, "-S"), sysconfig.get_path("purelib")
API = """
import time
from jupyterlab_vigil import kernel as vigil
vigil.set_timeout("1h")
assert 3000 < vigil.remaining() <= 3600
assert sum(vigil.track(range(4), label="rows")) == 6
vigil.card("table", {"rows": [{"a": 1.5, "b": None}]}).update(title="T")
print(vigil.status())
"""
SPAWNED = """
import multiprocessing
with multiprocessing.get_context("spawn").Pool(1) as pool: print(pool.apply(vigil.remaining))
"""


def spec_for(server, python=None, first_on_path=(), **env):
    command, packages = ((python,), "") if python else BARE
    env["PYTHONPATH"] = os.pathsep.join(map(str, [*first_on_path, packages]))
    name = uuid.uuid4().hex
    write_kernelspec(server.home, name, "python", *command, *LAUNCH, env=env)
    return name


def start(server, *args, **options):
    return server.kernel(name=spec_for(server, *args, **options))


@pytest.fixture(params=PYTHONS or [None], ids=lambda each: each and Path(each).parts[-3])
def other(server, request):
    yield start(server, request.param)
    assert server.get("status")["notices"] == []


def test_the_api_and_the_magics_are_lent(server, other):
    ended = server.execution(other.execute(API))
    assert ended["state"] == "done", ended["cause"]
    assert (ended["progress"]["label"], ended["progress"]["fraction"]) == ("rows", 1)
    assert text_of(server.outputs(ended)).startswith("KERNEL ")
    [card] = server.get(f"jobs/{ended['job_id']}/cards")["cards"]
    assert card["props"] == {"rows": [{"a": 1.5, "b": None}], "title": "T"}
    assert ".zip" in other.run("print(vigil.__file__)")
    assert other.run(SPAWNED) == "None\n"
    server_side = other.execute("import jupyterlab_vigil.server")
    assert other.reply(server_side)["ename"] == "ModuleNotFoundError"

    other.run("%load_ext jupyterlab_vigil")
    late = server.execution(other.execute(f"%%timeout 0.5s\n{SLEEP}"))
    assert (late["state"], late["line"]) == ("timeout", 2 if sys.platform == "linux" else None)


@pytest.mark.skipif(sys.platform != "linux", reason="Lines need Linux")
def test_the_running_line_the_crash_line_and_last_words(server, other):
    other.run(HELPER + SETTLE)
    running = on_line(server, other.execute(f"x = 1\n{SLEEP}"), 2)
    server.post(f"executions/{running['id']}/cancel")
    server.execution(running["id"])
    # The thread by which ipykernel relays C's stderr would race with the crash.
    words = "import sys; os.write(sys.stderr.fileno(), b'last words')"
    died = server.execution(other.execute(f"{words}\n{ASSERTION}"))
    assert died["cause"].startswith("Killed by SIGABRT (aborted) at line 2")
    assert "last words" in stack_of(server, died)["last_words"]


@pytest.mark.long
def test_an_installed_copy_wins(server, tmp_path):
    (tmp_path / "jupyterlab_vigil").mkdir()
    (tmp_path / "jupyterlab_vigil" / "__init__.py").write_text("kernel = 'installed'")
    kernel = start(server, first_on_path=[tmp_path])
    code = "import sys; from jupyterlab_vigil import kernel; print(kernel, 'vigil' in sys.path[-1])"
    assert kernel.run(code) == "installed False\n"


@pytest.mark.long
def test_a_step_that_fails_is_said_once_until_it_works(start_server, tmp_path):
    server, in_the_way = start_server(), tmp_path / "ipython" / "vigil"
    in_the_way.parent.mkdir(exist_ok=True)
    in_the_way.touch()
    kernel = start(server)
    kernel.run("1")
    name = server.get("status")["kernels"][0]["name"]
    server.kernel(name=name).run("1")
    [notice] = server.get("status")["notices"]
    assert notice.startswith(f"In the kernel {name}, `jupyterlab_vigil.kernel` and `%%timeout` are")
    assert str(in_the_way) in notice

    in_the_way.unlink()
    server.request("POST", f"api/kernels/{kernel.id}/restart", {})
    until(lambda: server.get("status")["notices"] == [])
