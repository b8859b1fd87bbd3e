"""One set of state, deadline and re-attach tests, in each kernel's own language."""

import json
import os
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
from nbformat import v4
from support.command import Shell
from support.server import PYTHON, Server, text_of, write_kernelspec
from support.waiting import until


@dataclass(frozen=True)
class Dialect:
    name: str
    #: `{}` is a word.
    say: str
    fail: str
    why_it_failed: str
    #: `{}` is a file, for which it waits.
    wait_for: str
    die: str
    why_it_died: str = "exit code 7"

    def between(self, before, file, after):
        lines = (self.say.format(before), self.wait_for.format(file), self.say.format(after))
        return "\n".join(lines)


IPYTHON = Dialect(
    "python3",
    "print('{}', flush=True)",
    "1/0",
    "ZeroDivisionError",
    "import os, time\nwhile not os.path.exists('{}'): time.sleep(0.05)",
    "import os; os._exit(7)",
)
BASH = Dialect(
    "bash",
    "echo {}",
    "(exit 4)",
    "Exited with status 4",
    "until [ -e {} ]; do sleep 0.05; done",
    "kill -9 $PPID",
    "SIGKILL",
)
R = Dialect(
    "ir",
    "cat('{}\\n'); flush.console()",
    "stop('no good')",
    "no good",
    "while (!file.exists('{}')) Sys.sleep(0.05)",
    "tools::pskill(Sys.getpid(), tools::SIGKILL); Sys.sleep(5)",
    "SIGKILL",
)
FAR = replace(IPYTHON, name="far", why_it_died="how is unknown")
XEUS = replace(IPYTHON, name="xpython")


def each(*dialects):
    return pytest.mark.parametrize("dialect", dialects, ids=lambda dialect: dialect.name)


interruptible = each(IPYTHON, BASH, R, FAR)
every = each(IPYTHON, BASH, R, FAR, XEUS)


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    home = tmp_path_factory.mktemp("server")
    write_kernelspec(home, "bash", "bash", PYTHON, "-m", "bash_kernel", "-f")
    write_kernelspec(home, "ir", "R", "R", "--slave", "-e", "IRkernel::main()", "--args")
    far = {"kernel_provisioner": {"provisioner_name": "far"}}
    write_kernelspec(home, "far", "python", PYTHON, "-m", "ipykernel_launcher", "-f", metadata=far)
    package = home / "packages" / "far-1.dist-info"
    package.mkdir(parents=True)
    (package / "METADATA").write_text("Name: far\nVersion: 1\n")
    (package / "entry_points.txt").write_text(
        "[jupyter_client.kernel_provisioners]\nfar = far_provisioner:FarProvisioner\n"
    )
    found_in = os.pathsep.join(map(str, (package.parent, Path(__file__).parent)))
    server = Server(home, env={"PYTHONPATH": found_in})
    yield server
    server.stop()


@every
def test_states(server, dialect, tmp_path):
    kernel, gate = server.kernel(name=dialect.name), tmp_path / "gate"
    never = dialect.say.format("never")
    ids = kernel.execute_all(dialect.between("a", gate, "b"), never, dialect.fail, never)
    server.execution(ids[0], "running")
    server.post(f"executions/{server.execution(ids[1], 'queued')['id']}/cancel")
    gate.touch()
    assert server.states(ids) == ["done", "skipped", "error", "skipped"]
    assert dialect.why_it_failed in server.execution(ids[2])["cause"]
    assert kernel.text(ids[0]).split() == ["a", "b"]

    # Each follows an error at once, which some kernels take for a reason to abort it.
    for _ in range(5):
        failing = kernel.execute(dialect.fail, content={"stop_on_error": False})
        assert server.states([failing, kernel.execute(dialect.say.format("on"))]) == [
            "error",
            "done",
        ]
    sent = {each["content"]["code"] for each in kernel.messages if "code" in each["content"]}
    assert sent <= {dialect.between("a", gate, "b"), dialect.fail, dialect.say.format("on")}


