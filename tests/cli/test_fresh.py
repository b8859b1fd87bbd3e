"""`run --fresh`, parameters, several notebooks, `--resume`, and where a run takes place."""

import json
import os
import pickle
import signal
import subprocess

import nbformat
import psutil
import pytest
from support.command import Shell, gate
from support.server import PYTHON, Refused, text_of
from support.waiting import until

WHERE = "import os; print(os.environ.get('REGION'), os.path.basename(os.getcwd()), os.getpid())"


def write(file, *sources, tags=None, minor=5):
    """Each cell has an output from long ago. `tags` is by index."""
    old = [nbformat.v4.new_output("stream", text="old\n")]
    cells = [
        nbformat.v4.new_code_cell(source, id=f"c{n}", outputs=old, execution_count=99)
        for n, source in enumerate(sources)
    ]
    for index, tag in (tags or {}).items():
        cells[index].metadata.tags = [tag]
    notebook = nbformat.v4.new_notebook(cells=cells)
    for cell in notebook.cells if minor < 5 else ():
        del cell["id"]
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(json.dumps({**notebook, "nbformat_minor": minor}))
    return file


def texts(file):
    return [text_of(cell.outputs) for cell in nbformat.read(file, 4).cells]


def test_fresh_has_the_shells_environment_and_leaves_the_live_kernel(vigil, server, path, tmp_path):
    file = write(server.root / path, WHERE, "print('rate' in dir())", "1 / 0", "print(4)")
    live = server.kernel(path)
    live.run("rate = 5")
    shell = Shell({**server.env, "REGION": "eu", "KEY": "s3cr3t-v4lue"}, server.root)
    plain = shell("run", path).ends(1)
    assert plain.err.count("--fresh") == 1 and "old kernel" in plain.err
    assert texts(file)[1::2] == ["True\n", "old\n"]

    fresh = shell("run", path, "--fresh", "--cwd", tmp_path).ends(1)
    region, folder, pid = texts(file)[0].split()
    assert (region, folder, texts(file)[1::2]) == ("eu", tmp_path.name, ["False\n", ""])
    assert "--fresh" not in fresh.err and not psutil.pid_exists(int(pid))
    assert [each["id"] for each in server.get("status")["kernels"]] == [live.id]
    assert live.run("print(rate)") == "5\n"
    assert nbformat.read(file, 4).metadata.language_info.file_extension == ".py"
    assert server.files_with("s3cr3t") == []

    vigil("shutdown", path).ends()
    assert "not your KEY, REGION; --fresh" in shell("run", path).ends(1).err
    shell("run", path, "--cwd", "absent").refuses("no folder")


def test_parameters(vigil, server, path, tmp_path):
    show = "print(ascii([n, x, text, raw, day, items, other]))"
    file = write(
        server.root / path, "n = 1\nx: float = 2\ntext, raw = '', ''", show, tags={0: "parameters"}
    )
    (tmp_path / "p.yaml").write_text("n: 7\nday: 2020-01-02\nitems: [1, {a: null}]", "utf-16")
    text = "it's \"q\" \\n\n'''); 1/0 #é"
    given = ["-p", "n", "3", "-f", tmp_path / "p.yaml", "-p", "x", "-1e-3", "-p", "text", text]
    given += ["-r", "raw", "--5", "-y", "other: .inf"]
    before = file.read_bytes()
    run = vigil("run", path, *given, "-o", "new/dir/{n}.ipynb", "--json").ends()
    expected = [3, -0.001, text, "--5", "2020-01-02", [1, {"a": None}], float("inf")]
    assert texts(server.root / "new/dir/3.ipynb") == ["", "", ascii(expected) + "\n"]
    assert file.read_bytes() == before and run.err.count("is unknown") == 3
    recorded = server.get(f"jobs/{run.json['id'][:8]}")["parameters"]
    assert (recorded["text"], recorded["other"]) == (text, "Infinity")

    for value in (4, 5):
        server.post("jobs", path=path, parameters={"n": value}, cells=[0], output=path)
        vigil("watch", path).ends()
    cells = nbformat.read(file, 4).cells
    assert (len(cells), cells[1].metadata.tags) == (3, ["injected-parameters"])
    assert (cells[1].source, cells[1].execution_count) == ("# Parameters\nn = 5\n", 2)

    before = file.read_bytes()
    vigil("run", path, "-p", "x; y", "1", "-o", path).refuses("is not a variable's name")
    vigil("run", path, "-y", "[1]").refuses("must map names")
    with pytest.raises(Refused, match="`env` must"):
        server.post("jobs", path=path, env={"A": 1})
    assert file.read_bytes() == before and server.get("status")["kernels"] == []


