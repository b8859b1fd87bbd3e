import signal
import time
from datetime import datetime

import psutil
import pytest
from support.server import Refused
from support.waiting import until

DEAF = """
import signal, time
signal.signal(signal.SIGINT, lambda *_: print("signal", flush=True))
print("deaf", flush=True)
time.sleep(100)
"""

# A KeyboardInterrupt in ipykernel's own code, just after a reply, can end the kernel.
NOTES_SIGNALS = """
import signal, time
hit, kernel = set(), get_ipython().kernel
def on_signal(number, frame):
    hit.add(kernel.get_parent("shell").get("msg_id"))
    if frame.f_globals is globals():
        raise KeyboardInterrupt
kernel.pre_handler_hook = kernel.post_handler_hook = lambda: None
signal.signal(signal.SIGINT, on_signal)
"""


def duration(execution):
    start, end = (datetime.fromisoformat(execution[key]) for key in ("started_at", "ended_at"))
    return (end - start).total_seconds()


def overdue_and_deaf(server, kernel, first=""):
    """Runs a cell whose deadline passes only once it has turned deaf."""
    request = kernel.execute(first + DEAF)
    kernel.printed(request, "deaf")
    server.api("PATCH", f"executions/{server.execution(request, 'running')['id']}", {"timeout": 1})
    return request


def test_a_deadline_holds_with_no_client_and_variables_survive(server, kernel):
    loop = "import time\nfor n in range(10**5): print(n, flush=True); time.sleep(0.01)"
    request = kernel.execute(loop, timeout="1s")
    kernel.printed(request, "0")
    kernel.close()

    execution = server.execution(request)
    assert (execution["state"], execution["timeout"]) == ("timeout", 1)
    assert execution["cause"].startswith("Passed its deadline of 1s")
    assert duration(execution) >= 1
    assert server.connect(kernel.id).run("print(n > 0)") == "True\n"


def test_time_in_the_queue_does_not_count(server, kernel):
    requests = [kernel.execute("import time; time.sleep(3)"), kernel.execute("1", timeout=2)]
    assert [server.execution(each)["state"] for each in requests] == ["done", "done"]


@pytest.mark.parametrize(
    "code",
    [
        "!sleep 100",
        "import time\ntry: time.sleep(100)\nexcept KeyboardInterrupt: pass",
        "import asyncio; await asyncio.sleep(100)",
        "input()",
    ],
    ids=["shell", "caught", "await", "prompt"],
)
def test_a_timeout_empties_the_queue_whatever_the_reply(server, kernel, code):
    first, second = kernel.execute_all(code, "2", timeout=1)
    assert [server.execution(each)["state"] for each in (first, second)] == ["timeout", "skipped"]
    assert server.get(f"jobs/{server.execution(first)['job_id']}")["state"] == "timeout"
    assert kernel.run("print(3)") == "3\n"


@pytest.mark.long
def test_a_deaf_kernel_is_asked_three_times_and_never_called_dead(server, kernel):
    request = overdue_and_deaf(server, kernel)
    execution = until(
        lambda: (each := server.execution(request, "running"))["unresponsive"] and each
    )

    assert "not responding to interrupt" in execution["cause"]
    assert kernel.text(request) == "deaf\n" + "signal\n" * 3
    assert server.get("status")["kernels"][0]["alive"]
    with pytest.raises(Refused, match="too late"):
        server.api("PATCH", f"executions/{execution['id']}", {"timeout": 60})
    server.request("POST", f"api/kernels/{kernel.id}/restart", {})
    assert server.execution(request)["state"] == "timeout"


@pytest.mark.long
def test_an_admin_sets_default_cap_and_restart(start_server):
    config = "c.Vigil.notify_after = 'x'; c.Vigil.default_timeout = '1m'; c.Vigil.max_timeout = 90"
    server = start_server("--Vigil.on_timeout=restart", config=config)
    [notice] = server.get("status")["notices"]
    assert notice.startswith('c.Vigil.notify_after is ignored: "x" is not a duration')
    kernel = server.kernel()
    limits = [{}, {"timeout": 30}, {"timeout": "1h"}, {"timeout": 0}, {"timeout": "soon"}]
    executions = [server.execution(kernel.execute("kept = 1", **each)) for each in limits]
    assert [each["timeout"] for each in executions] == [60, 30, 90, 90, 60]
    assert {each["max_timeout"] for each in executions} == {90}
    assert "the default of 1m holds" in executions[-1]["cause"]

    blocked = f"import signal; signal.pthread_sigmask(signal.SIG_BLOCK, [{signal.SIGINT:d}])"
    execution = server.execution(overdue_and_deaf(server, kernel, blocked))
    assert execution["state"] == "timeout"
    assert "restarted" in execution["cause"]
    assert kernel.run("print('kept' in dir())") == "False\n"


