"""What state an execution ends in, on a real kernel."""

import uuid
from datetime import datetime

import pytest
from support.server import Refused, text_of

SLEEP = "import time; print('asleep', flush=True); time.sleep(100)"


def states(server, requests):
    return [server.execution(each)["state"] for each in requests]


@pytest.mark.parametrize("v1", [True, False], ids=["binary", "json"])
def test_an_execution_goes_through_its_states(server, path, v1):
    events = server.events()
    kernel = server.kernel(path, v1=v1)
    request = kernel.execute("print('a'); input('b?'); 6 * 7", cell_id="one")
    prompt = kernel.answer_to(request, "input_request")
    kernel.send("input_reply", {"value": "c"}, "stdin", parent=prompt["header"])

    assert kernel.reply(request)["status"] == "ok"
    execution = server.execution(request)
    job = server.get(f"jobs/{execution['job_id']}")
    assert (job["state"], job["path"], job["kernel_id"]) == ("done", path, kernel.id)
    assert (execution["cell_id"], execution["execution_count"]) == ("one", 1)
    times = [
        datetime.fromisoformat(execution[f"{key}_at"]) for key in ("queued", "started", "ended")
    ]
    assert times == sorted(times)
    assert all(each.tzinfo for each in times)
    outputs = server.outputs(execution)
    assert text_of(outputs) == "a\nb? c\n"
    assert outputs[-1]["data"] == {"text/plain": "42"}

    events.next("job", lambda event: event["job"]["state"] == "done")
    seen = [event["execution"]["state"] for event in events.of_type("execution")]
    steps = [state for at, state in enumerate(seen) if seen[at - 1 : at] != [state]]
    assert steps == ["queued", "running", "input", "running", "done"]
    lines = [line for line in server.log.splitlines() if execution["id"] in line]
    assert len(lines) == len(steps)


def test_only_the_reply_tells_the_outcome(server, kernel):
    magic = server.execution(kernel.execute("%nosuchmagic"))
    assert magic["state"] == "error"
    assert "nosuchmagic" in magic["cause"]
    shown = kernel.execute("try: 1/0\nexcept Exception: get_ipython().showtraceback()")
    assert server.execution(shown)["state"] == "done"


def test_an_error_skips_what_waits_whatever_its_job(server, kernel):
    first = kernel.execute("input(); 1/0")
    second = kernel.execute("open('model', 'w')")
    server.execution(second, "queued")
    server.post(f"executions/{server.execution(first, 'input')['id']}/input", value="")

    assert states(server, [first, second]) == ["error", "skipped"]
    assert kernel.reply(second)["status"] == "aborted"
    assert kernel.run("print(1)") == "1\n"
    assert not (server.root / "model").exists()


def test_what_still_arrives_of_a_stopped_job_is_skipped(server, kernel):
    job = uuid.uuid4().hex
    kernel.reply(kernel.execute("1/0", job=job))
    assert server.execution(kernel.execute("1", job=job))["state"] == "skipped"
    assert server.get(f"jobs/{job}")["state"] == "error"


def test_an_expected_error_lets_the_job_go_on(server, kernel):
    job = uuid.uuid4().hex
    requests = [
        kernel.execute("1/0", content={"stop_on_error": False}, job=job),
        kernel.execute("2", job=job),
    ]
    assert states(server, requests) == ["error", "done"]
    assert server.get(f"jobs/{job}")["state"] == "done"


def test_cancelling_a_queued_cell_skips_it_alone(server, kernel):
    requests = kernel.execute_all("input(); kept = 1", "del kept", "print(kept)")
    server.post(f"executions/{server.execution(requests[1], 'queued')['id']}/cancel")
    assert kernel.reply(requests[1])["status"] == "aborted"
    server.post(f"executions/{server.execution(requests[0], 'input')['id']}/input", value="")

    assert states(server, requests) == ["done", "skipped", "done"]
    assert text_of(server.outputs(server.execution(requests[2]))) == "1\n"


def test_only_a_cell_that_is_still_withdrawn_in_its_turn_is_skipped(server, kernel, path):
    server.write_notebook(path)
    requests = kernel.execute_all("input()", "pasted = 1", "del pasted", "pasted", page="page")
    pasted, deleted = (server.execution(each, "queued")["id"] for each in requests[1:3])
    events = server.events()
    for execution, withdrawn in ((pasted, True), (deleted, True), (pasted, False)):
        events.send("withdraw", id=execution, withdrawn=withdrawn)
    events.open(path)
    server.post(f"executions/{server.execution(requests[0], 'input')['id']}/input", value="")

    assert states(server, requests) == ["done", "done", "skipped", "done"]
    assert kernel.reply(requests[2])["status"] == "aborted"