@pytest.mark.long
def test_several_notebooks(vigil, server, tmp_path):
    folder = server.root / "batch"
    # Neither ends unless both run at once.
    for mine, other in ("ab", "ba"):
        write(folder / f"{mine}.ipynb", f"open('{mine}', 'w').close()\n{gate(other)}print(1)")
    write(folder / "sub/a.ipynb", "input()", "2")
    write(folder / "d.ipynb", "import os; os._exit(3)")
    (folder / "e.ipynb").write_text("{")
    names = ["a.ipynb", "b.ipynb", "--jobs", "2", "sub/a.ipynb", "d.ipynb", "e.ipynb", "./a.ipynb"]
    *lines, summary = vigil("run", *names, "-o", "out", cwd=folder).ends(137).out.splitlines()
    assert sorted(line.split()[0] for line in lines) == ["died", "done", "done", "error", "refused"]
    assert summary.startswith("5 notebooks in ") and "2 done, 1 error" in summary
    assert (texts(folder / "out/a.ipynb"), texts(folder / "out/sub/a.ipynb")[1]) == (["1\n"], "")
    assert server.get("status")["kernels"] == []
    vigil("run", "a.ipynb", "result.ipynb", cwd=folder).refuses("put -o before it")


@pytest.mark.parametrize(
    "minor", [5, pytest.param(4, marks=pytest.mark.long)], ids=["with ids", "without"]
)
def test_resume(vigil, server, path, minor):
    first, output = "runs = globals().get('runs', 0) + 1; print(runs)", server.root / f"out-{path}"
    file = write(server.root / path, first, "1 / 0", "print('end')", minor=minor)
    vigil("run", path, "--resume").refuses("none to resume")
    vigil("run", path, "-o", output).ends(1)
    vigil("run", path, "--code", "mended = 'yes'").ends()
    write(file, first, "print(runs, mended)", "print('end')", "absent", minor=minor)
    vigil("run", path, "--resume").ends(1)
    assert texts(output)[:3] == ["1\n", "1 yes\n", "end\n"] and set(texts(file)) == {"old\n"}

    vigil("restart", path).ends()
    jobs = server.get("jobs")["jobs"]
    vigil("run", path, "--resume").refuses("is gone")
    assert len(server.get("jobs")["jobs"]) == len(jobs)


@pytest.mark.long
def test_input_that_cannot_come(vigil, server, path):
    write(server.root / path, "print(input())", "print(input())")
    assert "StdinNotImplementedError" in vigil("run", path, "--fresh").ends(1).out
    short = vigil("run", path, "--fresh", stdin="one\n").ends(1)
    assert "one\n" in short.out and "EOFError" in short.out
    vigil("run", path, "--no-input", stdin="one\n").ends(1)
    waiting = vigil("run", path).prints("jupyter vigil input")
    waiting.process.send_signal(signal.SIGTERM)
    waiting.ends(130)
    assert server.get("jobs")["jobs"][0]["state"] == "interrupted"


def test_what_nbclient_and_a_terminal_would_show(vigil, server, path):
    captured = "import ipywidgets\nwith ipywidgets.Output():\n    print('inside'); {}['key']"
    result = (
        "k = get_ipython().kernel\nk.send_response(k.iopub_socket, 'execute_result', {'data': "
        "{'text/plain': 'a'}, 'metadata': {}, 'execution_count': 2, "
        "'transient': {'display_id': 'd'}});"
    )
    update = "from IPython.display import *; update_display('b', display_id='d')"
    file = write(server.root / path, captured, result, update)
    run = vigil("run", path, "--fresh", "--kernel", "python", "--timeout", "01:30:00").ends()
    assert run.out.count("inside\n") == 1 and "KeyError" in run.out
    [updated] = nbformat.read(file, 4).cells[1].outputs
    assert (updated.output_type, updated.data["text/plain"]) == ("execute_result", "'b'")


def test_a_removed_file_fails_the_run(vigil, server, path, tmp_path):
    file = write(server.root / path, gate(tmp_path / "go"))
    run = vigil("run", path)
    until(lambda: nbformat.read(file, 4).cells[0].execution_count == 1)
    file.unlink()
    (tmp_path / "go").touch()
    assert "no longer exists" in run.ends(1).err and not file.exists()


@pytest.mark.long
def test_what_status_prints_fits_and_can_be_passed_back(vigil, server):
    path = "a folder with a long name/deep.ipynb"
    file = write(server.root / path, "kept = 1", "print('x' * 300)", "kept")
    for _ in range(25):
        server.post("jobs", path=path, code="1")
    job = vigil("run", path, "--cells", "-3:", "--json").json
    small = Shell({**server.env, "COLUMNS": "80", "LINES": "24"}, file.parent)
    lines = small("status").ends().out.splitlines()
    assert len(lines) < 24 and max(map(len, lines)) <= 80
    assert job["id"][:8] in next(line for line in lines if "deep.ipynb" in line and "done" in line)
    assert small("logs", job["id"][:8]).ends().out == "x" * 300 + "\n"
    assert small("run", path, "--code", "kept").ends().out == "1\n"
    small("watch", "--path", path).ends()


