"""`jupyterlab_vigil.kernel`, in real kernels and outside them."""

import re
import subprocess
import sys
from pathlib import Path

from support.command import gate
from support.waiting import until

IMPORT = "from jupyterlab_vigil import kernel as vigil\n"
PORTABLE = """
vigil.progress("anything")
vigil.set_timeout("soon")
card = vigil.card("metrics", {"a": b""})
card.update(a=1)
card.on_event(print)
assert list(vigil.track(iter("ab"))) == ["a", "b"]
assert vigil.remaining() is None and vigil.status()["jobs"] == []
"""


def value_of(kernel, code, **vigil):
    request = kernel.execute(code, **vigil)
    assert kernel.reply(request)["status"] == "ok", kernel.received(request, "error")
    return kernel.received(request, "execute_result")[0]["data"]["text/plain"]


def cards_of(server, request):
    return server.get(f"jobs/{server.execution(request, 'done')['job_id']}/cards")["cards"]


def test_outside_jupyter_it_does_nothing_and_imports_no_server():
    code = IMPORT + PORTABLE + "import sys; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    heavy = r"IPython|tornado|zmq|psutil|jupyter_\w+|jupyterlab_vigil\.(api|comms|journal|super)"
    assert not [name for name in done.stdout.split() if re.match(heavy, name)]
    assert done.stderr == ""


def test_disabled_it_does_nothing(server, kernel):
    code = "import os; os.environ['VIGIL_DISABLE'] = '1'\n" + IMPORT + PORTABLE
    assert cards_of(server, kernel.execute(code)) == []


def test_status_is_live_inside_a_blocking_cell(server, path):
    kernel = server.kernel(path)
    code = IMPORT + "print('begun', flush=True)\n" + gate("look") + "status = vigil.status()\n"
    first = kernel.execute(code + "print(status.age, [job['state'] for job in status['jobs']][:2])")
    kernel.printed(first, "begun")
    second = kernel.execute("status")
    server.execution(second, "queued")
    (server.root / "look").touch()
    kernel.reply(second)
    assert kernel.text(first).endswith("0.0 ['queued', 'running']\n")
    table = kernel.received(second, "execute_result")[0]["data"]["text/plain"]
    assert re.match(rf"KERNEL +NAME.*\n{kernel.id[:8]} +python3 +busy .* {path}", table)


def test_out_of_reach_it_gives_the_last_snapshot_with_its_age(server, kernel):
    kernel.run("import os, time; del os.environ['VIGIL_STATUS_PORT']")
    assert "No status yet" in value_of(kernel, IMPORT + "vigil.status()")
    table = value_of(kernel, "time.sleep(0.3); status = vigil.status(); status")
    assert kernel.id[:8] in table and " ago: the server is out of reach" in table
    kernel.run("assert status.age >= 0.3 and vigil.status()['now'] > status['now']")
    assert 3000 < float(value_of(kernel, "vigil.remaining()", timeout="1h")) <= 3600
    assert 30 < float(value_of(kernel, "vigil.set_timeout(90); vigil.remaining()")) <= 90


def test_progress_is_throttled_and_the_last_always_arrives(server, kernel):
    count = "import comm; sent = []; send = comm.base_comm.BaseComm.send\n"
    count += "comm.base_comm.BaseComm.send = lambda *a, **k: (sent.append(1), send(*a, **k))\n"
    loop = "for n in range(10**6): vigil.progress(n + 1, 4 * 10**6, 'rows')\n"
    request = kernel.execute(IMPORT + count + loop + gate("reported"))

    def progress():
        return server.execution(request, "running")["progress"] or {}

    until(lambda: progress().get("fraction") == 0.25)
    assert progress()["label"] == "rows"
    (server.root / "reported").touch()
    assert int(value_of(kernel, "len(sent)")) < 1000
    tracked = kernel.execute("assert sum(vigil.track(range(5000), label='sum')) == 12497500")
    assert server.execution(tracked, "done")["progress"]["fraction"] == 1


def test_deadlines(server, kernel):
    kernel.run(IMPORT + "assert vigil.remaining() is None")
    assert 3000 < float(value_of(kernel, "vigil.remaining()", timeout="1h")) <= 3600
    for_each = "[(vigil.set_timeout(n), round(vigil.remaining(), -3))[1] for n in (9000, 2000)]"
    assert value_of(kernel, for_each) == "[9000.0, 2000.0]"
    kernel.run("vigil.set_timeout(99); vigil.set_timeout(0); assert vigil.remaining() is None")
    assert '"soon" is not' in kernel.reply(kernel.execute("vigil.set_timeout('soon')"))["evalue"]

    extended = kernel.execute("while vigil.remaining() < 5000: pass", timeout=100)
    server.api(
        "PATCH", f"executions/{server.execution(extended, 'running')['id']}", {"timeout": 6e3}
    )
    server.execution(extended, "done")
    server.execution(kernel.execute("vigil.set_timeout(0.2)\n" + gate("never")), "timeout")


