"""What only Windows has. Windows' own Python runs this file, there or under Wine."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import nbformat
import psutil
import pytest
import win32api
import win32con
import win32job
from support.command import Shell, gate
from support.server import kill_all_of, text_of
from support.waiting import until


def write(file, *sources):
    file.parent.mkdir(parents=True, exist_ok=True)
    cells = list(map(nbformat.v4.new_code_cell, sources))
    nbformat.write(nbformat.v4.new_notebook(cells=cells), file)
    return file


def printed(file):
    return text_of(nbformat.read(file, 4).cells[-1].outputs)


@pytest.fixture
def vigil(server):
    with closing(Shell(server.env, server.root)) as shell:
        yield shell


@pytest.fixture
def alone(shared_server, tmp_path):
    """The command, for a user who has no server running."""
    names = ("data", "config", "runtime")
    folders = {f"JUPYTER_{name.upper()}_DIR": str(tmp_path / name) for name in names}
    (tmp_path / "root").mkdir()
    with closing(Shell({**shared_server.env, **folders}, tmp_path / "root")) as shell:
        yield shell
    kill_all_of(tmp_path)


@pytest.fixture
def other_drive(tmp_path):
    """A folder in the checkout, which under Wine and on GitHub is not on the temporary drive."""
    scratch = Path(__file__).parents[2] / ".scratch"
    if scratch.drive == tmp_path.drive:
        pytest.skip("The checkout is on the drive of the temporary folder")
    scratch.mkdir(exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="drive-", dir=scratch))
    yield folder
    shutil.rmtree(folder, ignore_errors=True)


def jupyter(shell):
    return shutil.which("jupyter", path=shell.env["PATH"])


def test_patterns_are_expanded_and_parameters_passed(vigil, server):
    for name in ("r1", "r[2]", "other"):
        write(server.root / "many" / f"{name}.ipynb", "print(word)")
    vigil("run", r"many\r*.ipynb", "-p", "word", "Zürich", "-o", "out\\").ends()
    results = sorted((server.root / "out").glob("*.ipynb"))
    assert [each.name for each in results] == ["r1.ipynb", "r[2].ipynb"]
    assert {printed(each) for each in results} == {"Zürich\n"}
    vigil("run", r"many\absent?.ipynb").refuses("No file matches")


def test_a_notebook_stays_visible_and_keeps_its_spelling(vigil, server):
    file = write(server.root / "Sub" / "Train.ipynb", "print(1)")
    for spelling in (r"sub\train.IPYNB", "Sub/Train.ipynb"):
        assert vigil("run", spelling, "--json").json["path"] == "Sub/Train.ipynb"
    assert len(server.get("status")["kernels"]) == 1
    assert not file.stat().st_file_attributes & win32con.FILE_ATTRIBUTE_HIDDEN
    model = server.request("GET", "api/contents/Sub/Train.ipynb")
    assert text_of(model["content"]["cells"][0]["outputs"]) == "1\n"


def test_the_result_may_lie_on_another_drive(alone, other_drive):
    result = other_drive / "out" / "a.ipynb"
    (alone.cwd / "data.txt").write_text("beside the notebook")
    source = write(alone.cwd / "a.ipynb", "print(open('data.txt').read(), n)")
    before = source.read_bytes()
    alone("run", "a.ipynb", "-p", "n", "2", "-o", result).ends()
    assert printed(result) == "beside the notebook 2\n"
    assert source.read_bytes() == before
    assert "out" in alone("status").ends().out
    alone("run", "a.ipynb", result).refuses("several drives")


def test_a_fresh_run_takes_answers_from_a_pipe_or_a_file(vigil, server, tmp_path):
    file = write(server.root / "ask.ipynb", "print([input(), input()])")
    vigil("run", "ask.ipynb", "--fresh", stdin="grün\r\nblau\r\n").ends()
    assert printed(file).endswith("['grün', 'blau']\n")

    def run_with(stdin):
        command = [jupyter(vigil), "vigil", "run", "ask.ipynb", "--fresh"]
        with open(stdin, "rb") as opened:
            options = {"env": vigil.env, "cwd": vigil.cwd, "capture_output": True}
            return subprocess.run(command, stdin=opened, **options).returncode

    (tmp_path / "answers").write_bytes(b"a\nb")
    assert run_with(tmp_path / "answers") == 0
    assert printed(file).endswith("['a', 'b']\n")
    assert run_with(os.devnull) == 1


#: Types into its own console, and prints what `run` would take from it.
TYPING = r"""
import sys, win32console
from jupyterlab_vigil.cli.screen.stdin import StdinReader
import os
os.dup2(os.open("CONIN$", os.O_RDWR), 0)
console = win32console.GetStdHandle(win32console.STD_INPUT_HANDLE)

