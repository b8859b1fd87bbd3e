"""What websocket clients get: their replies, one feed, and stock's own rules."""

import asyncio
from types import SimpleNamespace

import pytest
import zmq
from support.server import Refused, text_of
from support.waiting import until
from zmq.eventloop.zmqstream import ZMQStream

from jupyterlab_vigil.core.messages import status_message
from jupyterlab_vigil.server.compat.activity import ActivityRelay

GATED = """
import os, time
for n in range({lines}):
    print(n, flush=True)
    while n == 2 and not os.path.exists({gate!r}): time.sleep(0.01)
"""


def lines(count):
    return "".join(f"{n}\n" for n in range(count))


def sessions_in(messages):
    return {message["header"]["session"] for message in messages}


@pytest.mark.parametrize("v1", [True, False], ids=["binary", "json"])
def test_a_client_that_reconnects_gets_what_it_missed(server, path, v1):
    kernel = server.kernel(v1=v1)
    onlooker = server.connect(kernel.id)
    first, second = kernel.execute_all(GATED.format(lines=10, gate=path), "input('still there?')")
    kernel.printed(first, "2\n")
    kernel.close()
    (server.root / path).touch()
    server.execution(second, "input")

    again = server.connect(kernel.id, v1=v1, session=kernel.session)
    assert again.reply(first)["status"] == "ok"
    assert kernel.text(first) + again.text(first) == onlooker.text(first) == lines(10)
    prompt = again.answer_to(second, "input_request")
    again.send("input_reply", {"value": "yes"}, "stdin", parent=prompt["header"])
    assert again.reply(second)["status"] == "ok"
    assert not onlooker.received(first, "execute_reply")
    assert not onlooker.received(second, "input_request")


@pytest.mark.long
def test_past_the_backlog_replies_are_kept_and_the_gap_is_stated(start_server):
    server = start_server("--Vigil.max_backlog_size=10000", "--Vigil.coalesce=False")
    kernel = server.kernel()
    requests = kernel.execute_all(
        GATED.format(lines=200, gate="go"), GATED.format(lines=200, gate="go")
    )
    kernel.printed(requests[0], "2\n")
    kernel.close()
    (server.root / "go").touch()
    server.execution(requests[1])

    again = server.connect(kernel.id, session=kernel.session)
    assert [again.reply(each)["status"] for each in requests] == ["ok", "ok"]
    assert "Some output was missed" in again.text(requests[0])
    assert again.text(requests[1]).endswith("199\n")
    assert len(sessions_in(kernel.messages + again.messages)) == 1

    # With coalescing off, each of the kernel's messages arrives as it was.
    request = again.execute(GATED.format(lines=200, gate="go"))
    again.reply(request)
    assert len(again.received(request, "stream")) >= 200


@pytest.mark.parametrize("v1", [True, False], ids=["binary", "json"])
def test_what_vigil_answers_for_the_kernel_bears_the_kernels_session(server, v1):
    """A change of session makes JupyterLab drop the displays and comms it has yet to handle."""
    kernel = server.kernel(v1=v1)
    _, skipped = kernel.execute_all("1/0", "2")
    assert kernel.reply(skipped)["status"] == "aborted"

    asking, cancelled = kernel.execute_all("input(); import os; os._exit(1)", "2")
    waiting = server.execution(asking, "input")
    server.post(f"executions/{server.execution(cancelled, 'queued')['id']}/cancel")
    assert kernel.reply(cancelled)["status"] == "aborted"
    kernel.close()

    again = server.connect(kernel.id, v1=v1, session=kernel.session)
    server.post(f"executions/{waiting['id']}/input", value="")
    assert again.reply(asking)["ename"] == "KernelDied"
    # Jupyter's own word of the restart, which may follow, is meant to have that effect.
    end = again.messages.index(again.answer_to(asking, "execute_reply")) + 2
    assert len(sessions_in(kernel.messages + again.messages[:end])) == 1


