"""One pass through a real gateway. tests/deploy/test_gateway.py has the link's failures."""

import pytest
from support.gateway import TOKEN, Gateway
from support.server import text_of


@pytest.fixture
def gateway(tmp_path_factory):
    gateway = Gateway(tmp_path_factory.mktemp("gateway"))
    yield gateway
    gateway.kill()


def test_cells_prompts_deadlines_jobs_and_a_restart(gateway, start_server, path):
    url = f"http://127.0.0.1:{gateway.port}"
    server = start_server(f"--gateway-url={url}", f"--GatewayClient.auth_token={TOKEN}")
    server.write_notebook(path, "print(answer)")
    kernel = server.kernel(path)

    asking, defining = kernel.execute_all("answer = input()", "later = 1")
    inspecting = kernel.send("inspect_request", {"code": "later", "cursor_pos": 5}, msg_id=7)
    prompt = kernel.answer_to(asking, "input_request")
    # Jupyter's culler goes by this model, in which Vigil's own link must not count.
    [model] = server.request("GET", "api/kernels")
    assert (model["execution_state"], model["connections"]) == ("busy", 1)
    kernel.send("input_reply", {"value": "42"}, "stdin", parent=prompt["header"])
    assert kernel.reply(inspecting, "inspect_reply")["found"]
    overdue = kernel.execute_all("import time; time.sleep(600)", "2", timeout=1)
    assert server.states([asking, defining, *overdue]) == ["done", "done", "timeout", "skipped"]

    kernel.close()
    assert server.finished(server.post("jobs", path=path))["state"] == "done"
    assert text_of(server.read_notebook(path).cells[0].outputs) == "42\n"

    server.request("POST", f"api/kernels/{kernel.id}/restart", {})
    assert server.connect(kernel.id).run("print('answer' in dir())") == "False\n"
    assert server.get("status")["notices"] == []
