"""The server that the command starts where none is running."""

import re
import signal

import nbformat
import psutil
import pytest
from support.command import gate
from support.waiting import until

CARELESS = "c.ServerApp.ip = '127.0.0.2'\nc.IdentityProvider.token = ''\nc.ServerApp.token = ''\n"


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_run_starts_a_private_server_and_stops_it(alone, tmp_path):
    journal = tmp_path / "elsewhere.sqlite"
    config = f"{CARELESS}c.Vigil.journal_path = {str(journal)!r}\n"
    (tmp_path / "config" / "jupyter_server_config.py").write_text(config)
    file = tmp_path / "not here" / "a.ipynb"
    file.parent.mkdir()
    cell = nbformat.v4.new_code_cell("print('begun', flush=True)\n" + gate("go"))
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), file)

    run = alone("run", file).prints("begun\n")
    (info,) = alone.servers()
    assert info["url"].startswith("http://127.0.0.1:") and len(info["token"]) >= 32
    alone("status", "--token", "").refuses("needs a token")
    (kernel,) = alone("status", "--json").json["kernels"]
    (file.parent / "go").touch()
    run.ends()
    assert is_gone(info["pid"]) and is_gone(kernel["pid"]) and not alone.servers()
    assert nbformat.read(file, 4).cells[0].outputs[0].text == "begun\n"

    status = alone("status", "--json")
    assert status.json["source"] == "journal" and "No server is running" in status.err
    assert alone("logs", status.json["jobs"][0]["id"]).ends().out == "begun\n"
    assert not alone.servers()


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGHUP], ids=lambda each: each.name)
def test_with_the_command_gone_it_ends_with_the_job(alone, number):
    first = "print('begun', flush=True)\n" + gate("go") + "print('ended')"
    cells = [nbformat.v4.new_code_cell(code) for code in (first, "input()")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), alone.cwd / "a.ipynb")
    run = alone("run", "a.ipynb", stdin="never read\n").prints("begun\n")
    (info,) = alone.servers()
    family = [info["pid"], *(each.pid for each in psutil.Process(info["pid"]).children(True))]
    run.process.send_signal(number)
    run.ends(-number)
    (alone.cwd / "go").touch()
    until(lambda: all(map(is_gone, family)), "the server and its kernel to end")
    ended, asked = nbformat.read(alone.cwd / "a.ipynb", 4).cells
    assert (ended.outputs[0].text, asked.outputs[-1].ename) == ("begun\nended\n", "EOFError")


@pytest.mark.long
def test_after_block_for_it_stays_until_it_has_been_idle(alone):
    alone.env["VIGIL_IDLE_TIMEOUT"] = "12s"
    # Room for a slow machine to start a kernel. The cell outlasts it in silence.
    said = alone("run", "--code", "import time; time.sleep(16)", "--block-for", "0").ends().out
    (info,) = alone.servers()
    alone("watch", "--job", re.search(r"--job (\w+)", said)[1]).ends()
    until(lambda: is_gone(info["pid"]), "the idle server to stop")
