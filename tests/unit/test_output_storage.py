"""Outputs that wait in the journal read the same as those in memory, for every reader."""

import json
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bench import until
from support.server import text_of

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.outputs import area as outputs
from jupyterlab_vigil.core.outputs import limits as output_limits
from jupyterlab_vigil.core.outputs import output_list
from jupyterlab_vigil.core.outputs.area import OutputArea
from jupyterlab_vigil.core.outputs.changes import Mark, difference, replay
from jupyterlab_vigil.core.outputs.limits import FloodMeter, Pace, RateLimit
from jupyterlab_vigil.core.outputs.routing import OutputRouter
from jupyterlab_vigil.server.jobs.history import History
from jupyterlab_vigil.server.journaling.database import connect
from jupyterlab_vigil.server.journaling.outputs import load, read_outputs, write_difference
from jupyterlab_vigil.server.notebooks.followed import FollowedOutputs

MB = 10**6

texts = st.text("ab\n\r\b😀", max_size=8) | st.builds(
    lambda unit, times: unit * times, st.sampled_from(["line\n", "é"]), st.integers(1, 400)
)
streams = st.fixed_dictionaries({"name": st.sampled_from(["stdout", "stderr"]), "text": texts})
displays = st.builds(
    lambda kind, n, name: {"data": {kind: str(n) * 500}, "transient": {"display_id": name}},
    st.sampled_from(["image/png", "text/plain"]),
    st.integers(0, 99),
    st.sampled_from(["d", "e", None]),
)
steps = st.lists(
    st.one_of(
        st.tuples(st.just("stream"), streams),
        st.tuples(st.just("stream"), streams.filter(lambda each: each["name"] == "stdout")),
        st.tuples(st.sampled_from(["display_data", "update_display_data"]), displays),
        st.tuples(st.just("clear_output"), st.fixed_dictionaries({"wait": st.booleans()})),
        st.tuples(st.sampled_from(["store", "store", "store in doubt", "hide"]), st.none()),
        st.tuples(st.just("read"), st.sampled_from([1, 300, MB])),
    ),
    min_size=10,
    max_size=60,
)


class Reader:
    """As a page: it takes changes in steps of some size, with what only the journal has."""

    def __init__(self):
        self.mark, self.hidden, self.changes = Mark(), 0, []

    def read(self, db, area, budget):
        if self.hidden != area.hidden:
            self.mark, self.hidden, self.changes = Mark(), area.hidden, []
        step = difference(area, self.mark, self.hidden, budget)
        gone = reversed(range(step.kept, self.mark.length))
        self.changes += [{"op": "remove", "index": at - self.hidden} for at in gone]
        self.changes += [each.to_json(self.hidden) for each in load(db, "e", step.changes)]
        self.mark = step.mark
        return step.is_complete


@settings(max_examples=300)
@given(steps, st.sampled_from([None, 2000, 6000]))
def test_the_journal_and_a_page_end_up_with_what_memory_alone_would_have(steps, limit):
    area, whole, page, stored = OutputArea(limit), OutputArea(limit), Reader(), Mark()
    routers, area.max_loaded = {area: OutputRouter(), whole: OutputRouter()}, 0
    with closing(connect(":memory:")) as db, pytest.MonkeyPatch.context() as patch:
        patch.setattr(output_list, "LOADED_END", 10)
        db.execute("PRAGMA foreign_keys = OFF")
        for kind, content in [*steps, ("store", None), ("read", 10**9)]:
            if kind.startswith("store"):
                step = difference(area, stored)
                write_difference(db, "e", step)
                assert read_outputs(db, "e") == whole.to_json()
                stored = step.mark if kind == "store" else stored._replace(line=None)
                if kind == "store":
                    area.unload(stored.clock, stored.length, stored.offset, area.tail_start)
            elif kind == "read":
                if page.read(db, area, content):
                    assert replay(page.changes) == whole.to_json()[whole.hidden :]
            elif kind == "hide":
                area.hide(), whole.hide()
            else:
                for each, router in routers.items():
                    router.route(Message.new("iopub", kind, content), each)
    assert area.loaded_size == sum(item.loaded_weight for item in area.items)
    assert area.size == sum(item.weight for item in area.items)


def play(prints):
    """Returns the area after each (time, text) in turn, and all of the text."""
    area, meter = OutputArea(None), FloodMeter(RateLimit())
    for at, text in prints:
        area.add("stream", {"name": "stdout", "text": text}, pace=meter.pace(len(text), at))
    return area, "".join(text for _, text in prints)


