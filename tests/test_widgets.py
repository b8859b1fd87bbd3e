"""The server's mirror of widgets, against what the kernel and nbclient say."""

import json
import re

import nbclient
import nbconvert
import pytest
from support.command import Shell, gate
from support.server import RIGHTS_BY_TOKEN, text_of
from support.waiting import until
from support.widgets import ask_for_states, named, saved_models, saved_states, states_for

MANY = """import ipywidgets as w
slider, text = w.IntSlider(3, description="n"), w.Text("a")
image, out, gone = w.Image(value=b"old"), w.Output(), w.Button()
link = w.jslink((slider, "value"), (w.IntText(), "value"))
display(w.VBox([slider, text, image, out]))
slider.value, image.value, slider.layout.width = 7, b"\\x00new", "50%"
gone.close()
with out: print("inside")
"""
BAR = "import ipywidgets as w\nbar = w.IntProgress(max=10, description='Rows')\ndisplay(bar)\n"


def blocked(kernel, code, name):
    request = kernel.execute(f"{code}\nprint('ready', flush=True)\n{gate(name)}")
    kernel.printed(request, "ready")
    return request


def set_value(client, model_id, **state):
    data = {"method": "update", "state": state, "buffer_paths": []}
    return client.send("comm_msg", {"comm_id": model_id, "data": data})


def widget_messages(client, method):
    messages = [each["content"] for each in list(client.messages) if each["msg_type"] == "comm_msg"]
    return [each["data"] for each in messages if each["data"].get("method") == method]


@pytest.mark.parametrize("v1", [True, False])
def test_a_busy_kernel_is_answered_for_as_it_would_answer(server, path, v1):
    kernel = server.kernel()
    request = blocked(kernel, MANY, path)
    kernel.close()
    page = server.connect(kernel.id, v1=v1)
    [text_id] = [key for key, each in states_for(page).items() if each.get("value") == "a"]
    set_value(page, text_id, value="typed")
    mirrored = states_for(page)
    assert named(mirrored, "Image")[0]["value"] == b"\x00new"
    listing = page.send("comm_info_request", {"target_name": "jupyter.widget"})
    assert page.reply(listing, "comm_info_reply")["comms"].keys() == mirrored.keys()
    asked = page.send("comm_msg", {"comm_id": text_id, "data": {"method": "request_state"}})
    assert page.reply(asked, "comm_msg")["data"]["state"] == mirrored[text_id]
    assert server.execution(request, "running")

    (server.root / path).touch()
    assert text_of(server.outputs(server.execution(request))) == "ready\n"
    assert page.run("print(text.value, out.outputs[0]['text'])") == "typed inside\n\n"
    assert states_for(page) == mirrored


def test_an_output_widget_moves_for_a_page_that_did_not_run_its_cell(server, kernel, path):
    code = "import ipywidgets; out = ipywidgets.Output()"
    kernel.printed(
        kernel.execute(
            f"{code}; print('made')\n{gate(path)}with out: print('late')\n{gate('never')}"
        ),
        "made",
    )
    page, plain = server.connect(kernel.id), server.connect(kernel.id)
    assert named(states_for(page), "Output")[0]["outputs"] == []
    (server.root / path).touch()

    def outputs_for(client):
        return [
            each["state"]["outputs"]
            for each in widget_messages(client, "update")
            if "outputs" in each["state"]
        ]

    assert text_of(until(lambda: outputs_for(page))[-1]) == "late\n"
    assert outputs_for(plain) == outputs_for(kernel) == []


def test_a_flood_passes_the_rate_limiter_merged_and_in_order(start_server):
    server = start_server("--ZMQChannelsWebsocketConnection.iopub_msg_rate_limit=50")
    kernel = server.kernel()
    kernel.run(BAR)
    states_for(kernel)
    flood = (
        "bar.max = 3000\nfor n in range(1, 3001):\n  bar.value = n\n  if n % 10 == 0: bar.send(n)"
    )
    assert kernel.run(flood) == ""
    value, customs = 0, []
    for data in (
        each["content"]["data"] for each in kernel.messages if each["msg_type"] == "comm_msg"
    ):
        value = data.get("state", {}).get("value", value)
        customs += [(data["content"], value)] if data["method"] == "custom" else []
    assert customs == [(n, n) for n in range(10, 3001, 10)]
    assert len(widget_messages(kernel, "update")) < 2000


#: Every update is held as in a large flood, which a slow machine could not bring about.
LONG_HOLDS = """
from jupyterlab_vigil.server.transport import pace
pace._BURST, pace._RATE, pace._SHORT_HOLD = 0, 0, 2
"""


def move_a_bar(kernel, then):
    kernel.run("import ipywidgets as w, time; bar = w.IntText()")
    states_for(kernel)
    return kernel.execute(f"for n in range(1, 101): bar.value = n; time.sleep(0.002)\n{then}")


def is_last_move(message):
    return message["content"].get("data", {}).get("state") == {"value": 100}


def test_the_end_of_a_held_flood_comes_though_the_kernel_says_no_more(start_server):
    kernel = start_server(config=LONG_HOLDS).kernel()
    move_a_bar(kernel, gate("never"))
    kernel.wait(is_last_move)
    assert len(widget_messages(kernel, "update")) < 100


def test_the_end_of_a_held_flood_comes_before_the_kernels_death(start_server):
    kernel = start_server(config=LONG_HOLDS).kernel()
    # The kernel sends from a thread of its own, which the pause lets finish.
    request = move_a_bar(kernel, "print(flush=True); time.sleep(0.5); import os; os._exit(1)")
    reply = kernel.answer_to(request, "execute_reply")
    assert any(map(is_last_move, kernel.messages[: kernel.messages.index(reply)]))
    assert len(widget_messages(kernel, "update")) < 100


