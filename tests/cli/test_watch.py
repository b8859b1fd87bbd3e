"""`watch`, `logs`, `cancel`, `input` and `status` on a live server."""

import json
import re
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from deploy.relay import Relay
from support.command import Shell, gate
from support.waiting import until


def events(call):
    return [line.split()[1] for line in call.out.splitlines()]


@pytest.mark.parametrize(("last", "state", "code"), [("1", "done", 0), ("1/0", "error", 1)])
def test_watch_ends_when_the_job_does(vigil, server, path, tmp_path, last, state, code):
    early = vigil("watch", "--path", path)
    server.write_notebook(path, "print('job complete', flush=True)\n" + gate(tmp_path / "go"), last)
    job = vigil.submit(path)
    early.prints("output      [1/2] job complete")
    assert early.process.poll() is None
    (tmp_path / "go").touch()
    late = vigil("watch", "--job", job)
    for call in (early.ends(code), late.ends(code)):
        steps = [each for each in events(call) if each not in ("output", "kernel", "heartbeat")]
        assert steps == ["submit", "start", "done", "start", state, "end"]
        assert call.out.count("[1/2] job complete") == 1


def test_watch_follows_a_job_from_a_websocket_as_json(vigil, server, path):
    kernel = server.kernel(path)
    request = kernel.execute("print(input('colour? '))")
    job = server.execution(request, "input")["job_id"]
    watch = vigil("watch", job, "--json").prints("colour? ")
    vigil("input", "--path", path, "blue").ends()
    lines = [json.loads(line) for line in watch.ends().out.splitlines()]
    assert [line["text"] for line in lines if line["event"] == "output"][-1] == "blue"
    assert lines[-1]["job"]["state"] == "done"
    vigil("input", job, "late").refuses("not waiting for input")


def test_watch_rides_out_a_dropped_connection(vigil, server, path, tmp_path):
    code = f"print('one', flush=True)\n{gate(tmp_path / 'go')}print('two')"
    job = vigil.submit(path, "--code", code)
    with closing(Relay(urlsplit(server.url).port)) as relay:
        address = ("--url", relay.url, "--token", server.token)
        watch, logs = vigil("watch", job, *address), vigil("logs", "-f", job, *address)
        watch.prints("[1/1] one")
        logs.prints("one")
        relay.cut()
        watch.prints("trying again")
        (tmp_path / "go").touch()
        server.finished({"id": job})
        relay.mend()
        assert re.findall(r"output +\[1/1\] (.*)", watch.ends().out) == ["one", "two"]
        assert logs.ends().out == "one\ntwo\n"


@pytest.mark.long
def test_a_flood_is_throttled_in_watch_and_whole_in_logs(vigil, path):
    job = vigil.submit(path, "--code", "for n in range(5000): print(n, flush=True)")
    watch, logs = vigil("watch", job), vigil("logs", job, "--follow")
    assert len(watch.ends().out.splitlines()) < 300
    assert "lines left out" in watch.out and "] 4999\n" in watch.out
    assert (
        logs.ends().out == vigil("logs", job).ends().out == "".join(f"{n}\n" for n in range(5000))
    )


def test_logs_has_the_text_as_the_kernel_sent_it(vigil, path):
    job = vigil("run", path, "--code", r"print('a,b\r\n1\r2\b3')", "--json").json
    assert vigil("logs", job["id"]).ends().out == "a,b\r\n1\r2\b3\n"


def test_output_cannot_drive_the_terminal(vigil, path):
    nasty = r"\x1b]0;title\x07\x1b[2J\x9b1Aseen\x1bc\x08\u202e"
    job = vigil.submit(path, "--code", f"print('{nasty}'); raise ValueError('{nasty}')")
    for call in (vigil("watch", job).ends(1), vigil("status").ends()):
        assert "seen" in call.out
        assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]", call.out)


def test_cancel(vigil, server, path):
    server.write_notebook(path, "print('begun', flush=True)\n" + gate("never"), "2")
    run = vigil("run", path).prints("begun\n")
    assert "Cancelled job" in vigil("cancel", "--path", path).ends().out
    run.ends(130)
    assert "over already: interrupted" in vigil("cancel", "--path", path).ends().out


def test_watch_gives_up_on_an_unknown_job(vigil):
    vigil("watch", "--job", "nope", "--startup-timeout", "0.5").refuses("There is no job nope")


@pytest.mark.long
def test_status_names_kernels_jobs_and_kernels_that_no_server_owns(vigil, server, path, tmp_path):
    job = vigil("run", path, "--code", "print('last words')", "--json").json
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", tmp_path / "kernel-stray.json"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as stray:
        try:
            status, table = vigil("status", "--json").json, vigil("status").ends().out
        finally:
            stray.kill()
    (kernel,) = status["kernels"]
    assert status["jobs"][0]["id"] == job["id"] and kernel["paths"] == [path]
    orphans = [each["pid"] for each in status["orphans"]]
    assert stray.pid in orphans and kernel["pid"] not in orphans
    assert re.search(rf"python3 +idle +{kernel['pid']} .* MB +{path}", table)
    assert re.search(rf"{job['id']} +done +1/1 .* last words", table)
    assert re.search(rf"no server owns:(\n.*)*\n{stray.pid} ", table)


@pytest.mark.long
def test_two_servers_heartbeats_and_a_server_that_is_killed(start_server):
    one, two = start_server("--Vigil.progress_interval=0.3"), start_server()
    vigil = Shell(one.env, one.root)
    try:
        one.write_notebook("a.ipynb", gate("never"))
        vigil("run", "a.ipynb").refuses("More than one server")
        vigil("status").refuses(two.url)
        copied = f"{one.url}lab/tree/a.ipynb?token={one.token}"
        job = vigil.submit("a.ipynb", "--url", copied)
        watch = vigil("watch", job).prints("heartbeat   [1/1] still running")
        until(lambda: one.get("jobs?state=running")["jobs"])
        two.kill()
        one.kill()
        assert events(watch.ends(137))[-2:] == ["lost", "end"]
        assert re.search(rf"(?s)No server is running.*{job} +lost", vigil("status").ends().out)
        vigil("watch", job).refuses("No Jupyter server is running")
    finally:
        vigil.close()
