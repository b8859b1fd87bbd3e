"""jupyter-ui-poll on ipykernel 6: a cell that takes shell messages while it runs."""

import pytest

POLLS = """
import comm, time
from jupyter_ui_poll import ui_events
clicks = []
button.on_msg(clicks.append)
until = time.monotonic() + {seconds}
with ui_events() as poll:
    print('polling', flush=True)
    while time.monotonic() < until and not clicks:
        poll(10)
        time.sleep(0.05)
print('end', len(clicks))
"""


@pytest.fixture
def kernel(kernel):
    kernel.run("import comm; button = comm.create_comm(target_name='button', comm_id='b')")
    return kernel


def test_a_silent_cell_that_polls_runs_to_its_end(server, kernel):
    polling, behind = kernel.execute_all(POLLS.format(seconds=15), "print('next')")
    execution = server.execution(polling)
    assert (execution["state"], execution["cause"]) == ("done", None)
    assert execution["last_line"] == "end 0"
    assert server.execution(behind)["last_line"] == "next"
    assert len(kernel.received(polling, "status")) == 2


def test_it_gets_a_click_from_behind_a_queued_cell(server, kernel):
    requests = kernel.execute_all(POLLS.format(seconds=600), "2")
    kernel.printed(requests[0], "polling")
    kernel.send("comm_msg", {"comm_id": "b", "data": {}})
    assert server.states(requests) == ["done", "done"]
    assert server.execution(requests[0])["last_line"] == "end 1"