@pytest.mark.long
def test_scripts_and_markdown(vigil, server):
    script = "print(__file__)\n# !echo run\n"
    (server.root / "plain.py").write_text(script)
    assert vigil("run", "plain.py").ends().out == f"{server.root}/plain.py\n"
    (server.root / "page.md").write_text(
        "# A page\n\n```{code-cell}\n:tags: [parameters]\n\nn = 1\n```\n\n```{code-cell}\nn\n```\n"
    )
    assert vigil("run", "page.md", "-p", "n", "2").ends().out == "2\n"


@pytest.mark.parametrize("place", ["hidden", "outside"])
def test_what_the_running_server_cannot_do_gets_a_server_of_its_own(vigil, server, tmp_path, place):
    source = write(server.root / (".ci/a.ipynb" if place == "hidden" else "in.ipynb"), "print(1)")
    output = source if place == "hidden" else tmp_path / "new" / "a.ipynb"
    vigil("run", source, "-o", output).ends()
    assert texts(output) == ["1\n"] and len(vigil.servers()) == 1


@pytest.mark.long
def test_a_server_without_vigil(start_server):
    server = start_server("--ServerApp.jpserver_extensions=jupyterlab_vigil=False")
    file, shell = write(server.root / "a.ipynb", "print(1)"), Shell(server.env, server.root)
    shell("run", "a.ipynb").ends()
    assert texts(file) == ["1\n"]
    shell("run", "a.ipynb", "--url", server.url).refuses("not enabled")


@pytest.mark.long
def test_with_no_server_up(alone):
    file = write(alone.cwd / "a.ipynb", "n = 1", WHERE, "input()", "4", tags={0: "parameters"})
    alone.env["REGION"] = "eu"
    alone("run", "a.ipynb").ends(1)
    alone("run", "a.ipynb", "--resume").refuses("is gone")
    alone("run", "a.ipynb", "-p", "n", "2", "-o", "a.ipynb").ends(1)
    assert texts(file)[2].startswith("eu root ") and texts(file)[4] == ""


@pytest.mark.long
def test_a_fresh_kernel_ends_with_its_job_though_the_server_has_crashed(start_server, tmp_path):
    server = start_server()
    file = write(server.root / "a.ipynb", gate(tmp_path / "go"), WHERE)
    job = server.post("jobs", path="a.ipynb", env={"REGION": "eu"})
    server.execution(job["executions"][0]["id"], "running")
    kernel = psutil.Process(server.get("status")["kernels"][0]["pid"])
    server.process.kill()
    (tmp_path / "go").touch()
    until(lambda: not kernel.is_running(), "the kernel to end")
    start_server()
    until(lambda: texts(file)[1].startswith("eu root "))


LIBRARY = """
import pathlib, pickle, sys, warnings
import jupyterlab_vigil as vigil
path = pathlib.Path(sys.argv[1])
with warnings.catch_warnings(record=True) as warned:
    job = vigil.run(path, parameters={"code": "1", "cod": path}, output="library.ipynb")
found = [job["state"], str(warned[0].message)]
for options in ({"parameters": {"code": "1 / 0"}, "output": path},
                {"code": "while 1: 0", "timeout": "0,2s"},
                {"code": "import os; os._exit(1)", "fresh": True}, {"cells": 7}):
    try:
        vigil.run(path, **options)
    except (vigil.JobError, vigil.CommandError) as error:
        found.append(error)
sys.stdout.buffer.write(pickle.dumps(found))
"""


@pytest.mark.long
def test_from_python(server, path):
    write(server.root / path, "code = ''", "eval(code)", tags={0: "parameters"})
    command = [PYTHON, "-c", LIBRARY, path]
    done = subprocess.run(command, env=server.env, cwd=server.root, capture_output=True)
    assert not done.stderr
    state, warning, *errors = pickle.loads(done.stdout)
    assert state == "done" and warning.endswith("Is it code?")
    kinds = ["CellExecutionError", "CellTimeoutError", "DeadKernelError", "CommandError"]
    assert [type(each).__name__ for each in errors] == kinds
    assert str(errors[0]) == f"{path}, cell 2: ZeroDivisionError: division by zero"
    assert errors[1].exit_code == 124 and os.path.exists(server.root / "library.ipynb")
