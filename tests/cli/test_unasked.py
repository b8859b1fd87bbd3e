"""The command sends, rewrites and answers only what it was asked to."""

import json
import re

import nbformat
import pexpect
import pytest
from support.command import Shell
from support.server import Refused, text_of
from support.waiting import PATIENCE, until

from jupyterlab_vigil import CommandError, NotSavedError, run
from jupyterlab_vigil.cli.arguments import parse_arguments
from jupyterlab_vigil.cli.connection.client import ServerInfo
from jupyterlab_vigil.cli.running.batch import outputs_for
from jupyterlab_vigil.cli.running.environment import fresh_environment, named_variables
from jupyterlab_vigil.cli.running.parameters import fill_in, read_parameters

TWO_PROMPTS = "import getpass; pw = getpass.getpass('Key? '); print('got', input('Sure? '))"


def test_a_server_elsewhere_gets_only_the_variables_that_are_named(server, path, tmp_path):
    show = "import os; print(*map(os.environ.get, ['KEY', 'REGION', 'MODE']))"
    server.write_notebook(path, show)
    # With no record of the server in its runtime folder, the shell is as on another machine.
    env = {**server.env, "KEY": "s3cr3t", "REGION": "eu", "JUPYTER_RUNTIME_DIR": str(tmp_path)}
    remote = ("run", path, "--url", server.url, "--token", server.token)
    named = Shell(env, tmp_path)(*remote, "--env", "REGION", "--env", "MODE=a=b")
    assert named.ends().out == "None eu a=b\n"


def test_which_variables_travel(monkeypatch):
    monkeypatch.setenv("KEY", "s3cr3t")
    here = fresh_environment(ServerInfo("http://a/", root="/r"), {"MODE": ""})
    assert (here["env"]["KEY"], here["env"]["MODE"]) == ("s3cr3t", "")
    # People use one token on several machines.
    tunnel = ServerInfo("http://a/", root="/r", is_matched_by_token=True)
    assert fresh_environment(tunnel, {}) == {"env": None}
    with pytest.raises(CommandError, match="exports no such variable"):
        named_variables(["ABSENT_FROM_THE_SHELL"])


def test_parameters_go_into_no_source_unasked(vigil, server, path):
    files = [server.write_notebook(name, "x") for name in (path, f"out-{path}")]
    before = [file.read_bytes() for file in files]
    vigil("run", path, "-p", "x", "1").refuses("Name the result with -o")
    vigil("run", path, f"out-{path}", "-p", "x", "1").refuses("put -o before it")
    vigil("run", path, "--jobs", "2", "-p", "x", "1").refuses("Name the result with -o")
    with pytest.raises(CommandError, match="would be written into"):
        run(files[0], parameters={"x": 1})
    with pytest.raises(Refused, match="400.*`output`"):
        server.post("jobs", path=path, parameters={"x": 1})
    assert [file.read_bytes() for file in files] == before
    assert server.get("status")["kernels"] == []
    with pytest.raises(CommandError, match="would replace sub/a.ipynb"):
        outputs_for(["a.ipynb", "sub/a.ipynb"], "sub", has_parameters=False)


def test_an_outputs_name_takes_format_specs():
    values = {"rate": 0.5, "name": "a{b}"}
    assert fill_in("out/{rate:.2f}-{name}-{{x}}.ipynb", values) == "out/0.50-a{b}-{x}.ipynb"
    assert fill_in("{{project}}/a.ipynb", {}) == "{{project}}/a.ipynb"
    for name, given, cause in (
        ("{rate:.2f}-{typo}.ipynb", values, r"'typo'.*\(rate, name\)"),
        ("{rate}.ipynb", {}, r"'rate'.*\(none\)"),
        ("{name:.2f}.ipynb", values, "cannot be filled in"),
        ("{}.ipynb", values, "cannot be filled in"),
        ("{rate.ipynb", values, "cannot be filled in"),
    ):
        with pytest.raises(CommandError, match=cause):
            fill_in(name, given)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_parameters_is_read_by_its_library(tmp_path, encoding):
    (tmp_path / "p.yaml").write_text("# input encoding: latin-1\r\ncity: Zürich", encoding)
    (tmp_path / "p.json").write_text('{"town": "Genève"}', encoding)
    given = ["run", "-f", str(tmp_path / "p.yaml"), "-f", str(tmp_path / "p.json")]
    assert read_parameters(parse_arguments(given)) == {"city": "Zürich", "town": "Genève"}