def test_magics(server, kernel):
    kernel.run("%load_ext jupyterlab_vigil\n%reload_ext jupyterlab_vigil")
    server.execution(kernel.execute("%%timeout 0.3s\n" + gate("never")), "timeout")
    request = kernel.execute(
        "%%timeout 1h  # ample\nimport asyncio\nawait asyncio.sleep(0, 'woke')"
    )
    assert server.execution(request, "done")["timeout"] == 3600
    assert kernel.answer_to(request, "execute_result")["content"]["data"]["text/plain"] == "'woke'"
    assert kernel.run("limit = 60\n") + kernel.run("%%timeout $limit\n%%sh\necho hi") == "hi\n"
    assert kernel.reply(kernel.execute("%%timeout 1h\n1/0"))["ename"] == "ZeroDivisionError"
    refused = kernel.execute("%%timeout soon\nprint('ran')")
    assert kernel.reply(refused)["status"] == "error"
    assert '"soon" is not a duration' in kernel.text(refused) and "ran" not in kernel.text(refused)
    assert value_of(kernel, "%vigil").startswith("KERNEL")


def test_cards(server, kernel):
    code = """
import array, decimal
card = vigil.card("metrics", {"title": "T", "bad": float("nan")}, buffers=[array.array("b", [1])])
for n in range(1, 20001):
    card.update({"step": n}, loss=decimal.Decimal(n), list=array.array("b", [n % 2]))
card.on_event(lambda event: card.update(picked=event))
"""
    request = kernel.execute(IMPORT + code)
    (card,) = cards_of(server, request)
    assert server.execution(request)["notice"] is None
    assert card["props"] == {"title": "T", "bad": None, "step": 20000, "loss": 20000, "list": [0]}
    assert card["buffers"] == ["AQ=="] and card["history"]["loss"][-1] == [20000, 20000]
    job = server.execution(request)["job_id"]
    server.post(f"jobs/{job}/cards/{card['id']}/events", event=["b"])
    until(lambda: cards_of(server, request)[0]["props"].get("picked") == ["b"])

    kernel.run("card.update(rows='x' * 2_000_000)")
    assert "Vigil refused an earlier message" in kernel.run("card.update(a=1)")


def test_the_examples_in_the_docs_run(server, path):
    page = (Path(__file__).parent.parent / "docs/reference/kernel.md").read_text("utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    server.write_notebook(path, *examples)
    job = server.finished(server.post("jobs", path=path))
    assert [(each["state"], each["notice"]) for each in job["executions"]] == [("done", None)] * 8
    cards = server.get(f"jobs/{job['id']}/cards")["cards"]
    assert [card["name"] for card in cards] == ["metrics", "table", "my-picker"]
    assert len(cards[0]["history"]["loss"]) == 50


def test_a_metric_with_no_step_goes_on_from_the_last_step(server, kernel):
    code = """
from jupyterlab_vigil import kernel as vigil
card = vigil.card("metrics")
card.update(step=100, loss=3)
card.update(loss=2, score=7)
"""
    (card,) = cards_of(server, kernel.execute(code))
    assert card["history"] == {"loss": [[100, 3], [101, 2]], "score": [[100, 7]]}


def test_a_table_keeps_its_labels_its_order_and_its_large_numbers(server, kernel):
    code = """
import pandas
from jupyterlab_vigil import kernel as vigil
frame = pandas.DataFrame({"name": ["a"], 2024: [2**62 + 1], 2023: [0.99996]})
vigil.card("table", {"rows": frame})
vigil.card("table", frame[[2023]].describe())
changing = vigil.card("table", {"rows": frame.set_index("name"), "columns": ["2023"]})
changing.update(rows=[[1]])
"""
    plain, described, changed = (each["props"] for each in cards_of(server, kernel.execute(code)))
    assert plain == {
        "columns": ["name", "2024", "2023"],
        "rows": [{"name": "a", "2024": "4611686018427387905", "2023": 0.99996}],
    }
    assert described["labels"] == ["count", "mean", "std", "min", "25%", "50%", "75%", "max"]
    assert changed == {"columns": ["2023"], "rows": [[1]], "labels": None}
