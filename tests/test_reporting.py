"""What the server tells of a run: events, progress, heartbeats, its log, the cullers."""

from datetime import datetime

import pytest
from support.clients import Listener
from support.waiting import until

from jupyterlab_vigil.server.announce.bus import SCHEMA_ID


def test_the_event_stream_resumes_without_a_gap(server, kernel):
    steady, leaving = server.events(), server.events()
    kernel.run("1")
    leaving.next("execution")
    leaving.close()
    since = max(each.get("seq", 0) for each in leaving.messages)
    kernel.run("2")
    resumed = server.events(since)
    last = server.execution(kernel.execute("3"))

    def changes(client):
        end = client.next(
            "job", lambda e: e["job"]["id"] == last["job_id"] and e["job"]["ended_at"]
        )
        return [each for each in client.messages if since < each.get("seq", 0) <= end["seq"]]

    assert changes(resumed) == changes(steady)
    assert [each["seq"] - since for each in changes(resumed)] == list(
        range(1, len(changes(resumed)) + 1)
    )
    assert [server.events(stale).messages[0]["type"] for stale in ("1", "junk")] == ["snapshot"] * 2


def test_batches_hold_the_same_changes_in_the_same_order(server, path):
    single, batched = server.events(), Listener(server, "vigil/api/events?batch=1")
    first = batched.wait(lambda message: "seq" in message)["seq"]
    server.write_notebook(path, *["1"] * 20)
    server.post("jobs", path=path)
    end = single.next("job", lambda event: event["job"]["ended_at"])
    batched.wait(lambda batch: isinstance(batch, list) and end in batch)
    batched.close()

    def changes(messages):
        return [each for each in messages if first < each.get("seq", 0) <= end["seq"]]

    batches = [each for each in batched.messages if isinstance(each, list)]
    assert changes(each for batch in batches for each in batch) == changes(single.messages)
    assert len(batches) < len(changes(single.messages))


def test_progress_and_estimates_with_no_page(server, path):
    bar = (
        "import time, tqdm\n"
        "for n in tqdm.trange(1000, desc='fit', mininterval=0, miniters=1):\n"
        "    input() if n == 5 else time.sleep(0.1)"
    )
    job = server.post("jobs", path=path, code=bar)
    waiting = server.execution(job["executions"][0]["id"], "input")
    assert (waiting["progress"]["fraction"], waiting["progress"]["label"]) == (0.005, "fit")
    assert waiting["progress"]["eta"] is not None
    server.post(f"jobs/{job['id']}/cancel")

    server.write_notebook(path, "import time; print('2024/05/17 ratio 3/4'); time.sleep(2)")
    first = server.finished(server.post("jobs", path=path))["executions"][0]
    assert (first["progress"], first["estimate"]) == (None, None)
    events = server.events()
    again = server.post("jobs", path=path)
    assert again["executions"][0]["estimate"] >= 1.9
    estimate = events.next("execution", lambda e: e["execution"]["progress"])["execution"][
        "progress"
    ]
    assert (estimate["estimated"], estimate["fraction"]) == (True, None)
    events.next("job", lambda e: e["job"]["id"] == again["id"] and e["job"]["eta"])


def test_a_kernel_is_measured_with_its_children(server, path):
    kernel = server.kernel(path)
    pid = int(kernel.run("import os, subprocess, sys; print(os.getpid())"))
    [before] = server.get("status")["kernels"]
    assert (before["pid"], before["paths"], before["busy"]) == (pid, [path], False)
    kernel.execute(
        "subprocess.run([sys.executable, '-c', 'x = b\"x\" * 2**28\\nwhile True: pass'])"
    )

    def is_loaded():
        [now] = server.get("status")["kernels"]
        return now["busy"] and now["memory"] > 2**28 and now["cpu"] > 3

    until(is_loaded)


def test_lifecycle_events_go_on_the_event_bus(start_server):
    # On a shared server, another test's burst could leave out `queued`.
    server = start_server()
    kernel, bus = server.kernel(), Listener(server, "api/events/subscribe")
    execution = server.execution(kernel.execute("1/0"))
    bus.wait(lambda event: event.get("kind") == "job" and event["state"] == "error")
    bus.close()
    ours = [each for each in bus.messages if each["schema_id"] == SCHEMA_ID]
    assert {each["job_id"] for each in ours} == {execution["job_id"]}
    for kind in ("job", "execution"):
        assert [each["state"] for each in ours if each["kind"] == kind] == [
            "queued",
            "running",
            "error",
        ]


@pytest.mark.long
def test_in_a_burst_the_bus_still_tells_every_end_and_a_cell_that_runs_on(server, path):
    bus = Listener(server, "api/events/subscribe")
    server.write_notebook(path, *["1"] * 80, "import time; time.sleep(600)")
    job = server.post("jobs", path=path)
    *short, long = [each["id"] for each in job["executions"]]
    bus.wait(lambda event: (event.get("execution_id"), event.get("state")) == (long, "running"))
    bus.close()
    server.post(f"jobs/{job['id']}/cancel")
    assert [each["execution_id"] for each in bus.messages if each.get("state") == "done"] == short


@pytest.mark.long
def test_heartbeats_and_the_log_file(start_server, tmp_path):
    log = tmp_path / "logs" / "vigil.log"
    server = start_server("--Vigil.progress_interval=0.3", f"--Vigil.log_path={log}")
    server.write_notebook(
        "train.ipynb",
        "import os, time; print('\\x1b[1m' + 'y' * 300, flush=True)\n"
        "while not os.path.exists('go'): time.sleep(0.01)",
        "{}['absent']",
        "'end'",
    )
    events = server.events()
    job = server.post("jobs", path="train.ipynb")
    loud = events.next("heartbeat", lambda event: event["text"].startswith("y"))
    assert loud["text"] == "y" * 199 + "…"
    events.next(
        "heartbeat",
        lambda e: e["text"].startswith("still running (") and e["seq"] > loud["seq"] + 1,
    )
    (server.root / "go").touch()

    until(lambda: "#3): skipped" in log.read_text())
    assert "still running (" in log.read_text() and "yyy" not in log.read_text()
    assert f"Job {job['id']}" in log.read_text()


@pytest.mark.long
def test_only_a_running_job_counts_as_activity(start_server):
    # Long enough for a slow machine to start a kernel, which is no activity.
    culling = {"cull_idle_timeout": 8, "cull_interval": 1, "cull_busy": True}
    server = start_server(
        *(f"--MappingKernelManager.{key}={value}" for key, value in culling.items())
    )
    events = server.events()

    def last_activity():
        return datetime.fromisoformat(server.request("GET", "api/status")["last_activity"])

    job = server.finished(server.post("jobs", path="a.ipynb", code="import time; time.sleep(12)"))
    assert job["state"] == "done"
    assert (last_activity() - datetime.fromisoformat(job["ended_at"])).total_seconds() > -1
    events.next("kernel_removed")

    before = last_activity()
    server.get("status"), server.get("jobs"), server.events()
    assert last_activity() == before
    unanswered = server.finished(server.post("jobs", path="a.ipynb", code="input()"))
    assert unanswered["executions"][0]["cause"].startswith("The kernel was shut down")
