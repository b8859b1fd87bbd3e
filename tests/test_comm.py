"""The comm protocol, spoken by a raw comm with no Vigil package in the kernel."""

import base64
import json
import socket

import pytest
from support.command import gate
from support.server import Refused
from support.waiting import until

from jupyterlab_vigil.server.comms.card import MAX_POINTS, Series

OPEN = """
import comm, json
heard = []
c = comm.create_comm(target_name="vigil", data={"version": %s})
c.on_msg(lambda message: heard.append(message["content"]["data"]))
"""


def heard(kernel):
    return json.loads(kernel.run("print(json.dumps(heard)); heard.clear()"))


def job_of(server, kernel, code):
    execution = server.execution(kernel.execute(code), "done")
    return execution["job_id"]


def test_status_is_answered_once_each_time_and_no_websocket_sees_the_comm(server, kernel):
    kernel.run(OPEN % 1)
    (opened,) = heard(kernel)
    assert opened["type"] == "status" and opened["status"]["kernels"][0]["id"] == kernel.id
    kernel.run("c.send({'type': 'progress', 'done': 1, 'total': 2}); c.send({'type': 'status'})")
    assert [each["type"] for each in heard(kernel)] == ["status"]
    kernel.run("import sys; assert 'jupyterlab_vigil' not in sys.modules")
    assert heard(kernel) == []
    assert not [each for each in kernel.messages if each["msg_type"].startswith("comm_")]
    assert "comm_msg" not in {each["parent_header"].get("msg_type") for each in kernel.messages}


def test_progress_and_a_deadline_with_no_client(server, path):
    code = OPEN % 1 + "c.send({'type': 'progress', 'done': 3, 'total': 4, 'label': 'rows'})\n"
    code += gate("later") + "c.send({'type': 'timeout', 'timeout': '0.1s'})\ntime.sleep(99)"
    job = server.post("jobs", path=path, code=code)
    progress = until(lambda: server.get(f"jobs/{job['id']}")["executions"][0]["progress"])
    assert (progress["fraction"], progress["label"]) == (0.75, "rows")
    (server.root / "later").touch()
    assert server.finished(job)["state"] == "timeout"


def test_its_traffic_does_not_disturb_a_running_cell(server, kernel):
    code = OPEN % 1 + "import asyncio, threading\nwhile not heard: await asyncio.sleep(0.01)\n"
    code += "c.send({'type': 'status'}); t = threading.Thread(target=print, args=['thread'])\n"
    request = kernel.execute(code + "t.start(); t.join(); print(input('word? '))")
    prompt = kernel.answer_to(request, "input_request")
    kernel.send("input_reply", {"value": "yes"}, "stdin", parent=prompt["header"])
    assert kernel.reply(request)["status"] == "ok"
    assert kernel.text(request) == "thread\nyes\n"


def test_bad_messages_are_refused_by_name(server, kernel):
    kernel.run(OPEN % 2)
    assert "version: 1" in heard(kernel)[0]["message"]
    card = {"type": "card", "id": "a", "name": "table"}
    wrong = {
        "no message of type 'dance'": {"type": "dance"},
        "must be numbers": {"type": "progress", "done": "half"},
        '"soon" is not a duration': {"type": "timeout", "timeout": "soon"},
        "`name` must be text": {**card, "name": 7},
        "must be a JSON object": {**card, "props": [1]},
        "no card 'a'": {"type": "card_update", "id": "a", "props": {}},
        "the limit is 1,000,000": {**card, "props": {"rows": "x" * 1_000_000}},
    }
    kernel.run(OPEN % 1 + f"for message in {list(wrong.values())!r}: c.send(message)")
    for cause, answer in zip(wrong, heard(kernel)[1:], strict=True):
        assert answer["type"] == "error" and cause in answer["message"]
    job = job_of(server, kernel, f"for n in range(51): c.send({{**{card!r}, 'id': str(n)}})")
    assert "can have 50 cards" in heard(kernel)[0]["message"]
    assert [each["id"] for each in server.get(f"jobs/{job}/cards")["cards"]] == [
        str(n) for n in range(50)
    ]