def test_a_mended_cell_takes_the_place_of_its_queued_run(server, kernel):
    def run(*cells, page="page"):
        job = uuid.uuid4().hex
        return [kernel.execute(code, cell, job=job, page=page) for cell, code in cells]

    gate, broken, last = run(("a", "input(); n = []"), ("b", "1/0"), ("c", "n.append('c')"))
    mended = run(("b", "n.append('b')"), page="reloaded")
    assert kernel.reply(broken)["status"] == "aborted"
    # Unchanged code, a job's later cells and other clients' requests all go to the end.
    rest = run(("b", "n.append('b')"), ("c", "n.append('C')"))
    rest.append(kernel.execute("print(*n)", "b"))
    server.execution(rest[-1], "queued")
    server.post(f"executions/{server.execution(gate, 'input')['id']}/input", value="")

    assert states(server, [broken, *mended, last, *rest]) == ["skipped", *["done"] * 5]
    assert text_of(server.outputs(server.execution(rest[-1]))) == "b c b C\n"


@pytest.mark.parametrize("how", ["stop", "cancel", "message", "deadline"])
def test_a_stop_shows_at_once_and_can_be_repeated(server, kernel, how):
    request = kernel.execute(
        "import time\nfor n in range(2):\n"
        "    try: print(f'nap {n}', flush=True); time.sleep(100)\n"
        "    except KeyboardInterrupt: pass"
    )
    kernel.printed(request, "nap 0")
    running, events = server.execution(request, "running"), server.events()
    assert not running["stopping"]
    stop = {
        "stop": lambda: server.request("POST", f"api/kernels/{kernel.id}/interrupt", {}),
        "cancel": lambda: server.post(f"executions/{running['id']}/cancel"),
        "message": lambda: kernel.send("interrupt_request", {}, "control"),
        "deadline": lambda: server.api("PATCH", f"executions/{running['id']}", {"timeout": 0.001}),
    }
    stop[how]()
    told = events.next("execution", lambda event: event["execution"]["stopping"])
    assert told["execution"]["state"] == "running"
    kernel.printed(request, "nap 1")
    stop["stop" if how == "deadline" else how]()

    ended = server.execution(request)
    assert ended["state"] == ("timeout" if how == "deadline" else "interrupted")
    assert not ended["stopping"]


def test_cancelling_a_queued_job_leaves_the_running_one(server, kernel):
    running = kernel.execute("input()")
    waiting = kernel.execute_all("1", "2")
    job = server.post(f"jobs/{server.execution(waiting[1], 'queued')['job_id']}/cancel")

    assert job["state"] == "skipped"
    server.post(f"executions/{server.execution(running, 'input')['id']}/input", value="")
    assert server.execution(running)["state"] == "done"


@pytest.mark.parametrize("how", ["stop", "cancel", "message"])
def test_stopping_empties_the_queue_though_the_cell_swallows_it(server, kernel, how):
    swallower = (
        "import time\ntry: print('asleep', flush=True); time.sleep(100)\nexcept BaseException: pass"
    )
    requests = [*kernel.execute_all(swallower, "2"), kernel.execute("3")]
    kernel.printed(requests[0], "asleep")
    job_id = server.execution(requests[0], "running")["job_id"]
    server.execution(requests[2], "queued")
    if how == "stop":
        server.request("POST", f"api/kernels/{kernel.id}/interrupt", {})
    elif how == "cancel":
        server.post(f"jobs/{job_id}/cancel")
    else:
        kernel.send("interrupt_request", {}, "control")

    assert states(server, requests) == ["interrupted", "skipped", "skipped"]
    assert kernel.reply(requests[0])["status"] == "ok"
    assert server.get(f"jobs/{job_id}")["state"] == "interrupted"


def test_a_stop_leaves_another_clients_requests_to_the_kernels_rules(server, kernel):
    other = server.connect(kernel.id)
    swallower, own = kernel.execute_all(f"try: exec({SLEEP!r})\nexcept BaseException: pass", "2")
    kernel.printed(swallower, "asleep")
    silent, cell = other.execute("1", content={"silent": True}), other.execute("3")
    server.execution(cell, "queued")
    server.request("POST", f"api/kernels/{kernel.id}/interrupt", {})

    assert states(server, [swallower, own, cell]) == ["interrupted", "skipped", "done"]
    assert other.reply(silent)["status"] == "ok"


#: As jupyter_client 7.4 restarts, and as a caller might who starts the kernel again itself.
RESTARTS_BY_SHUTDOWN = """
from jupyter_server.services.kernels.kernelmanager import (
    AsyncMappingKernelManager, ServerKernelManager,
)

async def in_steps(self, now=False, newports=False, **options):
    await self.interrupt_kernel()
    await self.shutdown_kernel(now=now, restart=True)
    await self.start_kernel(**self._launch_args)

async def from_outside(self, kernel_id, now=False):
    await in_steps(self.get_kernel(kernel_id))
"""