def press(text):
    for key in text:
        record = win32console.PyINPUT_RECORDType(win32console.KEY_EVENT)
        record.Char, record.KeyDown, record.RepeatCount = key, True, 1
        console.WriteConsoleInput([record])

stdin, taken = StdinReader(), []
assert stdin.interactive and not stdin.is_at_end
for text in ("dropped", None, "voilx\b", "\xe0\rnext\r", ""):
    stdin.discard_typing() if text is None else press(text)
    taken.append(stdin.line())
print(ascii(taken))
"""


def test_typed_answers_are_read_without_blocking():
    flags = subprocess.CREATE_NO_WINDOW
    done = subprocess.run([sys.executable, "-c", TYPING], capture_output=True, creationflags=flags)
    assert done.stdout.strip() == rb"[None, None, None, 'voil\xe0', 'next']", done.stderr


@contextmanager
def job_object(may_leave):
    """Yields a way to start a command as a terminal does, which kills it all as it closes."""
    job = win32job.CreateJobObject(None, "")
    kind = win32job.JobObjectExtendedLimitInformation
    limits = win32job.QueryInformationJobObject(job, kind)
    limits["BasicLimitInformation"]["LimitFlags"] = (
        win32job.JOB_OBJECT_LIMIT_BREAKAWAY_OK * may_leave
    )
    win32job.SetInformationJobObject(job, kind, limits)

    def run(shell, *arguments):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [jupyter(shell), "vigil", *arguments]
        flags = win32con.CREATE_SUSPENDED
        call = subprocess.Popen(command, env=shell.env, cwd=shell.cwd, creationflags=flags, **pipes)
        handle = win32api.OpenProcess(win32con.PROCESS_ALL_ACCESS, False, call.pid)
        win32job.AssignProcessToJobObject(job, handle)
        psutil.Process(call.pid).resume()
        errors = call.communicate()[1].decode()
        assert call.returncode == 0, errors
        return errors

    yield run
    win32job.TerminateJobObject(job, 1)


def test_a_job_outlives_the_terminal_or_client_that_started_it(alone):
    file = write(alone.cwd / "long.ipynb", gate("go") + "print('outlived')")
    with job_object(may_leave=True) as run:
        run(alone, "run", "long.ipynb", "--block-for", "0")
    (alone.cwd / "go").touch()
    alone("watch", "--path", "long.ipynb").ends()
    until(lambda: b'"outlived\\n"' in file.read_bytes(), "the output to be saved")


def test_a_client_that_lets_nothing_outlive_it_is_named(alone):
    write(alone.cwd / "long.ipynb", gate("go"))
    with job_object(may_leave=False) as run:
        assert "start JupyterLab first" in run(alone, "run", "long.ipynb", "--block-for", "0")
        [server] = [psutil.Process(each["pid"]) for each in alone.servers()]
    server.wait(60)


def test_a_deadline_a_crash_and_the_figures(server, kernel):
    ids = kernel.execute_all("import time; time.sleep(600)", "1", timeout=1)
    assert server.states(ids) == ["timeout", "skipped"]
    assert server.get("status")["kernels"][0]["memory"] > 2**20
    crash = "import _winapi as w; w.TerminateProcess(w.GetCurrentProcess(), 0xC0000005)"
    assert "access violation" in server.execution(kernel.execute(crash), "died")["cause"]


def test_a_killed_server_loses_its_job_but_not_the_output(start_server):
    first = start_server()
    first.write_notebook("a.ipynb", "print('so far', flush=True)\n" + gate("never"))
    job = first.post("jobs", path="a.ipynb")
    until(lambda: b"so far\\n" in (first.root / "a.ipynb").read_bytes().partition(b"source")[0])
    first.kill()
    assert start_server().get(f"jobs/{job['id']}")["state"] == "lost"
