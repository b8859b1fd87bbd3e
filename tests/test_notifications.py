"""Who is told what, through a webhook on loopback.

That a message was not sent shows in the next one, which is about something later.
"""

import nbformat
import pytest
from support.command import Shell, gate
from support.server import Server, write_kernelspec
from support.waiting import until
from support.webhook import NO_PROXY, webhook

from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.server.announce.messages import about_job

#: While the root has a file `long`, every job counts as long. `brief` shortens attention.
CONFIG = """
import os
from jupyterlab_vigil.server.announce import attention
from jupyterlab_vigil.server.announce import notifier

def seconds_until_long(self, job):
    return 0 if os.path.exists("long") else 600

def report(self, page, is_looking, works=attention.Attention.report):
    attention.ATTENTION_SPAN = 2 if os.path.exists("brief") else 600
    works(self, page, is_looking)

notifier.Notifier._seconds_until_long, attention.Attention.report = seconds_until_long, report
c.Vigil.public_url = "https://lab.invalid/user/ann"
"""


@pytest.fixture(scope="module")
def hook():
    with webhook() as hook:
        yield hook


@pytest.fixture(scope="module")
def telling(tmp_path_factory, hook):
    config = f"{CONFIG}c.Vigil.notify_urls = [{hook.url!r}]"
    server = Server(tmp_path_factory.mktemp("telling"), config=config, env=NO_PROXY)
    yield server
    server.stop()


@pytest.fixture
def server(telling):
    yield telling
    for name in ("long", "brief", "go"):
        (telling.root / name).unlink(missing_ok=True)
    assert telling.get("status")["notices"] == []
    telling.close_clients()


def run(server, code, route="jobs"):
    return server.finished(server.post(route, path="a.ipynb", code=code))


def look(server, page=None, looking=True):
    page = page or server.events()
    page.send("attention", looking=looking)
    page.open("a.ipynb")
    return page


def test_a_quick_failure_is_sent_unless_its_sender_is_there(server, hook):
    run(server, "'fine'")
    run(server, "{}['attended']", "jobs?attended=1")
    kernel = server.kernel("b.ipynb")
    kernel.reply(kernel.execute("{}['connected']"))
    page = look(server)
    kernel.reply(kernel.execute("{}['looking']", "c", page="page"))
    look(server, page, looking=False)
    kernel.reply(kernel.execute("{}['hidden']", "c", page="page"))
    assert "KeyError: 'hidden'" in hook.next()["message"]

    look(server, page)
    file = server.write_notebook("sub/é #1.ipynb", "rate = 1", "1/0", "real", "4")
    notebook = nbformat.read(file, 4)
    notebook.cells[0].metadata.tags = ["parameters"]
    notebook.cells[1].metadata.tags = ["raises-exception"]
    nbformat.write(notebook, file)
    given = {"rate": 0.1, "api_key": "s3cr3t"}
    server.post("jobs", path="sub/é #1.ipynb", parameters=given, output="out/a b.ipynb")
    told = hook.next()
    assert told["type"] == "failure"
    assert told["title"] == "sub/é #1.ipynb (rate=0.1, api_key=***) failed"
    assert told["message"].splitlines()[1:5] == [
        "Cell 4: real",
        "NameError: name 'real' is not defined",
        "1 cell of 5 did not run.",
        "Result: out/a b.ipynb",
    ]
    assert "https://lab.invalid/user/ann/lab/tree/out/a%20b.ipynb\n" in told["message"]
    assert server.read_notebook("out/a b.ipynb").cells[3].outputs[0].ename == "NameError"


def test_a_job_whose_kernel_cannot_start_is_a_failure(server, hook):
    write_kernelspec(server.home, "broken", "python", "bash", "-c", "exit 3")
    server.post("jobs", path="a.ipynb", code="1", kernel="broken", fresh=True)
    told = hook.next()
    assert told["type"] == "failure"
    assert "The kernel did not start: Exited with exit code 3" in told["message"]