@interruptible
def test_deadline_and_stop(server, dialect, tmp_path):
    kernel = server.kernel(name=dialect.name)
    forever = dialect.between("a", tmp_path / "never", "b")
    ids = kernel.execute_all(forever, dialect.say.format("never"), timeout=1)
    assert server.states(ids) == ["timeout", "skipped"]

    ids = kernel.execute_all(forever, dialect.say.format("never"))
    kernel.printed(ids[0], "a")
    server.request("POST", f"api/kernels/{kernel.id}/interrupt")
    assert server.states(ids) == ["interrupted", "skipped"]
    assert kernel.run(dialect.say.format("alive")).split() == ["alive"]


@every
def test_output_returns_to_a_client_and_reaches_the_file(server, dialect, path, tmp_path):
    code = dialect.between("a", tmp_path / "gate", "b")
    server.write_notebook(path, code)
    kernel = server.kernel(path, dialect.name)
    request = kernel.execute(code, "c0")
    server.execution(request, "running")
    kernel.close()
    (tmp_path / "gate").touch()
    until(lambda: text_of(server.read_notebook(path).cells[0].outputs).split() == ["a", "b"])
    back = server.connect(kernel.id, session=kernel.session)
    assert back.reply(request)["status"] == "ok"
    assert back.text(request).split()[-1] == "b"


@every
def test_death(server, dialect):
    kernel = server.kernel(name=dialect.name)
    ids = kernel.execute_all(dialect.die, dialect.say.format("never"))
    assert server.states(ids) == ["died", "skipped"]
    assert dialect.why_it_died in server.execution(ids[0])["cause"]
    assert kernel.run(dialect.say.format("again")).split() == ["again"]


def test_a_kernel_that_exits_when_interrupted(server, tmp_path):
    kernel = server.kernel(name=XEUS.name)
    ids = kernel.execute_all(XEUS.between("a", tmp_path / "never", "b"), "1", timeout=1)
    assert server.states(ids) == ["died", "skipped"]
    assert "when it was interrupted" in server.execution(ids[0])["cause"]


def test_a_kernel_with_no_local_process_has_no_figures(server):
    server.kernel(name=FAR.name).run("1")
    (report,) = server.get("status")["kernels"]
    assert report["alive"]
    assert [report[key] for key in ("pid", "memory", "cpu")] == [None] * 3


def test_a_system_with_neither_pidfd_nor_cgroups(start_server):
    """As on macOS and Windows. Jupyter's own poll is put off, so it cannot bring the news."""
    config = (
        "import os, jupyterlab_vigil.server.monitor.cgroup as cgroup\n"
        "vars(os).pop('pidfd_open', None)\n"
        "cgroup.Cgroup.of = lambda pid: None\n"
        "c.KernelRestarter.time_to_dead = 600\n"
    )
    server = start_server(config=config)
    kernel = server.kernel()
    kernel.run("1")
    assert server.get("status")["kernels"][0]["memory"] > 0
    died = server.execution(kernel.execute("import os; os.kill(os.getpid(), 9)"))
    assert died["state"] == "died" and died["cause"].startswith("Killed by SIGKILL")


AWKWARD = 'it\'s "$HOME" `id` !! \\n\n\té 😀 #'


@pytest.mark.parametrize(
    ("kernel_name", "default", "show"),
    [
        ("python3", "text = ''", "print(text.encode().hex())"),
        ("xpython", "text = ''", "print(text.encode().hex())"),
        ("bash", "text=none", 'printf %s "$text" | od -An -v -tx1'),
        ("ir", "text <- ''", "cat(as.character(charToRaw(text)))"),
    ],
)
def test_parameters_and_no_input(server, path, kernel_name, default, show):
    cells = [v4.new_code_cell(default, metadata={"tags": ["parameters"]}), v4.new_code_cell(show)]
    (server.root / path).write_text(json.dumps(v4.new_notebook(cells=cells)))
    shell = Shell({**server.env, "LC_ALL": "C.UTF-8"}, server.root)
    run = shell("run", path, "--kernel", kernel_name, "-p", "text", AWKWARD, "-o", path).ends()
    assert bytes.fromhex(run.out).decode() == AWKWARD and "unknown" not in run.err
    if asks := {"ir": "readline('a? ')", "xpython": "input()"}.get(kernel_name):
        shell("run", path, "--kernel", kernel_name, "--fresh", "--code", asks).ends(1)
