import re
import resource
import shutil
import sqlite3
import stat
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from support.server import Refused, locked, text_of
from support.waiting import until

from jupyterlab_vigil.journal import schema
from jupyterlab_vigil.journal.offline import read_status
from jupyterlab_vigil.server.journaling.database import connect


def stored(server, text):
    return text.encode() in server.journal.read_bytes()


def run(server, code, path="a.ipynb"):
    return server.finished(server.post("jobs", path=path, code=code))


def test_after_a_kill_output_is_there_and_what_ran_reads_lost(start_server):
    first = start_server()
    first.write_notebook("a.ipynb", "'kept'", "print('so ' + 'far', flush=True); input()", "3")
    job = first.post("jobs", path="a.ipynb")
    running = first.execution(job["executions"][1]["id"], "input")
    until(lambda: read_status(first.journal)["jobs"][:1] and stored(first, "so far"))
    first.kill()
    assert read_status(first.journal)["jobs"][0]["state"] == "lost"

    second = start_server()
    [job] = second.get("status")["jobs"]
    assert [job["state"], *(each["state"] for each in job["executions"])] == [
        "lost",
        "done",
        "lost",
        "lost",
    ]
    assert (
        text_of(second.outputs(running))
        == second.get(f"executions/{running['id']}/log")
        == "so far\n"
    )
    assert stat.S_IMODE(second.journal.stat().st_mode) == 0o600
    assert stat.S_IMODE(second.journal.parent.stat().st_mode) == 0o700

    # It returns to its cell when the notebook is next opened.
    second.events().open("a.ipynb")
    until(lambda: text_of(second.read_notebook("a.ipynb").cells[1].outputs) == "so far\n")


def test_a_server_that_stops_writes_everything_first(start_server):
    server = start_server()
    server.write_notebook("a.ipynb", "print('so far', flush=True); input()")
    server.execution(server.post("jobs", path="a.ipynb")["executions"][0]["id"], "input")
    server.stop()
    assert text_of(server.read_notebook("a.ipynb").cells[0].outputs) == "so far\n"
    assert read_status(server.journal)["jobs"][0]["executions"][0]["cause"] == "The server stopped"


@pytest.mark.long
def test_two_servers_share_a_journal(start_server):
    first = start_server()
    waiting = first.post("jobs", path="a.ipynb", code="print(input())")["executions"][0]
    first.execution(waiting["id"], "input")
    first.get("jobs")
    second = start_server()
    assert second.get(f"jobs/{waiting['job_id']}")["state"] == "input"

    jobs = [second.post("jobs", path="b.ipynb", code=f"print({n})") for n in range(10)]
    first.post(f"executions/{waiting['id']}/input", value="both")
    second.finished(jobs[-1])
    until(lambda: len(first.get("jobs?state=done")["jobs"]) == 11)
    until(lambda: text_of(second.outputs(waiting)).endswith("both\n"))


def test_a_corrupt_journal_is_set_aside(start_server, tmp_path):
    journal = tmp_path / "data" / "vigil" / "journal.sqlite"
    journal.parent.mkdir(parents=True)
    journal.write_bytes(b"not a database" * 100)
    server = start_server()

    assert "corrupt" in server.get("status")["notices"][0]
    [aside] = journal.parent.glob("*.corrupt-*")
    assert aside.read_bytes() == b"not a database" * 100
    run(server, "'a new start'")
    until(lambda: stored(server, "a new start"))


def test_a_newer_journal_is_left_untouched(start_server, tmp_path):
    journal = tmp_path / "newer.sqlite"
    with closing(sqlite3.connect(journal)) as db:
        db.execute("PRAGMA user_version = 999")
    before = journal.read_bytes()
    server = start_server(f"--Vigil.journal_path={journal}")

    assert "newer release" in server.get("status")["notices"][0]
    execution = run(server, "print(1)")["executions"][0]
    assert server.get(f"executions/{execution['id']}/log") == "1\n"
    assert journal.read_bytes() == before
    assert "newer release" in read_status(journal)["notices"][0]


def test_a_migration_is_all_or_nothing(tmp_path, monkeypatch):
    file = tmp_path / "journal.sqlite"
    with closing(connect(file)) as db:
        db.execute("INSERT INTO servers VALUES ('kept', '', 0, 0, 0)")
    current, step = list(schema.MIGRATIONS), "ALTER TABLE servers ADD COLUMN more"

    monkeypatch.setattr(schema, "MIGRATIONS", [*current, [step, "BROKEN"]])
    with pytest.raises(sqlite3.Error):
        connect(file)
    monkeypatch.setattr(schema, "MIGRATIONS", [*current, [step]])
    with closing(connect(file)) as db:
        assert db.execute("SELECT id, more FROM servers").fetchall() == [("kept", None)]
        assert schema.version_of(db) == len(current) + 1