@pytest.mark.long
@pytest.mark.parametrize(
    "patch",
    [
        "ServerKernelManager.restart_kernel = in_steps",
        "AsyncMappingKernelManager.restart_kernel = from_outside",
    ],
    ids=["inside", "outside"],
)
def test_a_restart_by_way_of_a_shutdown(start_server, patch):
    server = start_server(config=RESTARTS_BY_SHUTDOWN + patch)
    kernel = server.kernel()
    requests = kernel.execute_all(f"old = 1; {SLEEP}", "2")
    kernel.printed(requests[0], "asleep")
    server.request("POST", f"api/kernels/{kernel.id}/restart", {})

    assert states(server, requests) == ["interrupted", "skipped"]
    request = kernel.execute("old")
    assert "NameError" in server.execution(request)["cause"]
    server.request("DELETE", f"api/kernels/{kernel.id}")
    assert (server.get("status")["kernels"], server.get("status")["notices"]) == ([], [])


def test_a_restart_interrupts_and_nothing_runs_on_the_new_kernel(server, kernel):
    requests = kernel.execute_all("1", SLEEP, "third = 1")
    kernel.printed(requests[1], "asleep")
    server.request("POST", f"api/kernels/{kernel.id}/restart", {})

    assert states(server, requests) == ["done", "interrupted", "skipped"]
    assert kernel.run("print('third' in dir())") == "False\n"
    assert [len(kernel.received(each, "execute_reply")) for each in requests] == [1, 1, 1]


def test_a_shutdown_interrupts(server, kernel):
    requests = kernel.execute_all(SLEEP, "2")
    kernel.printed(requests[0], "asleep")
    server.request("DELETE", f"api/kernels/{kernel.id}")

    assert states(server, requests) == ["interrupted", "skipped"]
    assert server.get("status")["kernels"] == []


def test_a_cell_waits_as_queued_behind_a_widget_callback(server, kernel):
    kernel.run(
        "import comm, os, time\n"
        "def slow(message):\n"
        "    print('clicked', flush=True)\n"
        "    while not os.path.exists('release'): time.sleep(0.01)\n"
        "    os.remove('release'); time.sleep(1.5); print('callback ended')\n"
        "button = comm.create_comm(target_name='button', comm_id='b'); button.on_msg(slow)"
    )
    click = kernel.send("comm_msg", {"comm_id": "b", "data": {}})
    cancelled, limited = kernel.execute("ran = 1"), kernel.execute("1", timeout=1)
    kernel.printed(click, "clicked")
    server.execution(limited, "queued")
    server.post(f"executions/{server.execution(cancelled, 'queued')['id']}/cancel")
    (server.root / "release").touch()

    assert states(server, [cancelled, limited]) == ["skipped", "done"]
    kernel.printed(click, "callback ended")


def test_other_shell_messages_reach_an_async_cell(server, kernel):
    waiting = kernel.execute(
        "import asyncio, comm\n"
        "clicked = asyncio.Event()\n"
        "button = comm.create_comm(target_name='button', comm_id='b')\n"
        "button.on_msg(lambda message: clicked.set())\n"
        "print('waiting', flush=True); await clicked.wait()"
    )
    behind = kernel.execute("2")
    kernel.printed(waiting, "waiting")
    kernel.send("comm_msg", {"comm_id": "b", "data": {}})
    assert states(server, [waiting, behind]) == ["done", "done"]


def test_silent_requests_keep_their_place_but_are_no_jobs(server, kernel):
    kernel.execute("order = [1]")
    silent = kernel.execute("order.append(2)", content={"silent": True})
    unstored = kernel.execute("order.append(3)", content={"store_history": False})
    assert kernel.run("print(order)") == "[1, 2, 3]\n"
    jobs = [job for job in server.get("status")["jobs"] if job["kernel_id"] == kernel.id]
    assert len(jobs) == 2
    assert [kernel.reply(each)["status"] for each in (silent, unstored)] == ["ok", "ok"]


def test_an_ended_execution_refuses_changes(server, kernel):
    execution = server.execution(kernel.execute("1"))
    assert server.post(f"executions/{execution['id']}/cancel")["state"] == "done"
    with pytest.raises(Refused, match="409.*ended"):
        server.api("PATCH", f"executions/{execution['id']}", {"timeout": 5})
    with pytest.raises(Refused, match="404.*no execution"):
        server.post("executions/nothing/cancel")


def test_a_long_queue_is_skipped_in_order_before_the_next_cell_runs(server, kernel):
    first, *rest = kernel.execute_all("input(); 1/0", *["1"] * 350)
    server.execution(rest[-1], "queued")
    server.post(f"executions/{server.execution(first, 'input')['id']}/input", value="")
    kernel.reply(rest[0])
    last = kernel.execute("2")
    assert kernel.reply(last)["status"] == "ok"
    replies = [each for each in kernel.messages if each["msg_type"] == "execute_reply"]
    assert [each["parent_header"]["msg_id"] for each in replies] == [first, *rest, last]
    assert server.get("jobs?state=error")["jobs"][0]["executions"][-1]["state"] == "skipped"