def test_a_repeated_parameter_gets_a_warning(capsys):
    given = ["run", "-p", "lr", "0.01", "-p", "n", "1", "-p", "lr", "0.1", "-y", "n: 2"]
    assert read_parameters(parse_arguments(given)) == {"lr": 0.1, "n": 1}
    [warning] = capsys.readouterr().err.splitlines()
    assert "lr is given more than once; only 0.1 is used" in warning


def test_pipes_as_in_papermill(vigil, server, path):
    file = server.write_notebook(path, "n = 1", "print('é' * n)", "1 / 0", "4")
    source = nbformat.read(file, 4)
    source.cells[0].metadata.tags = ["parameters"]
    source.cells.insert(0, nbformat.v4.new_markdown_cell("# Title"))
    nbformat.write(source, file)
    before, listing = file.read_bytes(), set(server.root.iterdir())
    piped = vigil("run", "-", "-o", "-", "-p", "n", "2", stdin=file.read_text())
    from_file = vigil("run", path, "-o", "-", "-p", "n", "2")
    for call in (piped, from_file):
        result = nbformat.reads(call.ends(1).out, nbformat.NO_CONVERT)
        nbformat.validate(result)
        title, _, injected, printed, failed, skipped = result.cells
        assert (title.source, injected.source) == ("# Title", "# Parameters\nn = 2\n")
        assert (text_of(printed.outputs), failed.outputs[0].ename) == ("éé\n", "ZeroDivisionError")
        assert skipped.outputs == [] and "éé\n" in call.err
    assert (file.read_bytes(), set(server.root.iterdir())) == (before, listing)
    vigil("run", "-", stdin="print(1)").refuses("not a notebook")


@pytest.mark.long
def test_a_run_that_dropped_output_fails(start_server):
    server = start_server("--Vigil.max_output_size=1000")
    server.write_notebook(
        "a.ipynb", "for n in range(9): display({'image/png': 'A' * 8000}, raw=True)"
    )
    vigil = Shell(server.env, server.root)
    end = vigil("run", "a.ipynb", "--quiet").ends(1).err.splitlines()[-1]
    assert " done after " in end and "characters of output were dropped" in end
    with pytest.raises(NotSavedError, match="were dropped"):
        run("a.ipynb", url=server.url, token=server.token)


def test_a_pasted_answer_is_taken_once_and_a_job_can_be_deleted(vigil, server, path):
    server.write_notebook(path, TWO_PROMPTS)
    waiting = vigil("run", path).prints(" VALUE)")
    hint = re.search(r"jupyter vigil (input .*) VALUE", waiting.err)[1].split()
    vigil(*hint, "hunter2").ends()
    waiting.prints("Sure?")
    vigil(*hint, "hunter2").refuses("answered already")
    vigil("delete", path).ends(2).prints("still active")
    vigil("input", path, "yes").ends()
    assert "got yes" in waiting.ends().out
    assert len(json.loads(vigil("delete", path, "--json").ends().out)["deleted"]) == 1
    assert server.get(f"jobs?path={path}")["jobs"] == []


@pytest.mark.long
def test_what_was_typed_for_one_prompt_never_answers_the_next(server, path):
    server.write_notebook(path, TWO_PROMPTS)
    terminal = pexpect.spawn(
        "jupyter", ["vigil", "run", path], PATIENCE, cwd=server.root, env=server.env
    )
    try:
        terminal.expect(r"\rKey\? |\nKey\? |KKey\? ")
        terminal.send("hunter2")
        [asking] = until(lambda: server.get(f"jobs?path={path}")["jobs"])[0]["executions"]
        server.post(f"executions/{asking['id']}/input", value="from the panel")
        terminal.expect_exact("Sure? ")
        terminal.sendline("yes")
        terminal.expect(pexpect.EOF)
    finally:
        terminal.close()
    assert text_of(server.read_notebook(path).cells[0].outputs).endswith("got yes\n")
