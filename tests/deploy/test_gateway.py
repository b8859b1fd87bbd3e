"""Kernels at a real Jupyter Kernel Gateway, reached through a relay that the tests can cut."""

import pytest
from relay import Relay
from support.gateway import TOKEN, Gateway
from support.server import Server, text_of
from support.waiting import until

FOREVER = "import time; print('began', flush=True); time.sleep(600)"
MISSING = "some output may be missing"


def through(relay):
    return f"--gateway-url={relay.url}", f"--GatewayClient.auth_token={TOKEN}"


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    gateway = Gateway(tmp_path_factory.mktemp("gateway"))
    yield gateway
    gateway.kill()


@pytest.fixture(scope="module")
def shared_relay(gateway):
    relay = Relay(gateway.port)
    yield relay
    relay.close()


@pytest.fixture(scope="module")
def shared_server(shared_relay, tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("server"), *through(shared_relay))
    yield server
    server.stop()


@pytest.fixture
def relay(shared_relay, server):
    yield shared_relay
    shared_relay.mend()


class Gate:
    """Holds a cell until the test lets it go on."""

    def __init__(self, folder):
        self._file = folder / "gate"
        self.code = (
            f"import os, time\nwhile not os.path.exists({str(self._file)!r}): time.sleep(0.02)\n"
        )

    def open(self):
        self._file.touch()


def wait_for_outage(server, down=True):
    until(lambda: any("gateway" in each for each in server.get("status")["notices"]) == down)


def test_what_cannot_be_known_reads_as_unknown(server, kernel):
    assert kernel.run("print(6 * 7)") == "42\n"
    (report,) = server.get("status")["kernels"]
    assert (report["alive"], report["language"]) == (True, "python")
    assert [report[key] for key in ("pid", "memory", "cpu")] == [None] * 3


def test_the_queue_cancels_one_cell_and_empties_after_an_error(server, kernel, tmp_path):
    gate = Gate(tmp_path)
    ids = kernel.execute_all(gate.code + "kept = 1", "del kept", "print(kept)", "1/0", "2")
    server.post(f"executions/{server.execution(ids[1], 'queued')['id']}/cancel")
    gate.open()
    assert server.states(ids) == ["done", "skipped", "done", "error", "skipped"]
    assert kernel.reply(ids[4])["status"] == "aborted"
    assert kernel.text(ids[2]) == "1\n"


def test_deadlines_and_outputs_with_no_browser(server, path):
    server.write_notebook(path, "print('one'); 1", FOREVER, "3")
    job = server.finished(server.post("jobs", path=path, timeout=3))
    assert [each["state"] for each in job["executions"]] == ["done", "timeout", "skipped"]
    cells = server.read_notebook(path).cells
    assert [text_of(cell.outputs) for cell in cells] == ["one\n", "began\n", ""]


def test_output_reaches_the_file_after_the_client_has_left(server, path, tmp_path):
    gate = Gate(tmp_path)
    code = f"print('before', flush=True)\n{gate.code}for i in range(5000): print(i, flush=True)"
    server.write_notebook(path, code)
    kernel = server.kernel(path)
    kernel.printed(kernel.execute(code, "c0"), "before")
    kernel.close()
    gate.open()
    expected = "before\n" + "".join(f"{i}\n" for i in range(5000))
    until(lambda: text_of(server.read_notebook(path).cells[0].outputs) == expected)


def test_prompts_control_messages_and_subshells(server, kernel):
    asking = kernel.execute("print(input('colour? '))")
    server.post(f"executions/{server.execution(asking, 'input')['id']}/input", value="red")
    kernel.printed(asking, "red")

    server.execution(kernel.execute(FOREVER), "running")
    creating = kernel.send("create_subshell_request", {}, "control")
    subshell = kernel.answer_to(creating, "create_subshell_reply")["content"]["subshell_id"]
    beside = kernel.send("execute_request", {"code": "1", "silent": False}, subshell_id=subshell)
    assert kernel.reply(beside)["status"] == "ok"


def test_buffers_and_large_messages_pass_both_ways(server, kernel):
    kernel.run(
        "import comm\n"
        "def echo(channel, message):\n"
        "    channel.send({}, buffers=[bytes(message['buffers'][0])[::-1], b'!'])\n"
        "comm.get_comm_manager().register_target('echo', echo)"
    )
    content = {"comm_id": "c", "target_name": "echo", "data": {}}
    opening = kernel.send("comm_open", content, buffers=[b"\x00\xff\x80"])
    assert kernel.answer_to(opening, "comm_msg")["buffers"] == [b"\x80\xff\x00", b"!"]

    showing = kernel.execute("display({'image/png': 'A' * 12_000_000}, raw=True)")
    assert len(kernel.answer_to(showing, "display_data")["content"]["data"]["image/png"]) > 10**7
    assert server.execution(showing)["cause"] is None


