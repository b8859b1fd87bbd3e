"""Nothing private is logged, answered twice, or kept once it has been deleted."""

import asyncio
import os
import random
import re
import sqlite3
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
from support.clients import Listener
from support.server import Refused, text_of
from support.waiting import until

from jupyterlab_vigil.server.timer import Timer

NO_VIGIL = "--ServerApp.jpserver_extensions=jupyterlab_vigil=False"
TWO_PROMPTS = "import getpass; pw = getpass.getpass(); print('got', input('Sure? '))"
#: Each `@` becomes a mark of its own.
MARKED_CELLS = (
    "# @\nimport time; print('@', flush=True); time.sleep(0.3)",
    "import sys, time; print('@', file=sys.stderr, flush=True); time.sleep(0.3)",
    "{}['@']",
    "raise type('@', (Exception,), {})('@')",
    "%@",
    "from IPython.display import *; display(HTML('<b>@</b>')); '@'",
    "import time, tqdm\nfor _ in tqdm.trange(3, desc='@'): time.sleep(0.1)",
    "print(input('@? '))",
    "import getpass; getpass.getpass('@? ')",
    "print('@ \\udc00')",
    "print('@ faulty')",
)
DEATH = "import os\ndef @(): os.kill(os.getpid(), 11)\n@()"
#: As a fault of Vigil's would, these raise errors that quote what they were working on.
FAULTY = """
from jupyterlab_vigil.server.execution.router import Router
from jupyterlab_vigil.server.jobs.history import History

def record(self, message, works=Router._record):
    if message.type == "stream" and "faulty" in message.content["text"]:
        raise KeyError(message.content["text"])
    return works(self, message)

async def stack(self, execution_id):
    raise ValueError((await self.execution(execution_id))["code"])

Router._record, History.stack = record, stack
"""


def marks_in(text):
    return set(re.findall(r"SECRET_\d+", text))


def play_marked_cells(server, seed):
    """Returns what the log and Jupyter's event bus have heard."""
    rng = random.Random(seed)

    def marked(code):
        name = f"SECRET_{rng.randrange(10**6)}"
        return re.sub(
            "@", lambda _: name if "def" in code else f"SECRET_{rng.randrange(10**6)}", code
        )

    bus, kernel = Listener(server, "api/events/subscribe"), server.kernel("a.ipynb")
    for code in rng.sample(MARKED_CELLS, len(MARKED_CELLS)):
        request = kernel.execute(marked(code), content={"stop_on_error": False})
        if "? " in code:
            prompt = kernel.answer_to(request, "input_request")
            kernel.send("input_reply", {"value": marked("@")}, "stdin", parent=prompt["header"])
        kernel.reply(request)
    kernel.execute(marked(DEATH))
    kernel.wait(lambda message: message["content"].get("execution_state") == "restarting")
    # As a Hub's server does, this logs the address of a request.
    with suppress(Refused):
        [job, *_] = server.get("jobs")["jobs"]
        with pytest.raises(Refused, match="400"):
            server.get(f"jobs?q={marked('@')}&limit=none")
        with pytest.raises(Refused, match="500"):
            server.get(f"executions/{job['executions'][0]['id']}/stack")
    bus.close()
    return server.log + str(bus.messages)


def test_the_log_quotes_no_more_than_stocks(start_server, tmp_path):
    def play(options):
        name, *arguments = options
        return play_marked_cells(start_server(*arguments, home=tmp_path / name, config=FAULTY), 1)

    chatty = ("--Vigil.progress_interval=0.05", "--Vigil.log_level=DEBUG")
    with ThreadPoolExecutor() as pool:
        stock, vigil = pool.map(play, [("stock", NO_VIGIL), ("vigil", *chatty)])
    assert marks_in(vigil) <= marks_in(stock)
    for told in (": error after", "still running", ": died", "failed to record output", "KeyError"):
        assert told in vigil


def test_an_error_in_a_timer_is_logged_without_its_message():
    mark = "SECRET_1"

    async def logged():
        errors = asyncio.Queue()
        asyncio.get_running_loop().set_exception_handler(lambda _, told: errors.put_nowait(told))
        Timer(lambda: {}[mark]).start(0)
        return (await errors.get())["exception"]

    text = "".join(traceback.format_exception(asyncio.run(logged())))
    assert "KeyError" in text and "{}[mark]" in text and mark not in text