@pytest.mark.long
def test_bounds_on_output_and_size(start_server):
    server = start_server(
        "--Vigil.max_log_size=20000",
        "--Vigil.max_output_size=100000",
        "--Vigil.max_journal_size=600000",
    )
    first = run(server, "for n in range(50_000): print(n, 'é', flush=n % 500 == 0)")
    log = server.get(f"executions/{first['executions'][0]['id']}/log")
    head, _, rest = log.partition("\n[vigil] ")
    left_out, _, tail = rest.partition(" bytes left out\n")
    whole = "".join(f"{n} é\n" for n in range(50_000))
    assert whole.startswith(head)
    assert whole.endswith(tail)
    assert 9000 < len(head.encode()) <= len(tail.encode()) + 2 < 16_000
    assert int(left_out.replace(",", "")) == len(whole.encode()) - len((head + tail).encode())

    jobs = [run(server, "print('x' * 90_000)") for _ in range(10)]
    until(lambda: first["id"] not in [job["id"] for job in server.get("jobs")["jobs"]])
    until(lambda: server.journal.stat().st_size <= 620_000)
    assert server.get("jobs")["jobs"][0]["id"] == jobs[-1]["id"]


@pytest.mark.long
def test_old_jobs_go_and_history_can_be_cleared(start_server):
    server = start_server("--Vigil.max_journal_age=2s")
    old = run(server, "1")
    active = server.post("jobs", path="a.ipynb", code="input()")
    until(lambda: [job["id"] for job in server.get("jobs")["jobs"]] == [active["id"]])
    with pytest.raises(Refused, match="404"):
        server.get(f"jobs/{old['id']}")
    server.stop()

    server = start_server()
    run(server, "print('some' + 'thing private')")
    until(lambda: stored(server, "something private"))
    active = server.post("jobs", path="a.ipynb", code="input()")
    server.api("DELETE", "jobs")
    assert [job["id"] for job in server.get("status")["jobs"]] == [active["id"]]
    assert [job["id"] for job in server.get("jobs")["jobs"]] == [active["id"]]
    assert not stored(server, "something private")


def test_history_is_paged_and_filtered(server, path):
    kernel = server.kernel(path)
    requests = [kernel.execute(f"'Größe {n}'") for n in range(60)]
    kernel.reply(kernel.execute("1/0"))

    found, before = [], ""
    while before is not None:
        page = server.get(f"jobs?path={path}&state=done&limit=25&before={before}")
        found += page["jobs"]
        before = page["next"]
    assert [job["executions"][0]["request_id"] for job in found] == requests[::-1]
    assert server.get(f"jobs?path={path}&before={found[-2]['id']}")["jobs"] == found[-1:]
    assert len(server.get("jobs?q=GR%C3%96SSE%201")["jobs"]) == 11
    assert len(server.get(f"jobs?path={path}&state=error,timeout")["jobs"]) == 1
    assert len(server.get("status")["jobs"]) == 50


def test_a_password_is_stored_nowhere(server, path):
    server.write_notebook(path, "import getpass; print(len(getpass.getpass('Key:')))")
    events = server.events()
    job = server.post("jobs", path=path)
    waiting = server.execution(job["executions"][0]["id"], "input")
    assert (waiting["prompt"]["text"], waiting["prompt"]["password"]) == ("Key:", True)
    server.post(f"executions/{waiting['id']}/input", value="hunter2hunter2")
    job = server.finished(job)

    assert server.get(f"executions/{waiting['id']}/log") == "Key: ········\n14\n"
    assert "hunter2" not in str([job, events.messages, server.log, server.read_notebook(path)])
    assert not stored(server, "hunter2")


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="Needs Linux")
@pytest.mark.long
def test_over_quota_the_cell_goes_on_and_recording_resumes(start_server):
    server = start_server()
    server.write_notebook("a.ipynb", "input()", "print('x' * 300_000)", "input()", "print('end')")
    job = server.post("jobs", path="a.ipynb")
    executions = job["executions"]
    server.execution(executions[0]["id"], "input")
    server.get(f"jobs/{job['id']}?written=1")
    server.get("jobs")
    process = psutil.Process(server.process.pid)
    process.rlimit(resource.RLIMIT_FSIZE, (200_000, resource.RLIM_INFINITY))
    server.post(f"executions/{executions[0]['id']}/input", value="")

    server.execution(executions[2]["id"], "input")
    [notice] = until(lambda: server.get("status")["notices"])
    assert "disk full" in notice
    assert "disk full" in server.get(f"jobs/{job['id']}?written=1")["notice"]
    assert server.read_notebook("a.ipynb").cells[1].outputs == []
    assert server.log.count("cannot write its journal") == 1

    process.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    server.post(f"executions/{executions[2]['id']}/input", value="")
    assert server.finished(job)["notice"] is None
    until(lambda: not server.get("status")["notices"])
    assert len(text_of(server.read_notebook("a.ipynb").cells[1].outputs)) == 300_001
    assert len(server.get(f"executions/{executions[1]['id']}/log")) == 300_001
    assert [each.name for each in server.root.glob(".~*")] == []