def test_a_crash_reads_died_and_the_next_cell_runs(server, kernel):
    ids = kernel.execute_all("import os; os._exit(7)", "1")
    assert server.states(ids) == ["died", "skipped"]
    assert "unknown" in server.execution(ids[0])["cause"]
    assert kernel.run("print('again')") == "again\n"


@pytest.mark.parametrize("where", ["here", "at the gateway"])
def test_a_restart_empties_the_queue(server, gateway, kernel, where):
    deaf = "import signal; signal.signal(2, signal.SIG_IGN); old = 1\n"
    ids = kernel.execute_all(deaf + FOREVER, "1")
    kernel.printed(ids[0], "began")
    if where == "here":
        server.request("POST", f"api/kernels/{kernel.id}/restart")
    else:
        gateway.request("POST", f"{kernel.id}/restart")
    assert server.states(ids) == ["interrupted", "skipped"]
    assert kernel.run("print('old' in dir())") == "False\n"


def test_a_kernel_deleted_at_the_gateway_leaves_the_list(server, gateway, kernel):
    kernel.run("1")
    gateway.request("DELETE", kernel.id)
    until(lambda: not server.get("status")["kernels"])


def test_a_cell_outlives_many_drops_and_its_queue_goes_on(server, relay, kernel, tmp_path):
    gate = Gate(tmp_path)
    ids = kernel.execute_all(f"print('a', flush=True)\n{gate.code}print('b')", "print('c')")
    kernel.printed(ids[0], "a")
    for _ in range(5):
        relay.cut()
        wait_for_outage(server)
        relay.mend()
        wait_for_outage(server, down=False)
    gate.open()
    assert server.states(ids) == ["done", "done"]
    first, second = map(server.execution, ids)
    assert MISSING in first["cause"] and second["cause"] is None
    assert text_of(server.outputs(first)) == "a\nb\n"


def test_what_the_gateway_kept_during_an_outage_arrives(server, relay, gateway, kernel, tmp_path):
    gate = Gate(tmp_path)
    request = kernel.execute(f"print('a', flush=True)\n{gate.code}print('b'); 1/0")
    kernel.printed(request, "a")
    relay.cut()
    until(lambda: gateway.request("GET", kernel.id)["connections"] == 0)
    gate.open()
    until(lambda: gateway.request("GET", kernel.id)["execution_state"] == "idle")
    relay.mend()
    assert kernel.reply(request)["ename"] == "ZeroDivisionError"
    assert kernel.text(request) == "a\nb\n"


def test_an_outcome_lost_in_a_silent_drop_says_so(server, relay, kernel, tmp_path):
    gate = Gate(tmp_path)
    ids = kernel.execute_all(f"print('a', flush=True)\n{gate.code}print('b')", "1")
    kernel.printed(ids[0], "a")
    relay.swallow()
    gate.open()
    assert server.states(ids) == ["lost", "skipped"]
    lost = server.execution(ids[0])
    assert "outcome is unknown" in lost["cause"] and MISSING in lost["notice"]
    assert kernel.run("print('again')") == "again\n"


def test_a_deadline_that_passed_in_an_outage_is_enforced_after_it(server, relay, kernel):
    request = kernel.execute(FOREVER, timeout=600)
    running = server.execution(request, "running")
    relay.cut()
    wait_for_outage(server)
    server.api("PATCH", f"executions/{running['id']}", {"timeout": 0.1})
    until(lambda: server.execution(request, "running")["unresponsive"])
    relay.mend()
    assert server.execution(request)["state"] == "timeout"


def test_cells_wait_out_an_outage_and_can_be_cancelled(server, relay, kernel):
    kernel.run("kept = 1")
    relay.cut()
    wait_for_outage(server)
    ids = kernel.execute_all("del kept", "print(kept)")
    server.post(f"executions/{server.execution(ids[0], 'queued')['id']}/cancel")
    relay.mend()
    assert server.states(ids) == ["skipped", "done"]


def test_no_job_waits_for_ever_for_a_gateway(start_server, relay):
    server = start_server(*through(relay), "--Vigil.gateway_timeout=1")
    kernel = server.kernel()
    ids = kernel.execute_all(FOREVER, "1")
    kernel.printed(ids[0], "began")
    relay.cut()
    assert server.states(ids) == ["lost", "skipped"]
    assert "could not be reached for 1s" in server.execution(ids[0])["cause"]


def test_the_culler_spares_a_silent_cell_and_takes_an_idle_kernel(start_server, relay, path):
    culling = ("cull_idle_timeout=3", "cull_interval=1", "cull_busy=True")
    server = start_server(*through(relay), *(f"--MappingKernelManager.{each}" for each in culling))
    kernel = server.kernel(path)
    request = kernel.execute("import time; time.sleep(8)")
    server.execution(request, "running")
    kernel.close()
    assert server.execution(request)["state"] == "done"
    until(lambda: not server.get("status")["kernels"])