def test_an_answer_is_taken_once_and_only_by_its_prompt(server, path):
    server.write_notebook(path, TWO_PROMPTS)
    job = server.post("jobs", path=path)
    first = server.execution(job["executions"][0]["id"], "input")
    route, named = f"executions/{first['id']}", {"prompt_id": first["prompt"]["id"]}
    server.post(f"{route}/input", value="hunter2", **named)
    second = until(lambda: server.get(route)["prompt"])
    for again in ({"value": "hunter2"}, {"eof": True}):
        with pytest.raises(Refused, match="409.*answered already"):
            server.post(f"{route}/input", **again, **named)
    server.post(f"{route}/input", value="yes", prompt_id=second["id"])
    server.finished(job)
    assert text_of(server.read_notebook(path).cells[0].outputs).endswith("got yes\n")
    assert "hunter2" not in (server.root / path).read_text()


def test_a_reply_on_the_websocket_answers_only_the_prompt_that_it_names(server, kernel):
    request = kernel.execute(TWO_PROMPTS)
    first = kernel.answer_to(request, "input_request")["header"]
    kernel.send("input_reply", {"value": "hunter2"}, "stdin", parent=first)
    kernel.answer_to(request, "input_request", lambda content: "Sure" in content["prompt"])
    # The second is as from before a takeover, which this server has never seen.
    for parent in (first, {**first, "msg_id": "earlier"}):
        kernel.send("input_reply", {"value": "hunter2"}, "stdin", parent=parent)
    kernel.send("input_reply", {"value": "yes"}, "stdin")
    kernel.reply(request)
    assert kernel.text(request) == "got yes\n"


def leak(name):
    """Code that puts a mark in every kind of record, and does not hold that mark itself."""
    return (
        f"import ipywidgets; from jupyterlab_vigil import kernel; mark = 'tok' + '-{name}'\n"
        "for n in range(300): print(mark * 20, flush=n % 50 == 0)\n"
        "display(ipywidgets.Text(mark)); raise ValueError(mark)"
    )


def kept_in(server, text):
    """The files that hold it, other than notebooks."""
    return [file.name for file in server.files_with(text) if file.suffix != ".ipynb"]


def test_a_deleted_job_leaves_no_bytes(server, path):
    def run(name, **more):
        server.write_notebook(path, leak(name))
        return server.finished(server.post("jobs", path=path, **more))["id"]

    one, two, three = run("one"), run("two"), run("three", output=f"out-{path}")
    other = server.finished(
        server.post("jobs", path=f"other-{path}", code="print('tok' + '-kept')")
    )
    events = server.events()
    until(lambda: kept_in(server, "tok-one"))
    assert server.api("DELETE", f"jobs/{one[:8]}") == {"deleted": [one], "active": []}
    assert not kept_in(server, "tok-one") and kept_in(server, "tok-two")
    assert events.next("jobs_deleted")["job_ids"] == [one]
    assert "tok-one" not in str(server.events(events.messages[0]["seq"] - 5).messages)
    with pytest.raises(Refused, match="404"):
        server.get(f"jobs/{one}")

    assert server.api("DELETE", f"notebook/jobs?path=out-{path}")["deleted"] == [three]
    active = server.post("jobs", path=path, code="input()")["id"]
    with pytest.raises(Refused, match="409.*still active"):
        server.api("DELETE", f"jobs/{active}")
    with pytest.raises(Refused, match="400"):
        server.api("DELETE", "notebook/jobs?path=")
    answer = server.api("DELETE", f"notebook/jobs?path={path}")
    assert answer == {"deleted": [two], "active": [active]}
    assert not kept_in(server, "tok-two") and not kept_in(server, "tok-three")
    assert text_of(server.outputs(other["executions"][0])) == "tok-kept\n"


@pytest.mark.long
def test_with_no_history_only_what_recovery_needs_outlasts_the_server(start_server):
    server = start_server("--Vigil.keep_history=False")
    for name in ("saved", "unsaved"):
        file = server.write_notebook(f"{name}.ipynb", f"input(); print('tok' + '-{name}')")
        job = server.post("jobs", path=file.name)
        asking = server.execution(job["executions"][0]["id"], "input")
        if name == "unsaved":
            whole = file.read_text()
            file.write_text("{")
        server.post(f"executions/{asking['id']}/input", value="")
        assert server.finished(job)["state"] == "done"
    server.stop()
    assert not kept_in(server, "tok-saved")
    with closing(sqlite3.connect(server.journal)) as db:
        assert db.execute("SELECT path FROM jobs").fetchall() == [("unsaved.ipynb",)]
    file.write_text(whole)
    os.utime(file, (0, 0))
    server = start_server("--Vigil.keep_history=False")
    until(lambda: "tok-unsaved" in file.read_text())