@pytest.mark.long
def test_a_lock_costs_history_only_while_it_lasts(start_server):
    first = start_server()
    old = run(first, "print('old')")
    first.stop()
    with locked(first.journal):
        server = start_server()
        server.write_notebook("a.ipynb", "print('meanwhile')")
        during = server.finished(server.post("jobs", path="a.ipynb"))
        assert text_of(server.read_notebook("a.ipynb").cells[0].outputs) == "meanwhile\n"
        for method in ("GET", "DELETE"):
            with pytest.raises(Refused, match="503.*locked"):
                server.api(method, "jobs")
        assert "locked" in server.get("status")["notices"][0]

    until(lambda: not server.get("status")["notices"] and len(server.get("status")["jobs"]) == 2)
    assert [job["id"] for job in read_status(server.journal)["jobs"]] == [during["id"], old["id"]]
    with locked(server.journal):
        run(server, "1")
        server.stop()
        assert server.process.returncode == 0


@pytest.mark.long
def test_recording_resumes_after_the_journal_is_deleted(start_server):
    server = start_server()
    job = server.post("jobs", path="a.ipynb", code="print('before', flush=True); input()")
    asking = server.execution(job["executions"][0]["id"], "input")
    server.get("jobs")
    shutil.rmtree(server.journal.parent)
    server.post(f"executions/{asking['id']}/input", value="after")
    server.finished(job)
    server.stop()

    server = start_server()
    assert server.get(f"jobs/{job['id']}")["state"] == "done"
    assert text_of(server.outputs(asking)) == "before\n after\n"


@pytest.mark.long
def test_what_was_kept_in_memory_reaches_the_file_once_it_can(start_server, tmp_path):
    obstacle = tmp_path / "folder"
    obstacle.touch()
    journal = obstacle / "journal.sqlite"
    server = start_server(f"--Vigil.journal_path={journal}")
    early = run(server, "print('early')")
    assert "kept in memory" in server.get("status")["notices"][0]
    obstacle.unlink()
    until(lambda: run(server, "1") and not server.get("status")["notices"])
    assert early["id"] in [job["id"] for job in read_status(journal)["jobs"]]
    assert text_of(server.outputs(early["executions"][0])) == "early\n"


def test_no_statement_needs_a_later_sqlite_than_3_26():
    source = "".join(each.read_text() for each in Path(schema.__file__).parents[1].rglob("*.py"))
    assert not re.search(r"ON CONFLICT DO|RETURNING|DROP COLUMN|NULLS (FIRST|LAST)|->>", source)


@pytest.mark.long
def test_history_gives_way_to_the_users_own_saves(start_server, small_disk_at, tmp_path):
    disk = small_disk_at(tmp_path / "root", "12m")
    journal = disk / ".vigil" / "journal.sqlite"
    server = start_server(f"--Vigil.journal_path={journal}")
    jobs = [run(server, "print('x' * 400_000)") for _ in range(12)]
    until(lambda: server.get("jobs") and 2**20 < journal.stat().st_size <= 3.1 * 2**20)
    assert server.get("jobs")["jobs"][0]["id"] == jobs[-1]["id"]

    # The save is larger than what is free, until the journal shrinks.
    text = "y" * (shutil.disk_usage(disk).free + 500_000)
    model = {"type": "file", "format": "text", "content": text}
    server.request("PUT", "api/contents/mine.txt", model)
    assert (disk / "mine.txt").read_text() == text


@pytest.mark.long
def test_each_server_keeps_to_its_own_jobs(start_server, tmp_path):
    shared = f"--Vigil.journal_path={tmp_path / 'shared.sqlite'}"
    near, far = start_server(shared), start_server(shared, home=tmp_path / "far")
    kept = [run(each, "print('x' * 300_000)") for each in (near, far)]
    waiting = near.post("jobs", path="a.ipynb", code="input()")
    near.execution(waiting["executions"][0]["id"], "input")
    near.get("jobs")
    far.stop()
    # As a server in another container looks: the same host name, and a pid that means nothing.
    with closing(sqlite3.connect(tmp_path / "shared.sqlite", timeout=60)) as db, db:
        db.execute("UPDATE servers SET pid = 1, started = 0")

    strict = start_server(shared, "--Vigil.max_journal_age=1s", "--Vigil.max_journal_size=200000")
    own = run(strict, "1", path="b.ipynb")
    until(lambda: own["id"] not in [job["id"] for job in strict.get("jobs")["jobs"]])
    assert [strict.get(f"jobs/{job['id']}")["state"] for job in (*kept, waiting)] == [
        "done",
        "done",
        "input",
    ]
