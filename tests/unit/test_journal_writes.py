"""A write that never ran, or that another process got in ahead of, loses nothing."""

import asyncio
import json
import threading
from contextlib import closing

import pytest
from support.server import text_of

from jupyterlab_vigil.journal import queries, upkeep
from jupyterlab_vigil.server.comms.cards import Cards
from jupyterlab_vigil.server.journaling.database import connect
from jupyterlab_vigil.server.journaling.outputs import read_outputs

pytestmark = pytest.mark.anyio


async def cancel_before_it_is_written(journal, saving):
    """As a server that stops does, while the journal's thread is behind."""
    free = threading.Event()
    busy = asyncio.create_task(journal.database.run(lambda db: free.wait()))
    task = asyncio.create_task(saving)
    await asyncio.sleep(0)
    task.cancel()
    await asyncio.wait([task])
    free.set()
    await busy
    assert task.cancelled()


@pytest.mark.parametrize("later", ["", "later\n"])
async def test_outputs_outlast_a_cancelled_write(bench, later):
    journal, execution = bench.store.journal, bench.run("a")
    bench.kernel.print("first\n")
    await journal.flush()
    bench.kernel.print("second\n")
    bench.store.publish(execution)
    await cancel_before_it_is_written(journal, journal.flush())
    if later:
        bench.kernel.print(later)
        bench.store.publish(execution)
    await journal.flush()
    stored = await journal.database.read(lambda db: read_outputs(db, execution.id))
    assert text_of(stored) == f"first\nsecond\n{later}"


async def test_a_card_outlasts_a_cancelled_write(bench):
    cards, execution = Cards(bench.store, bench.faults), bench.run("a")
    cards.changed(cards.new(execution, "loss", "metrics"))
    await cancel_before_it_is_written(bench.store.journal, cards.save())
    await cards.save()
    stored = json.loads(await Cards(bench.store, bench.faults).as_json(execution.job.id))
    assert [card["id"] for card in stored] == ["loss"]


async def test_a_job_that_was_just_taken_over_is_not_marked_as_lost(bench, monkeypatch):
    journal, execution = bench.store.journal, bench.run("a")
    await journal.flush()
    find_orphans = upkeep.orphaned_jobs

    def find_and_be_overtaken(db, *args):
        orphans = find_orphans(db, *args)
        if not db.in_transaction:
            db.execute("UPDATE jobs SET server = ?", [journal.database.server.id])
        return orphans

    monkeypatch.setattr(upkeep, "orphaned_jobs", find_and_be_overtaken)
    with closing(connect(journal.database.path)) as db:
        db.execute("INSERT INTO servers VALUES ('gone', 'elsewhere', 0, 0, 0)")
        db.execute("UPDATE jobs SET server = 'gone'")
        assert upkeep.mark_lost(db, now=1000) == []
        assert queries.read_job(db, execution.job.id)["state"] == "queued"