def test_the_cap_holds_for_requests_that_are_no_jobs(start_server):
    kernel = start_server("--Vigil.max_timeout=1").kernel()
    for content in ({"store_history": False}, {"silent": True}):
        request = kernel.execute("import time; time.sleep(600)", content=content)
        assert kernel.reply(request)["ename"] == "KeyboardInterrupt"


#: The server's wall clock is off by as many seconds as the name of a file in its root says.
WALL_CLOCK = """
import glob, time
def set_clock(real=time.time):
    return real() + sum(int(name[5:]) for name in glob.glob("clock*"))
time.time = set_clock
"""


@pytest.mark.long
def test_setting_the_clock_moves_the_time_shown_and_not_the_deadline(start_server, path):
    server = start_server(config=WALL_CLOCK)
    server.write_notebook(path, "input()")
    [asking] = server.post("jobs", path=path, timeout="1h", job_timeout="2h")["executions"]
    due = datetime.fromisoformat(server.execution(asking["id"], "input")["deadline_at"])
    events = server.events()
    (server.root / f"clock{8 * 3600}").touch()

    def hours_later(event):
        told = event["execution"]["deadline_at"]
        return told and round((datetime.fromisoformat(told) - due).total_seconds() / 3600)

    assert hours_later(events.next("execution", hours_later)) == 8
    server.post(f"executions/{asking['id']}/input", value="")
    assert server.execution(asking["id"])["state"] == "done"

    for hours, limit in enumerate(("timeout", "job_timeout"), 1):
        sets_back = f"open('clock-{hours * 3600}', 'w'); import time; time.sleep(600)"
        job = server.post("jobs", path=path, code=sets_back, **{limit: 2})
        assert server.finished(job)["state"] == "timeout"


@pytest.mark.long
def test_time_in_which_the_machine_slept_does_not_count(start_server, path):
    server = start_server()
    job = server.post("jobs", path=path, code="input()", timeout=5, job_timeout=5)
    asking = server.execution(job["executions"][0]["id"], "input")
    process = psutil.Process(server.process.pid)
    process.suspend()
    until(lambda: time.time() > datetime.fromisoformat(asking["deadline_at"]).timestamp())
    process.resume()
    until(lambda: server.execution(asking["id"], "input")["deadline_at"] > asking["deadline_at"])
    server.post(f"executions/{asking['id']}/input", value="")
    assert server.finished(job)["state"] == "done"


def test_a_malformed_deadline_is_quoted(server, kernel, path):
    execution = server.execution(kernel.execute("1", timeout="10 parsecs"))
    assert execution["state"] == "done"
    assert '"10 parsecs" is not a duration' in execution["cause"]
    with pytest.raises(Refused, match='400.*"-1" is not a duration'):
        server.post("jobs", path=path, code="1", timeout="-1")


def test_a_deadline_can_be_moved_and_lifted(server, kernel):
    request = kernel.execute("import time; time.sleep(100)", timeout="1h")
    route = f"executions/{server.execution(request, 'running')['id']}"
    lifted = server.api("PATCH", route, {"timeout": 0})
    assert (lifted["timeout"], lifted["deadline_at"]) == (None, None)
    server.api("PATCH", route, {"timeout": "0.5s"})
    assert server.execution(request)["state"] == "timeout"


@pytest.mark.long
def test_the_clock_waits_at_a_breakpoint(server, kernel):
    kernel.run("import pdb")
    request = kernel.execute("pdb.set_trace()\nprint('on')", timeout="1h")
    execution = server.execution(request, "input")
    route = f"executions/{execution['id']}"
    assert execution["paused"]

    # Long enough for what is left to run, and passed by the time that another cell's has.
    server.api("PATCH", route, {"timeout": 4})
    other = server.kernel().execute("import time; time.sleep(100)", timeout=4.5)
    assert server.execution(other)["state"] == "timeout"
    server.post(f"{route}/input", value="continue")
    assert server.execution(request)["state"] == "done"


def test_an_interrupt_never_hits_the_next_cell(server, kernel):
    kernel.run(NOTES_SIGNALS)
    overdue = kernel.execute("time.sleep(100)", timeout=0.1)
    kernel.reply(overdue)
    following = []
    for step in range(25):
        # Deadlines from just before to just after the cell's own end.
        aimed = kernel.execute("time.sleep(0.06)", timeout=0.055 + step / 2000)
        kernel.reply(aimed)
        following.append(kernel.execute("time.sleep(0.02)"))
        assert kernel.reply(following[-1])["status"] == "ok"
        assert server.execution(aimed)["state"] in ("done", "timeout")

    hit = set(kernel.run("print(*hit)").split())
    assert hit & {overdue, *following} == {overdue}
