"""The order of one client's messages, and of what it hears. test_differential.py has more."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.server import text_of
from support.waiting import until

from jupyterlab_vigil.cli.connection.follower import describe_end
from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.server.transport.coalescing import Coalescer, Delivery

BUTTON = """
import asyncio, comm
order, clicked = [], asyncio.Event()
button = comm.create_comm(target_name='button', comm_id='b')
button.on_msg(lambda message: (order.append('click'), clicked.set()))
"""
CLICK = ("comm_msg", {"comm_id": "b", "data": {}})


def test_a_message_waits_for_earlier_cells_and_they_can_still_be_cancelled(server, kernel):
    kernel.run(BUTTON)
    gate, first, cancelled = kernel.execute_all("input()", "order.append('first')", "1/0")
    kernel.send(*CLICK)
    last = kernel.execute("print(*order)")
    server.execution(last, "queued")
    server.post(f"executions/{server.execution(cancelled, 'queued')['id']}/cancel")
    server.post(f"executions/{server.execution(gate, 'input')['id']}/input", value="")

    assert server.states([first, cancelled, last]) == ["done", "skipped", "done"]
    assert text_of(server.outputs(server.execution(last))) == "first click\n"


def test_a_queued_async_cell_gets_its_widgets_message_once_it_runs(server, kernel):
    kernel.run(BUTTON)
    requests = kernel.execute_all("input()", "await clicked.wait()", "2")
    kernel.send(*CLICK)
    server.execution(kernel.execute("3"), "queued")
    server.post(f"executions/{server.execution(requests[0], 'input')['id']}/input", value="")
    assert server.states(requests) == ["done"] * 3


def test_a_threads_output_stays_with_its_cell_after_a_reload(server, path):
    code = (
        "import ipywidgets, os, threading, time\n"
        "def late():\n"
        f"    while not os.path.exists({path + '.go'!r}): time.sleep(0.01)\n"
        "    print('late', flush=True)\n"
        "threading.Thread(target=late).start()"
    )
    server.write_notebook(path, code)
    kernel = server.kernel(path)
    execution = server.execution(kernel.execute(code, "c0", page="page"))
    kernel.close()

    again = server.connect(kernel.id)
    again.send("kernel_info_request", {})
    again.send("comm_info_request", {})
    control = {"comm_id": "c", "target_name": "jupyter.widget.control", "data": {}}
    again.send("comm_open", control, metadata={"version": "1.0.0"})
    again.send("comm_msg", {"comm_id": "c", "data": {"method": "request_states"}})
    again.reply(again.send("comm_close", {"comm_id": "c", "data": {}}), "status")
    (server.root / f"{path}.go").touch()

    until(lambda: text_of(server.outputs(execution)) == "late\n")
    until(lambda: text_of(server.read_notebook(path).cells[0].outputs) == "late\n")


def test_a_job_is_named_after_the_error_that_stopped_it(server, path):
    server.write_notebook(path, "1/0", "real", "3")
    notebook = server.read_notebook(path)
    notebook.cells[0].metadata.tags = ["raises-exception"]
    job = server.finished(server.post("jobs", path=path, notebook=notebook))
    assert describe_end(job).endswith("NameError: name 'real' is not defined")


def display(kind, mime, number):
    content = {"data": {mime: str(number)}, "transient": {"display_id": "d"}}
    return Message.new("iopub", kind, content)


@pytest.mark.parametrize("kind", ["display_data", "update_display_data"])
@given(st.lists(st.sampled_from(["script", "text", "comm", "stream"])))
def test_in_a_flood_scripts_and_comms_find_the_displays_as_they_would_have(kind, steps):
    makers = {
        "script": lambda n: display(kind, "application/javascript", n),
        "text": lambda n: display("update_display_data", "text/plain", n),
        "comm": lambda n: Message.new("iopub", "comm_msg", {"data": n}),
        "stream": lambda n: Message.new("iopub", "stream", {"name": "stdout", "text": "x"}),
    }

    def effects(messages):
        """Each script and comm message, with what the display showed as it came."""
        shown, seen = None, []
        for message in messages:
            data = message.content.get("data")
            if message.type == "comm_msg" or "application/javascript" in (data or ()):
                seen.append((data, shown))
            shown = data if message.display_id else shown
        return seen, shown

    sent, coalescer = [makers[step](n) for n, step in enumerate(steps)], Coalescer()
    for message in sent:
        coalescer.add(message, Delivery.STOCK)
    assert effects(message for message, _ in coalescer.take()) == effects(sent)
