"""`jupyter vigil run` on a live server."""

import codecs
import json
import re
import signal
import subprocess
import sys

import nbformat
import pexpect
import pytest
from nbclient import NotebookClient
from support.command import gate
from support.server import text_of
from support.waiting import PATIENCE, until

VARIED = [
    "import sys\nprint('out', flush=True); print('err', file=sys.stderr, flush=True)\n6 * 7",
    "from IPython.display import *\nhandle = display(HTML('<b>é</b>'), display_id=True)",
    "handle.update(Markdown('*new*'))\ndisplay({'image/png': 'AAAA'}, raw=True, metadata={'a': 1})",
    "print('gone', flush=True); clear_output(wait=True); print('kept')",
    "for n in range(300): print(n, flush=True)",
    "",
    "{}['absent']",
    "import asyncio; await asyncio.sleep(0); 'after the error';",
]


def outputs_in(server, path):
    return [cell.get("outputs") for cell in server.read_notebook(path).cells]


def test_outputs_equal_nbclients(vigil, server, path):
    notebook = nbformat.read(server.write_notebook(path, *VARIED), 4)
    run = vigil("run", path, "--allow-errors")
    NotebookClient(notebook, allow_errors=True, record_timing=False).execute()
    run.ends()

    def merged(outputs):
        """nbclient keeps each stream message apart, and JupyterLab does not."""
        result = []
        for output in outputs:
            if result and output.get("name", 1) == result[-1].get("name"):
                result[-1].text += output.text
            else:
                result.append(output)
        return result

    ours = server.read_notebook(path)
    nbformat.validate(ours)
    assert [(cell.execution_count, cell.outputs) for cell in ours.cells] == [
        (cell.execution_count, merged(cell.outputs)) for cell in notebook.cells
    ]
    assert "".join(f"{n}\n" for n in range(300)) in run.out
    assert "42\n" in run.out and "KeyError: 'absent'" in run.out and "\x1b" not in run.out


def test_chosen_cells_and_scratch_code_share_the_live_kernel(vigil, server, path):
    file = server.write_notebook(path, *(f"seen.append({n})" for n in range(6)))
    notebook = nbformat.read(file, 4)
    notebook.cells[5].metadata.tags = ["last"]
    nbformat.write(notebook, file)
    server.kernel(path).run("seen = []")
    vigil("run", path, "--cells", "2:4").ends()
    vigil("run", path, "--cells", "last,c0").ends()
    vigil("run", path, "--id", "c1", "--tag", "last").ends()
    before = file.read_bytes()
    assert vigil("run", path, "--code", "seen").ends().out == "[2, 3, 0, 5, 1, 5]\n"
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("code", "options", "exit_code", "cause"),
    [
        ("1/0", [], 1, "division by zero"),
        ("import time; time.sleep(99)", ["--timeout", "1s"], 124, "deadline of 1s"),
        ("import time; time.sleep(99)", ["--job-timeout", "1"], 124, "job's deadline"),
        ("import signal; signal.raise_signal(signal.SIGSEGV)", [], 137, "SIGSEGV"),
    ],
    ids=["error", "timeout", "job-timeout", "death"],
)
def test_a_failure_gives_its_exit_code_and_is_written(
    vigil, server, path, code, options, exit_code, cause
):
    server.write_notebook(path, code, "print('never')")
    assert cause in vigil("run", path, *options).ends(exit_code).err
    failed, skipped = outputs_in(server, path)
    assert failed[-1].output_type == "error" and cause in failed[-1].evalue
    assert skipped == []


def test_outputs_reach_the_file_as_it_goes_and_ctrl_c_cancels(vigil, server, path):
    server.write_notebook(path, "print('first')", "print('second', flush=True)\n" + gate("no"), "3")
    run = vigil("run", path).prints("second\n")
    until(lambda: text_of(outputs_in(server, path)[0]) == "first\n")
    run.process.send_signal(signal.SIGINT)
    run.ends(130)
    (job,) = server.get(f"jobs?path={path}")["jobs"]
    assert [each["state"] for each in job["executions"]] == ["done", "interrupted", "skipped"]