@pytest.mark.long
def test_subshells_completion_and_buffers_pass_through(server, kernel):
    created = kernel.send("create_subshell_request", {}, "control")
    subshell = kernel.answer_to(created, "create_subshell_reply")["content"]["subshell_id"]
    blocked = kernel.execute("import threading; go = threading.Event(); print('in'); go.wait()")
    kernel.printed(blocked, "in")
    aside = kernel.send(
        "execute_request", {"code": "go.set()", "silent": False}, subshell_id=subshell
    )

    assert kernel.answer_to(aside, "execute_reply")["content"]["status"] == "ok"
    assert server.execution(blocked)["state"] == "done"
    assert sum(job["kernel_id"] == kernel.id for job in server.get("status")["jobs"]) == 1

    completing = kernel.send("complete_request", {"code": "threadi", "cursor_pos": 7})
    assert "threading" in kernel.reply(completing, "complete_reply")["matches"]
    older = server.connect(kernel.id, v1=False)
    opening = kernel.execute(
        "import comm; c = comm.create_comm(target_name='x', buffers=[b'\\xff'])"
    )
    for client in (kernel, older):
        assert [bytes(each) for each in client.answer_to(opening, "comm_open")["buffers"]] == [
            b"\xff"
        ]


def test_a_first_connection_does_not_wait_for_the_running_cell(server, path):
    job = server.post("jobs", path=path, code="input()")
    server.execution(job["executions"][0]["id"], "input")
    kernel = server.connect(job["kernel_id"], timeout=20)
    assert kernel.wait(lambda message: message["msg_type"] == "status")["content"] == {
        "execution_state": "busy"
    }


def test_malformed_messages_are_ignored(server, kernel):
    for junk in (b"", b"\xff" * 64, (3).to_bytes(8, "little") + b"\0" * 40):
        kernel.socket.send_binary(junk)
    kernel.socket.send("[")
    assert kernel.run("print(1)") == "1\n"


@pytest.mark.long
def test_a_flood_of_prints_keeps_every_line_and_the_traceback(server, kernel):
    request = kernel.execute("for i in range(20000): print(i, flush=True)\n1/0")
    assert kernel.reply(request)["status"] == "error"
    assert kernel.text(request) == lines(20000)
    assert kernel.received(request, "error")[0]["ename"] == "ZeroDivisionError"
    assert text_of(server.outputs(server.execution(request))) == lines(20000)


@pytest.mark.long
def test_only_a_vigil_page_gets_shortened_output_and_the_log_has_all(server, kernel):
    # The million lines of the benchmark, made beforehand so that they flood on a slow machine too.
    code = (
        'parts = ["\\n".join(f"{k*10**5+i} " + "x"*40 for i in range(10**5)) for k in range(10)]\n'
        "for part in parts: print(part, flush=True)"
    )
    request = kernel.execute(code, page="page")
    kernel.reply(request)
    execution = server.execution(request)
    whole = "".join(f"{i} {'x' * 40}\n" for i in range(10**6))
    head, gap, tail = server.outputs(execution)

    assert whole.startswith(head["text"])
    assert whole.endswith("\n" + tail["text"])
    assert execution["omitted"] == len(whole) - len(head["text"]) - len(tail["text"])
    assert f"{execution['omitted']:,} characters left out" in gap["data"]["text/plain"]
    assert len(kernel.text(request)) <= 5_000_000
    assert whole.startswith(kernel.text(request))
    assert server.get(f"executions/{execution['id']}/log") == whole


def test_an_endless_flood_can_be_stopped(server, kernel):
    request = kernel.execute("while True: print('x' * 1000)", page="page")
    until(lambda: server.execution(request, "running")["shortened"])
    server.request("POST", f"api/kernels/{kernel.id}/interrupt", {})
    assert server.execution(request)["state"] == "interrupted"


def test_the_servers_rules_on_messages_hold(start_server):
    server = start_server(
        config="c.MappingKernelManager.allowed_message_types = ['execute_request']\n"
        "c.MappingKernelManager.allow_tracebacks = False\n"
        "c.MappingKernelManager.traceback_replacement_message = 'Ask an admin'\n"
        "c.ZMQChannelsWebsocketConnection.iopub_data_rate_limit = 1000\n"
        "c.Vigil.max_queue_length = 2\n"
    )
    kernel = server.kernel()
    completing = kernel.send("complete_request", {"code": "a", "cursor_pos": 1})
    failing = kernel.execute("print('x' * 10_000, flush=True); {}['sec' + 'ret']")
    kernel.reply(failing)
    execution = server.execution(failing)

    assert not kernel.received(completing, "complete_reply")
    assert "IOPub data rate exceeded" in kernel.text(failing)
    assert kernel.received(failing, "error")[0]["traceback"] == ["Ask an admin"]
    assert "secret" not in str([kernel.messages, execution, server.outputs(execution)])

    asking, *_, refused = [kernel.execute("input()") for _ in range(4)]
    assert "2 requests already wait" in kernel.reply(refused)["evalue"]
    with pytest.raises(Refused, match="403.*input_reply"):
        server.post(f"executions/{server.execution(asking, 'input')['id']}/input", value="")


