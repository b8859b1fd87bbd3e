"""Steady output is written seldom, a change of state soon, and stored output leaves memory."""

import asyncio
import time
from types import SimpleNamespace

import pytest
from support.bench import until

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.journal import queries
from jupyterlab_vigil.server.comms import cards as cards_module
from jupyterlab_vigil.server.jobs.history import History
from jupyterlab_vigil.server.journaling import journal as journal_module
from jupyterlab_vigil.server.journaling import pending
from jupyterlab_vigil.server.notebooks.files import Loaded
from jupyterlab_vigil.server.notebooks.notebook import Notebook, Record
from jupyterlab_vigil.server.notebooks.write_back import WriteBack

pytestmark = pytest.mark.anyio


@pytest.fixture
async def old_cell(bench, monkeypatch):
    """A cell that has run for an hour, and of which all is written. Steady output never is."""
    monkeypatch.setattr(journal_module, "_FLUSH_DELAY", 0.001)
    monkeypatch.setattr(cards_module, "_SAVE_DELAY", 0.001)
    for module in (journal_module, pending, cards_module):
        monkeypatch.setattr(module, "STEADY_INTERVAL", 3600)
    execution = bench.run("a")
    bench.kernel.start()
    execution.started_at -= 3600
    await bench.store.journal.flush()
    return execution


async def stored(bench, read):
    return await bench.store.journal.database.read(read)


async def until_stored(bench, read):
    async with asyncio.timeout(20):
        while not await stored(bench, read):
            await asyncio.sleep(0.002)


async def print_steadily(bench):
    for _ in range(20):
        bench.kernel.print("step\n")
        bench.store.flush_outputs()
        await asyncio.sleep(0.005)


async def test_steady_output_waits_for_the_end_of_its_cell(bench, old_cell):
    await print_steadily(bench)
    assert await stored(bench, lambda db: queries.log_end(db, old_cell.id)) == 0
    bench.kernel.finish()
    await until_stored(bench, lambda db: queries.log_end(db, old_cell.id) == 100)


async def test_steady_output_is_written_after_the_interval(bench, old_cell, monkeypatch):
    monkeypatch.setattr(pending, "STEADY_INTERVAL", 0.2)
    await print_steadily(bench)
    await until_stored(bench, lambda db: queries.log_end(db, old_cell.id) == 100)


async def test_much_output_is_written_at_once(bench, old_cell):
    bench.kernel.print("x" * 2_500_000)
    await until_stored(bench, lambda db: queries.log_end(db, old_cell.id))


async def test_a_card_that_moves_is_written_as_it_appears_and_as_its_cell_ends(bench, old_cell):
    def stored_revision(db):
        return [each.revision for each in cards_module.read_cards(db, {"a": [old_cell.job.id]})]

    cards = cards_module.Cards(bench.store, bench.faults)
    cards.changed(card := cards.new(old_cell, "a", "metrics"))
    await until_stored(bench, stored_revision)
    card.revision = 7
    cards.changed(card)
    await print_steadily(bench)
    assert await stored(bench, stored_revision) == [0]
    bench.kernel.finish()
    await until_stored(bench, lambda db: stored_revision(db) == [7])


async def test_the_plots_of_an_ended_cell_leave_memory(bench, old_cell):
    data, parent = {"image/png": "x" * 100_000}, bench.kernel.received[-1].header
    bench.kernel.listener.on_message(Message.new("iopub", "display_data", {"data": data}, parent))
    bench.kernel.finish()
    await until(lambda: old_cell.area.loaded_size == 0)
    assert [each["data"] for each in await History(bench.store).outputs(old_cell.id)] == [data]


@pytest.mark.parametrize(
    ("age", "file_size", "least", "most"),
    [(0, 1000, 5, 5), (3600, 1000, 59, 60), (3600, 5e6, 150, 200), (3600, 50e6, 1500, 2000)],
)
async def test_a_running_cells_notebook_is_written_less_often_the_larger_it_is(
    bench, old_cell, age, file_size, least, most
):
    writer, delays = WriteBack(Notebook("a.ipynb"), None, bench.store, bench.faults), []
    writer.expect_job(Loaded({"cells": []}, size=file_size))
    writer._timer = SimpleNamespace(start_within=delays.append)
    writer._written_at, old_cell.started_at = time.monotonic(), time.time() - age
    writer.during_cell(old_cell)
    writer.after_cell()
    during, at_end = delays
    assert least <= during <= most
    assert at_end <= 5


async def test_output_during_a_write_waits_a_whole_gap_for_the_next(bench, old_cell):
    async def write(path, due):
        writer.during_cell(old_cell)
        writer._file_size = 5e6

    writer, delays = WriteBack(Notebook("a.ipynb"), None, bench.store, bench.faults), []
    writer._timer, writer._write = SimpleNamespace(start_within=delays.append, cancel=list), write
    old_cell.revision += 1
    writer.notebook.add(Record(old_cell))
    await writer.flush()
    assert len(delays) == 1 and delays[0] > 150