def test_output_and_markers(vigil, server, path):
    file = server.write_notebook(path, "1", "1/0", "3")
    before = file.read_bytes()
    vigil("run", path, "--output", f"out-{path}", "--markers").ends(1)
    assert file.read_bytes() == before
    marks = [
        re.findall(r"^\[vigil\] (\w+) .*\d\d:\d\d:\d\d", text_of(outputs), re.MULTILINE)
        for outputs in outputs_in(server, f"out-{path}")
    ]
    assert marks == [
        ["queued", "running", "done"],
        ["queued", "running", "error"],
        ["queued", "skipped"],
    ]


@pytest.mark.long
def test_the_end_of_a_wait_interrupts_nothing(vigil, server, path, tmp_path):
    server.write_notebook(path, gate(tmp_path / "go") + "'finished'")
    command = vigil("run", path, "--block-for", "1").ends().out.splitlines()[-1].split()
    assert command[:4] == ["jupyter", "vigil", "watch", "--job"]
    (tmp_path / "go").touch()
    assert "'finished'" in vigil(*command[2:]).ends().out


def test_piped_lines_answer_prompts(vigil, path):
    run = vigil("run", path, "--code", "input('a? ') + input('a? ')", stdin="blü\r\nsky")
    assert run.ends().out.endswith("'blüsky'\n")


@pytest.mark.long
def test_on_a_terminal_it_draws_a_bar_and_hides_a_password(server, path):
    ask = "from getpass import getpass\nprint('Epoch 3/4', flush=True)\n"
    server.write_notebook(path, ask + gate("typed") + "len(getpass('key? '))")
    env = {**server.env, "TERM": "xterm"}
    terminal = pexpect.spawn(
        "jupyter", ["vigil", "run", path], PATIENCE, cwd=server.root, env=env, encoding="utf-8"
    )
    try:
        terminal.expect(r"\[#{15}-{5}\] cell 1 of 1 .* Epoch 3/4 · 75%")
        (server.root / "typed").touch()
        terminal.expect_exact("key? ")
        terminal.sendline("sesame")
        terminal.expect(pexpect.EOF)
    finally:
        terminal.close()
    assert terminal.exitstatus == 0
    assert "6\r\n" in terminal.before and "sesame" not in terminal.before


def test_files_as_people_save_them(vigil, server):
    folder = server.root / "mes données"
    folder.mkdir()
    clean = server.write_notebook("clean.ipynb", "print('é')", minor=0).read_text()
    cell = {"cell_type": "code", "input": "print('é')", "outputs": [], "language": "python"}
    third = {"metadata": {}, "nbformat": 3, "nbformat_minor": 0, "worksheets": [{"cells": [cell]}]}
    files = {
        "à la BOM #1.ipynb": codecs.BOM_UTF8 + clean.replace("\n", "\r\n").encode(),
        "100%.ipynb": clean.encode("utf-16"),
        "third.ipynb": json.dumps(third).encode(),
    }
    for name, data in files.items():
        (folder / name).write_bytes(data)
    vigil.env = {**vigil.env, "PYTHONIOENCODING": "ascii"}
    runs = [vigil("run", f"../{folder.name}/./{name}", cwd=folder) for name in files]
    assert [run.ends().out for run in runs] == ["é\n"] * 3
    for name in files:
        assert text_of(nbformat.read(folder / name, 4).cells[0].outputs) == "é\n"


