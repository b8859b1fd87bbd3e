"""A real kernel that is made to lose messages and send bad frames."""

import pytest

SABOTAGE = """
kernel = get_ipython().kernel
send = kernel.session.send

def lose(*kinds):
    cell = kernel.get_parent()["header"]["msg_id"]
    def lossy(stream, kind, content=None, parent=None, *args, **kwargs):
        name = content.get("execution_state") if kind == "status" else kind
        if name in kinds and parent["header"]["msg_id"] == cell:
            return kernel.session.msg(kind, content)
        return send(stream, kind, content, parent, *args, **kwargs)
    kernel.session.send = lossy

def garble(times):
    for _ in range(times):
        kernel.iopub_socket.send_multipart([b"junk", b"<IDS|MSG>", b"forged", b"{", b"", b"", b""])
"""


@pytest.fixture
def kernel(kernel):
    kernel.run(SABOTAGE + "kept = 1")
    return kernel


@pytest.mark.parametrize(
    ("code", "state", "cause"),
    [
        ("lose('idle')", "done", None),
        ("lose('idle'); 1/0", "error", "ZeroDivisionError: division by zero"),
        ("lose('execute_reply')", "done", "The kernel's reply was lost; it had reported no error"),
        ("lose('execute_reply'); 1/0", "error", "ZeroDivisionError: division by zero"),
        ("garble(3)", "done", None),
    ],
)
def test_it_recovers_without_touching_the_kernel(server, kernel, code, state, cause):
    request = kernel.execute(code)
    assert kernel.reply(request)["status"] == ("ok" if state == "done" else "error")
    execution = server.execution(request)
    assert (execution["state"], execution["cause"]) == (state, cause)
    assert kernel.run("print(kept)") == "1\n"
    assert len(kernel.received(request, "execute_reply")) == 1


@pytest.mark.long
def test_with_both_lost_the_queue_does_not_stall(server, kernel):
    first, second = kernel.execute_all("lose('idle', 'execute_reply')", "2")
    execution = server.execution(first)
    assert execution["state"] == "lost"
    assert "reply was lost" in execution["cause"]
    assert server.execution(second)["state"] == "skipped"
    assert kernel.run("print(kept)") == "1\n"


def test_a_fourth_fault_ends_the_execution(server, kernel):
    execution = server.execution(kernel.execute("import time; garble(4); time.sleep(2)"))
    assert execution["state"] == "lost"
    assert "after 3 recoveries (bad frame on iopub" in execution["cause"]
    assert kernel.run("print(kept)") == "1\n"


def test_the_sentinel_does_not_end_an_async_cell(server, kernel):
    request = kernel.execute("import asyncio; garble(1); await asyncio.sleep(2); print('end')")
    execution = server.execution(request)
    assert (execution["state"], execution["last_line"]) == ("done", "end")


def test_a_check_on_a_running_cell_fires_no_hook(server, kernel):
    kernel.run("fired = []; get_ipython().events.register('post_execute', lambda: fired.append(1))")
    kernel.run("import time; garble(1); time.sleep(0.5)")
    assert kernel.run("print(len(fired))") == "2\n"