@pytest.mark.long
def test_past_the_bound_the_kernel_answers_and_a_notice_says_so(start_server):
    server = start_server("--Vigil.max_widget_size=100000")
    kernel = server.kernel("big.ipynb")
    kernel.run("import ipywidgets as w; shared = w.Layout()")
    kernel.run("for _ in range(50): w.Image(value=bytes(10_000), layout=shared).close()")
    assert server.get("status")["notices"] == []

    request = blocked(kernel, "large = w.Image(value=bytes(200_000))", "go")
    [notice] = server.get("status")["notices"]
    assert "big.ipynb" in notice and "max_widget_size" in notice
    asked = ask_for_states(kernel)
    (server.root / "go").touch()
    answer = kernel.answer_to(asked, "comm_msg")
    assert kernel.messages.index(answer) > kernel.messages.index(
        kernel.answer_to(request, "status", lambda content: content["execution_state"] == "idle")
    )
    assert len(named(states_for(kernel, asked), "Image")[0]["value"]) == 200_000
    server.request("POST", f"api/kernels/{kernel.id}/restart", {})
    until(lambda: not server.get("status")["notices"])


def without_ids(models):
    texts = (json.dumps(each, sort_keys=True) for each in models.values())
    return sorted(re.sub(r"IPY_MODEL_\w+", "id", text) for text in texts)


def test_a_job_saves_the_state_as_nbclient_does(server, path, monkeypatch):
    # nbclient hangs if a cell's reply comes just as it sends this, which its saved state can spare.
    monkeypatch.setattr("nbclient.output_widget.OutputWidget.send", lambda *args: None)
    server.write_notebook(path, MANY.replace("gone.close()", ""), "slider.value = 9")
    expected = nbclient.execute(server.read_notebook(path))
    for _ in range(2):
        server.finished(server.post("jobs", path=path))
        saved = server.read_notebook(path)
        assert without_ids(saved_models(saved)) == without_ids(saved_models(expected))
    page, _ = nbconvert.HTMLExporter().from_notebook_node(saved)
    assert "application/vnd.jupyter.widget-view+json" in page and "IntSliderModel" in page


@pytest.mark.long
def test_the_state_of_other_cells_stays_and_can_be_left_out(server, path):
    secret = "import ipywidgets as w; w.Password('hunter' + '2')"
    server.write_notebook(
        path, f"{BAR}link = w.jslink((bar, 'value'), (w.IntText(), 'value'))", secret
    )
    server.finished(server.post("jobs", path=path))
    server.shut_down_kernels()
    server.finished(server.post("jobs", path=path, cells=[1]))
    states = saved_states(server.read_notebook(path))
    assert [len(named(states, name)) for name in ("IntProgress", "Link", "Password")] == [1, 1, 1]
    assert "hunter2" not in (server.root / path).read_text()

    shell = Shell(server.env, server.root)
    shell("run", path, "--no-widget-state").ends()
    shell.close()
    assert "widgets" not in server.read_notebook(path).metadata


@pytest.mark.parametrize("is_on", [True, False])
def test_a_page_s_run_is_saved_by_its_own_setting(server, path, is_on):
    code = f"{BAR}print('ready', flush=True)\n{gate(path + '-go')}bar.value = 10"
    server.write_notebook(path, code)
    kernel, events = server.kernel(path), server.events()
    events.open(path, saves_widgets=not is_on)
    request = kernel.execute(code, "c0", page="page", path=path)
    kernel.printed(request, "ready")
    events.open(path, saves_widgets=is_on)
    server.close_clients()
    (server.root / f"{path}-go").touch()
    server.finished({"id": server.execution(request)["job_id"]})
    saved = server.read_notebook(path)
    assert len(saved.cells[0].outputs) == 2
    assert [each["value"] for each in named(saved_states(saved), "IntProgress")] == [10] * is_on


@pytest.mark.long
def test_summaries_outlive_the_kernel_and_rights_hold(start_server):
    server = start_server(config=RIGHTS_BY_TOKEN)
    bars = """from tqdm.notebook import tqdm
for leave in True, False: list(tqdm(range(3), 'Epoch', leave=leave))"""
    server.write_notebook("a.ipynb", f"{BAR}{bars}", "bar.value = 4")
    job = server.finished(server.post("jobs", path="a.ipynb"))
    route = f"executions/{job['executions'][0]['id']}/outputs"
    assert len(server.get(route)["widgets"]["live"]) == 2
    assert server.api("GET", route, token="without-execute-kernels")["widgets"]["live"] == []
    server.stop()

    widgets = start_server().get(route)["widgets"]
    rows, epoch, closed = widgets["summaries"].values()
    assert (widgets["live"], rows, closed) == ([], "Rows: 4 of 10", None)
    assert epoch.startswith("Epoch: 100% 3/3 [")


def test_a_forbidden_message_type_is_not_answered(start_server):
    allowed = "c.MappingKernelManager.allowed_message_types = ['execute_request']"
    server = start_server(config=allowed)
    kernel = server.kernel()
    request = blocked(kernel, BAR, "go")
    asked = ask_for_states(kernel)
    execution = server.execution(request, "running")
    assert server.get(f"executions/{execution['id']}/outputs")["widgets"]["live"] == []
    (server.root / "go").touch()
    kernel.run("1")
    assert kernel.received(asked, "comm_msg") == []
