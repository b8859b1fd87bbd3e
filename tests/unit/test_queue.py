import pytest
from support.bench import until

from jupyterlab_vigil.core.errors import Conflict
from jupyterlab_vigil.core.messages import Message

pytestmark = pytest.mark.anyio


def states(*executions):
    return [each.state for each in executions]


async def test_it_sends_one_cell_at_a_time(bench):
    first, second = bench.run("a"), bench.run("b")
    assert (bench.kernel.codes, states(first, second)) == (["a"], ["queued", "queued"])
    assert bench.broadcaster.cells_waiting
    bench.kernel.start()
    assert states(first, second) == ["running", "queued"]
    bench.kernel.finish()
    assert (bench.kernel.codes, first.state) == (["a", "b"], "done")
    assert not bench.broadcaster.cells_waiting


@pytest.mark.parametrize(("stop_on_error", "codes"), [(True, ["a"]), (False, ["a", "b"])])
async def test_an_error_skips_what_waits_only_if_asked_to(bench, stop_on_error, codes):
    failing, later = bench.run("a", stop_on_error=stop_on_error), bench.run("b")
    bench.kernel.finish(status="error")
    assert bench.kernel.codes == codes
    assert states(failing, later) == ["error", "skipped" if stop_on_error else "queued"]


async def test_a_long_queue_is_skipped_in_order_before_the_next_cell(bench):
    executions = [bench.run(f"{n}") for n in range(350)]
    bench.kernel.finish(status="error")
    bench.run("next")
    assert await bench.replies(350) == ["error", *["aborted"] * 349]
    replies = [each for each in bench.socket.messages if each.type == "execute_reply"]
    assert [each.parent_id for each in replies] == [each.request_id for each in executions]
    await until(lambda: bench.kernel.codes == ["0", "next"])


async def test_cancelling_a_queued_cell_leaves_the_others(bench):
    first, second, third = bench.run("a"), bench.run("b"), bench.run("c")
    bench.queue.cancel(second)
    bench.kernel.finish()
    assert bench.kernel.codes == ["a", "c"]
    assert states(first, second, third) == ["done", "skipped", "queued"]
    assert bench.kernel.interrupts == 0


@pytest.mark.parametrize("ending", ["error", "timeout", "interrupt", "cancelled job", "death"])
async def test_an_ending_is_named_by_the_cells_that_it_skips_and_no_others(bench, ending):
    first = bench.run("a", job="all", timeout=0.05 if ending == "timeout" else None)
    cancelled, same_job, other_job = (bench.run("b", job=job) for job in ("all", "all", "other"))
    bench.queue.cancel(cancelled)
    if ending == "death":
        # Before the kernel has said `busy`.
        bench.queue.abandon("died", "Killed by SIGSEGV", "The kernel died")
    else:
        bench.kernel.start()
        if ending == "interrupt":
            bench.queue.interrupt()
        elif ending == "cancelled job":
            bench.queue.cancel_job(first.job)
        await until(lambda: ending == "error" or bench.kernel.interrupts)
        bench.kernel.finish(status="error")
    late = bench.run("c", job="all")
    skipped = [each.to_json() for each in (cancelled, same_job, other_job, late)]
    assert {each["state"] for each in skipped} == {"skipped"}
    assert [each["skipped_by"] for each in skipped] == [None, *[first.id] * 3]


async def test_a_mended_cell_keeps_its_place(bench):
    bench.run("a")
    outdated = bench.run("typo", cell="b")
    bench.run("c")
    bench.run("mended", cell="b")
    bench.kernel.finish()
    bench.kernel.finish()
    assert (bench.kernel.codes, outdated.state) == (["a", "mended", "c"], "skipped")


@pytest.mark.parametrize(
    ("clean", "mended"),
    [({"cell_index": 1}, {"cell_index": 2}), ({"cell_index": 9}, {"waiting_above": ["clean"]})],
    ids=["by index", "moved since"],
)
async def test_a_mended_cell_never_passes_a_waiting_cell_above_it(bench, clean, mended):
    bench.run("slow")
    bench.run("plot", cell="plot", cell_index=2)
    bench.run("clean", cell="clean", **clean)
    bench.run("below", cell="below", cell_index=3)
    bench.run("mended", cell="plot", **mended)
    for _ in range(3):
        bench.kernel.finish()
    assert bench.kernel.codes == ["slow", "clean", "mended", "below"]


async def test_no_cell_starts_until_a_signal_has_landed(bench):
    stopped = bench.run("a")
    bench.kernel.start()
    bench.queue.interrupt()
    assert stopped.stopping
    bench.run("b")
    await until(lambda: bench.kernel.interrupts == 1)
    bench.kernel.finish(status="error")
    assert (stopped.state, bench.kernel.codes) == ("interrupted", ["a"])
    await until(lambda: bench.kernel.codes == ["a", "b"])


@pytest.mark.parametrize(
    ("is_early", "status", "replies"),
    [
        (False, "ok", ["ok"]),
        (False, "error", ["error", "aborted"]),
        # The signal hit the kernel's own code, which then sends no reply.
        (False, None, ["error", "aborted"]),
        (True, "ok", ["ok", "aborted"]),
        (True, None, ["error", "aborted"]),
    ],
)
async def test_a_plain_clients_queue_outlives_only_a_stop_that_its_cell_swallowed(
    bench, is_early, status, replies
):
    bench.run_plain("a")
    later = bench.run_plain("b")
    steps = [bench.kernel.start, bench.queue.interrupt]
    for step in reversed(steps) if is_early else steps:
        step()
    await until(lambda: bench.kernel.interrupts == 1)
    bench.kernel.finish(status=status)
    await until(lambda: later.state == "skipped" or bench.kernel.codes == ["a", "b"])
    assert await bench.replies(len(replies)) == replies
    assert (later.state == "skipped") == ("aborted" in replies)


async def test_a_deadline_interrupts_and_can_then_not_be_moved(bench):
    slow, later = bench.run("a", timeout=0.05), bench.run("b")
    bench.kernel.start()
    await until(lambda: bench.kernel.interrupts == 1)
    with pytest.raises(Conflict, match="too late"):
        bench.queue.set_timeout(slow, 60)
    bench.kernel.finish()
    assert states(slow, later) == ["timeout", "skipped"]


async def test_a_death_answers_every_request(bench):
    running, waiting = bench.run("a"), bench.run("b")
    bench.kernel.start()
    bench.queue.abandon("died", "Killed by SIGKILL", "The kernel died")
    assert states(running, waiting) == ["died", "skipped"]
    assert sorted(await bench.replies(2)) == ["aborted", "error"]


async def test_a_full_queue_refuses_by_name_and_records_nothing(bench):
    bench.settings.max_queue_length = 1
    *_, refused = [bench.run(code) for code in "abc"]
    assert await bench.replies(1) == ["error"]
    assert "max_queue_length" in bench.socket.of_type("error")[0]["evalue"]
    assert refused.id not in bench.store.executions


async def test_a_clients_other_messages_wait_behind_its_cells(bench):
    bench.run("a")
    bench.run("b")
    bench.router.from_client(Message.new("shell", "inspect_request", {}), bench.client)
    assert bench.kernel.codes == ["a"]
    bench.kernel.finish()
    assert bench.kernel.codes == ["a", "b", "inspect_request"]