@pytest.mark.long
def test_a_flood_gets_one_refusal(server, kernel):
    kernel.run(OPEN % 1 + "c.send({'type': 'card', 'id': 'a', 'name': 'metrics'})")
    heard(kernel)
    # Status requests are dear, so that no load on the machine can keep them within the limit.
    request = kernel.execute("for n in range(1000): c.send({'type': 'status'})")
    assert "200 a second" in server.execution(request, "done")["notice"]
    kinds = json.loads(kernel.run("print(json.dumps([each['type'] for each in heard]))"))
    assert kinds.count("error") == 1 and 4 <= kinds.count("status") < 1000


@pytest.mark.long
def test_cards_events_and_restarts(start_server):
    server = start_server()
    kernel, events = server.kernel(), server.events()
    make = "c.send({'type': 'card', 'id': 'a/b', 'name': 'metrics', 'props': {'title': 'T'}}, "
    make = OPEN % 1 + make + "buffers=[b'\\0\\xff'])"
    job = job_of(server, kernel, make)
    update = "c.send({'type': 'card_update', 'id': 'a/b', 'props': {'step': 10 * n, 'loss': n}})"
    kernel.run(f"for n in (1, 2): {update}")
    assert events.next("card", lambda change: change["revision"] == 3)["job_id"] == job
    (card,) = server.get(f"jobs/{job}/cards")["cards"]
    assert card["props"] == {"title": "T", "step": 20, "loss": 2}
    assert card["history"] == {"loss": [[10, 1], [20, 2]]}
    assert list(map(base64.b64decode, card["buffers"])) == [b"\0\xff"]

    server.post(f"jobs/{job}/cards/a%2Fb/events", event={"pick": 1})
    assert heard(kernel)[1:] == [{"type": "card_event", "id": "a/b", "event": {"pick": 1}}]

    server.request("POST", f"api/kernels/{kernel.id}/restart", {})
    second = job_of(server, kernel, make)
    with pytest.raises(Refused, match=r"409.*comm has closed"):
        server.post(f"jobs/{job}/cards/a%2Fb/events", event=1)
    server.post(f"jobs/{second}/cards/a%2Fb/events", event=2)
    assert [each.get("event") for each in heard(kernel)] == [None, 2]

    server.stop()
    server = start_server()
    assert server.get(f"jobs/{job}/cards")["cards"] == [card]
    server.api("DELETE", "jobs")
    with pytest.raises(Refused, match="404"):
        server.get(f"jobs/{job}/cards")


def test_the_side_channel_gives_status_for_its_secret_and_nothing_else(server, kernel):
    variables = json.loads(kernel.run("import json, os; print(json.dumps(dict(os.environ)))"))
    secret = variables["VIGIL_STATUS_SECRET"]
    assert not [value for value in variables.values() if server.token in value]

    def ask(line):
        address = ("127.0.0.1", int(variables["VIGIL_STATUS_PORT"]))
        with socket.create_connection(address) as connection, connection.makefile("rb") as reader:
            connection.sendall(line.encode() + b"\n")
            return reader.readline().decode()

    answer = ask(json.dumps({"type": "status", "secret": secret}))
    assert kernel.id in answer and server.token not in answer
    assert "secret is wrong" in ask(json.dumps({"type": "status", "secret": "é"}))
    assert "Ask for" in ask(json.dumps({"type": "cancel", "secret": secret}))
    assert ask("not JSON") == ""
    with pytest.raises(Refused, match="403"):
        server.api("GET", "status", token=secret)


def test_history_keeps_the_whole_run_within_its_bound():
    series = Series()
    for n in range(10_001):
        series.add(n, n)
        assert len(series.points) <= MAX_POINTS and series.points[-1] == (n, n)
    steps = [n for n, _ in series.points[:-1]]
    assert steps == list(range(0, 10_000, 16))