def test_a_long_job_is_sent_unless_somebody_turns_out_to_be_looking(server, hook):
    (server.root / "long").touch()
    page = server.events(headers=["User-Agent: Mozilla/5.0"])
    run(server, "'an open tab is nobody'")
    told = hook.next()
    assert (told["title"], told["type"]) == ("a.ipynb finished", "success")

    look(server, page)
    run(server, "{}['seen']")
    (server.root / "brief").touch()
    look(server, page)
    run(server, "{}['left just before']")
    assert "left just before" in hook.next()["message"]

    job = server.post("jobs", path="a.ipynb", code="input('Name? ')")
    told = hook.next()
    assert told["type"] == "warning" and "It asks: Name?" in told["message"]
    server.post(f"jobs/{job['id']}/cancel")
    assert hook.next()["title"] == "a.ipynb was interrupted"


def test_tell_me_when_this_ends(server, hook):
    server.write_notebook("a.ipynb", gate("go"), "'unasked'", gate("last"))
    first, second, last = server.post("jobs", path="a.ipynb")["executions"]
    for execution, notify in ((first, True), (second, True), (second, False), (last, True)):
        route = f"executions/{execution['id']}"
        assert server.api("PATCH", route, {"notify": notify})["notify"] is notify
    (server.root / "go").touch()
    assert hook.next()["title"] == "a.ipynb: cell 1 finished"
    (server.root / "last").touch()
    assert hook.next()["title"] == "a.ipynb finished"
    assert Shell(server.env, server.root)("notify", "--test").ends().out.endswith(": sent\n")
    assert hook.next()["title"] == "A test from Vigil"


def test_a_message_quotes_no_secret_that_it_can_tell():
    values = {"dbPassword": "x1", "db": {"token": "x2"}, "max_tokens": 5, "url": "pg://u:x3@h/d"}
    job = Job("k", "a.ipynb", "api", 0, parameters=values, state="error", ended_at=1)
    cause = "OSError: no route to pg://u:x4@h/d"
    job.executions = [Execution(job, "r", "1", 0, state="error", cause=cause, last_line="x5")]
    told = about_job(job.to_json(), [])
    assert "max_tokens=5" in told.title and "pg://***@h/d" in told.body
    assert not [mark for mark in ("x1", "x2", "x3", "x4", "x5") if mark in told.title + told.body]


@pytest.mark.long
def test_from_cron_with_no_server_up(shared_server, tmp_path):
    folders = {f"JUPYTER_{name}_DIR": str(tmp_path) for name in ("DATA", "CONFIG", "RUNTIME")}
    cron = Shell({**shared_server.env, **NO_PROXY, **folders}, tmp_path)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1/0")])
    nbformat.write(notebook, tmp_path / "nightly.ipynb")
    with webhook() as hook:
        urls = [hook.url, f"{hook.url}/refuse/s3cr3t", "nonsense"]
        (tmp_path / "jupyter_server_config.py").write_text(f"c.Vigil.notify_urls = {urls!r}")
        run = cron("run", "nightly.ipynb", "--quiet").ends(1)
        assert [each["title"] for each in hook.received] == ["nightly.ipynb failed"]
        assert "entry 2 of c.Vigil.notify_urls: the service answered 403" in run.err
        assert cron("notify", "--test").ends(1).out.splitlines() == [
            "Entry 1 (json://…): sent",
            "Entry 2 (json://…): failed: the service answered 403",
            "Entry 3: failed: it is not an Apprise URL",
        ]
    assert not cron.servers()


@pytest.mark.long
def test_a_missing_apprise_is_said_at_the_start_and_until_it_is_there(start_server, tmp_path):
    (tmp_path / "hiding").mkdir()
    (tmp_path / "hiding" / "apprise.py").write_text("raise ImportError")
    hide = f"import sys; sys.path.insert(0, {str(tmp_path / 'hiding')!r})\n"
    server = start_server(config=f"{hide}c.Vigil.notify_urls = ['json://127.0.0.1:1']")
    [notice] = until(lambda: server.get("status")["notices"])
    assert "pip install apprise" in notice and notice in server.log
    (tmp_path / "hiding" / "apprise.py").unlink()
    until(lambda: server.get("status")["notices"] == [])