@pytest.mark.long
def test_a_script_runs_and_a_job_exports(vigil, server, tmp_path):
    script = "# %% [markdown]\n# # Title\n\n# %%\nx = 2\n\n# %%\n# %time y = 3\nx * y\n"
    (server.root / "script.py").write_text(script)
    job = vigil("run", "script.py", "-o", "script.ipynb", "--json").json
    assert (server.root / "script.py").read_text() == script
    cells = server.read_notebook("script.ipynb").cells
    assert (cells[0].cell_type, cells[0].source) == ("markdown", "# Title")

    vigil("export", job["id"], "-o", tmp_path / "job.ipynb").ends()
    exported = nbformat.read(tmp_path / "job.ipynb", nbformat.NO_CONVERT)
    nbformat.validate(exported)
    assert exported.metadata.kernelspec.name == "python3"
    assert [(c.source, c.outputs) for c in exported.cells] == [
        (c.source, c.outputs) for c in cells[1:]
    ]
    vigil("export", job["id"], "-o", "again.py").ends()
    assert (server.root / "again.py").read_text().endswith(script[script.index("# %%\nx") :])
    assert vigil("run", "again.py").ends().out.endswith("\n6\n")


@pytest.mark.long
def test_an_export_loses_nothing_of_the_notebook(vigil, server, path):
    file = server.write_notebook(path, "print(1)", "print(2)")
    notebook = server.read_notebook(path)
    notebook.cells.insert(0, nbformat.v4.new_markdown_cell("# Title\n\nWords"))
    notebook.cells[1].metadata.tags = ["parameters"]
    nbformat.write(notebook, file)
    file.chmod(0o600)
    job = server.finished(server.post("jobs", path=path, cells=["c1"]))
    whole = server.read_notebook(path).cells

    for target in (["--path", path], [job["id"]]):
        vigil("export", *target, "-o", path).ends()
        assert server.read_notebook(path).cells == whole

    vigil("export", "--path", path, "-o", "whole.py").ends()
    assert (server.root / "whole.py").stat().st_mode & 0o777 == 0o600
    vigil("run", "whole.py", "-o", "whole.ipynb").ends()
    assert [
        (c.cell_type, c.source, c.metadata) for c in server.read_notebook("whole.ipynb").cells
    ] == [(c.cell_type, c.source, c.metadata) for c in whole]

    for wrong in (["-o", "a.html"], ["-o", path, "--format", "script"]):
        refused = vigil("export", "--path", path, *wrong).ends(2)
        assert wrong[1] in refused.err
    assert not (server.root / "a.html").exists()
    assert server.read_notebook(path).cells == whole


@pytest.mark.long
def test_wrong_calls_get_one_line_that_names_the_cause(vigil, server, path, tmp_path):
    server.write_notebook(path, "1")
    (server.root / "broken.ipynb").write_text('{"cells": [')
    (server.root / "odd.ipynb").write_text((server.root / path).read_text().replace("code", "Code"))
    (tmp_path / "far.ipynb").write_text("{}")
    calls = {
        "JSON": ["run", "broken.ipynb"],
        "unknown type 'Code'": ["run", "odd.ipynb"],
        "absent.ipynb": ["run", "absent.ipynb"],
        "no kernel named cobol": ["run", path, "--kernel", "cobol"],
        "outside the server's root": ["run", tmp_path / "far.ipynb", "--url", server.url],
        "refused the token": ["run", path, "--token", "wrong"],
        '"soon" is not a duration': ["run", path, "--timeout", "soon"],
        "must end in .ipynb": ["run", path, "--output", "script.py"],
        "no cell 7": ["run", path, "--cells", "7"],
        "Vigil is not enabled": ["status", "--url", f"{server.url}x/", "--token", server.token],
        "not a server's URL": ["status", "--url", "http://127.0.0.1:port"],
        "There is no job": ["cancel", "nope"],
        "Name one job": ["logs"],
        "invalid choice": ["dance"],
    }
    for cause, arguments in calls.items():
        vigil(*arguments).refuses(cause)
    assert server.get("status")["kernels"] == []


def test_help_imports_nothing_heavy():
    code = "from jupyterlab_vigil.cli import main; main(['run', '--help'])"
    shown = subprocess.run(
        [sys.executable, "-X", "importtime", "-c", code],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "--block-for" in shown.stdout
    assert not re.search(r"\| +(jupyter_\w+|tornado|mcp|psutil|http|asyncio)\b", shown.stderr)
