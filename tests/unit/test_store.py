import pytest

from jupyterlab_vigil.server.jobs.history import History
from jupyterlab_vigil.server.jobs.store import RECENT_JOBS

pytestmark = pytest.mark.anyio


def run_to_end(bench, code="a"):
    execution = bench.run(code)
    bench.kernel.start()
    bench.kernel.finish()
    return execution


async def test_a_job_is_published_before_its_execution_and_ends_after_it(bench):
    run_to_end(bench)
    assert [(each["type"], each[each["type"]]["state"]) for each in bench.events] == [
        ("job", "queued"),
        ("execution", "queued"),
        ("job", "running"),
        ("execution", "running"),
        ("execution", "done"),
        ("job", "done"),
    ]
    first = bench.events[0]["seq"]
    assert [each["seq"] for each in bench.events] == list(range(first, first + 6))
    assert len(bench.store.events.since(first)) == 5
    assert bench.store.events.since(first - 2) is None


async def test_outputs_are_announced_before_the_end_is_published(bench):
    seen = []
    bench.store.outputs_changed.connect(lambda each: seen.append(len(bench.events)))
    execution = bench.run("a")
    bench.kernel.print("line\n")
    bench.kernel.finish()
    assert [each["execution"]["state"] for each in bench.events[seen[0] :][:1]] == ["done"]
    assert execution.last_line == "line"


async def test_old_jobs_leave_memory_and_stay_in_the_journal(bench):
    ids = [run_to_end(bench).job.id for _ in range(RECENT_JOBS + 3)]
    assert [job.id for job in bench.store.recent()] == ids[:2:-1]
    await bench.store.journal.flush()
    assert (await History(bench.store).job(ids[0]))["state"] == "done"


async def test_clearing_history_keeps_active_jobs(bench):
    run_to_end(bench)
    active = bench.run("b")
    await bench.store.clear_history()
    assert bench.store.recent() == [active.job]


async def test_a_second_run_of_the_same_code_has_an_estimate(bench):
    assert run_to_end(bench).estimate is None
    assert run_to_end(bench).estimate is not None
    assert run_to_end(bench, "other").estimate is None


async def test_a_failing_listener_costs_one_notice_and_no_event(bench):
    bench.store.state_changed.connect(lambda execution: 1 / 0)
    assert run_to_end(bench).state == "done"
    assert [each["type"] for each in bench.events].count("execution") == 3
    assert len(bench.faults.notices) == 1
    bench.faults.clear("report on an execution")