def test_jupyters_own_record_of_activity_stays_true(server, kernel):
    def model():
        return server.request("GET", f"api/kernels/{kernel.id}")

    for _ in range(2):
        before = model()["last_activity"]
        request = kernel.execute("input()")
        waiting = server.execution(request, "input")
        assert model()["execution_state"] == "busy"
        assert model()["last_activity"] > before
        server.post(f"executions/{waiting['id']}/input", value="")
        kernel.reply(request)
        assert model()["execution_state"] == "idle"
        server.request("POST", f"api/kernels/{kernel.id}/restart", {})


def test_jupyters_own_subscription_never_gets_a_message_twice():
    """It would log a "Duplicate Signature". Once the link is closed, it is on its own again."""

    async def play(kernel, subscriber):
        recorded, status = [], status_message("busy", {"msg_type": "kernel_info_request"})
        stream = ZMQStream(subscriber)
        stream.on_recv(recorded.append)
        relay = ActivityRelay(SimpleNamespace(_activity_stream=stream))
        for frame in (b"both have it", b"after"):
            while kernel.recv() != b"\1":
                pass
            kernel.send(frame)
            subscriber.poll()
            if not recorded:
                relay.relay(status, [frame])
            stream.flush()
            relay.close()
        stream.close()
        return recorded

    with zmq.Context() as context, context.socket(zmq.XPUB) as kernel:
        kernel.bind("inproc://iopub")
        subscriber = context.socket(zmq.SUB)
        subscriber.connect("inproc://iopub")
        subscriber.subscribe(b"")
        assert asyncio.run(play(kernel, subscriber)) == [[b"both have it"], [b"after"]]


FAULTS = """
import os, time
from jupyterlab_vigil.server.execution import intake
from jupyterlab_vigil.server.execution import recorder
from jupyterlab_vigil.server.execution import router
from jupyterlab_vigil.server.takeover import link

def break_while(owner, name, flag):
    works = getattr(owner, name)
    setattr(owner, name, lambda *args: 1 / 0 if os.path.exists(flag) else works(*args))

break_while(recorder.OutputRecorder, "record", "recorder")
break_while(intake.Intake, "take", "intake")
break_while(link.KeeperLink, "__init__", "link")

def from_kernel(self, message, works=router.Router.from_kernel):
    while os.path.exists("blocked") and message.type == "stream":
        time.sleep(0.01)
    works(self, message)

router.Router.from_kernel = from_kernel
"""


def test_no_fault_of_vigils_keeps_a_cell_from_running(start_server):
    server = start_server(config=FAULTS)
    for count, part in enumerate(("recorder", "intake", "link"), 1):
        (server.root / part).touch()
        kernel = server.kernel()
        assert [kernel.run(f"print({n})") for n in range(2)] == ["0\n", "1\n"]
        (server.root / part).unlink()
        assert len(server.get("status")["notices"]) == server.log.count("Vigil failed to") == count

    # Nor is anything lost while the event loop stands still.
    kernel = server.kernel()
    (server.root / "blocked").touch()
    code = "for n in range(6000): print(n, flush=True)\n__import__('os').remove('blocked')"
    assert kernel.run(code) == lines(6000)

    # Nor is a large output, and the log has the text of a flood.
    (server.root / "blocked").touch()
    code = "for n in range(150): print('x' * 10**6, flush=True)\n__import__('os').remove('blocked')"
    request = kernel.execute(code + "; 1/0", page="page")
    assert kernel.reply(request)["ename"] == "ZeroDivisionError"
    execution = server.execution(request)
    assert server.outputs(execution)[-1]["ename"] == "ZeroDivisionError"
    assert (execution["notice"], execution["dropped"]) == (None, 0)
    assert len(server.get(f"executions/{execution['id']}/log")) == 150 * (10**6 + 1)