def lines(letter, size):
    return (letter * 99 + "\n") * (size // 100)


def test_text_within_the_rate_limit_is_never_cut():
    area, whole = play([(at / 10, lines("s", 99_000)) for at in range(200)])
    assert area.to_json() == [{"output_type": "stream", "name": "stdout", "text": whole}]


def test_a_flood_is_cut_and_slow_text_around_it_is_not():
    slow = [(at, lines("s", 900_000)) for at in range(8)]
    flood = [(10 + at / 100, lines("f", MB)) for at in range(20)]
    after = [(14 + at, lines("a", 900_000)) for at in range(8)]
    again = [(30, lines("g", 9 * MB))]
    area, whole = play([*slow, *flood, *after, *again])
    kept = text_of(area.to_json())
    assert [kept.count(each) for each in "sa"] == [whole.count(each) for each in "sa"]
    assert len(kept) + area.omitted == len(whole)
    assert 25 * MB < area.omitted < 27 * MB
    assert sum("data" in each for each in area.to_json()) == 2
    assert area.dropped == 0

    area.log_gap = 1234
    assert area.dropped == 1234


@given(st.lists(st.tuples(st.floats(0, 4), st.integers(1, 4 * MB)), max_size=40))
def test_what_jupyters_limiter_lets_through_alone_is_no_flood(offers):
    meter, passed, now = FloodMeter(RateLimit()), [], 0
    for pause, size in offers:
        now += pause
        if size + sum(each for at, each in passed if now - at < 3) <= 3 * MB:
            passed.append((now, size))
            assert meter.pace(size - 1, now) is Pace.CALM


def test_past_the_bound_the_loss_is_stated_and_the_traceback_stays(monkeypatch):
    monkeypatch.setattr(output_limits, "MAX_SIZE", 20 * MB)
    area = OutputArea(None)
    for n in range(30):
        area.add("display_data", {"data": {"image/png": str(n)}}, MB)
    area.add("error", {"ename": "E"}, 100)
    shown = area.to_json()
    images = [each["data"]["image/png"] for each in shown if "image/png" in each.get("data", {})]
    missing = 30 - len(images)
    assert (images[0], images[-1], shown[-1]["ename"]) == ("0", "29", "E")
    assert area.size <= 20 * MB < area.size + 5 * MB
    assert area.dropped == missing * MB
    assert f"… {missing} outputs left out. …" in json.dumps(shown, ensure_ascii=False)


def test_countless_small_outputs_meet_a_bound_too(monkeypatch):
    monkeypatch.setattr(outputs, "MAX_COUNT", 3000)
    area = OutputArea(None)
    for n in range(10_000):
        area.add("stream", {"name": ["stdout", "stderr"][n % 2], "text": "x\n"})
    assert len(area.items) < 5100
    assert len(text_of(area.to_json())) + area.dropped == 20_000


def show_images(bench, count):
    images = [{"image/png": f"{n:04}" * 50_000} for n in range(count)]
    for data in images:
        content = {"data": data, "transient": {"display_id": data["image/png"][:4]}}
        parent = bench.kernel.received[-1].header
        bench.kernel.listener.on_message(Message.new("iopub", "display_data", content, parent))
    return images


@pytest.mark.anyio
async def test_large_outputs_leave_memory_and_reach_a_page_in_steps(bench):
    execution, sent, store = bench.run("a"), [], bench.store
    bench.kernel.start()
    images = show_images(bench, 60)
    for _ in range(25):
        bench.kernel.print(lines("s", 100_000))
    store.flush_outputs()
    await store.journal.flush()
    assert execution.area.loaded_size < 2**20

    followed = FollowedOutputs(store, sent.append, is_behind=lambda: False)
    await followed.follow(execution.id)
    await until(lambda: sent and "more" not in sent[-1])
    followed.close()
    shown = replay(change for message in sent for change in message["changes"])
    assert shown == await History(store).outputs(execution.id)
    assert [each["data"] for each in shown[:-1]] == images
    assert shown[-1]["text"] == lines("s", 2_500_000)
    assert max(len(json.dumps(message)) for message in sent) < 3 * MB


@pytest.mark.anyio
async def test_outputs_that_go_with_a_deleted_journal_are_said_to_be_dropped(bench):
    execution, store = bench.run("a"), bench.store
    bench.kernel.start()
    images = show_images(bench, 20)
    store.flush_outputs()
    await store.journal.flush()
    store.journal.database.path.unlink()
    bench.kernel.print("after\n")
    store.flush_outputs()
    await store.journal.flush()

    note, *kept, last = await store.journal.database.read(lambda db: read_outputs(db, execution.id))
    assert "lost with the journal's file" in note["data"]["text/plain"]
    assert kept and [each["data"] for each in kept] == images[-len(kept) :]
    assert last["text"] == "after\n"
    assert execution.dropped > (20 - len(kept)) * 200_000
    assert execution.notice == "At least 1,000,000 characters of output were dropped"
    bench.kernel.finish()
    await until(lambda: not execution.active)
    assert execution.notice == f"At least {execution.dropped:,} characters of output were dropped"
