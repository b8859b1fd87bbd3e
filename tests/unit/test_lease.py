"""Who is to save an output: the page that holds a lease, or else the server."""

import time

import pytest

from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.server.notebooks.notebook import Lease, Notebook, Record
from jupyterlab_vigil.server.notebooks.save_states import SaveEvent


@pytest.fixture
def notebook():
    return Notebook("a.ipynb")


def record_in(notebook, code="x", page="mine", **fields):
    job = Job("kernel", notebook.path, "page", 0)
    execution = Execution(job, "request", code, 0, page=page, cell_id="c", revision=1, **fields)
    notebook.add(record := Record(execution))
    return record


def lease_on(notebook, page):
    lease = Lease(page, "doc", notebook, send=[].append, follows=lambda execution_id: False)
    notebook.leases.add(lease)
    return lease


@pytest.mark.parametrize(("holder", "is_due"), [("mine", False), ("other", True), (None, True)])
def test_only_the_lease_of_the_page_that_ran_it_keeps_the_server_out(notebook, holder, is_due):
    lease_on(notebook, holder)
    assert notebook.is_due(record_in(notebook)) is is_due


def test_a_page_that_has_left_does_not_get_its_run_back(notebook):
    record = record_in(notebook)
    record.apply(SaveEvent.PAGE_LEFT)
    assert not lease_on(notebook, "mine").owns(record)
    assert notebook.is_due(record)


@pytest.mark.parametrize(
    ("sender", "has_reloaded", "stays_offered"),
    [("mine", False, False), ("other", False, True), ("mine", True, True), (None, True, True)],
)
def test_only_a_page_that_still_shows_a_run_replaces_it(
    notebook, sender, has_reloaded, stays_offered
):
    record = record_in(notebook)
    record.apply(SaveEvent.NO_CELL)
    if has_reloaded:
        record.page = None
    record_in(notebook, code="other", page=sender)
    assert record.is_offered is stays_offered


def test_a_run_that_starts_late_does_not_replace_one_queued_after_it(notebook):
    of_job = record_in(notebook, page=None)
    later = record_in(notebook)
    later.execution.queued_at = 1
    assert notebook.add(of_job) == []


def test_saved_output_is_due_again_only_once_it_has_changed(notebook):
    record = record_in(notebook)
    record.saved = 1
    assert not notebook.is_due(record)
    record.execution.revision += 1
    assert notebook.is_due(record)


def test_nothing_is_written_for_a_user_who_may_not_write(notebook):
    assert not notebook.is_due(record_in(notebook, may_write=False))


def test_a_saving_page_has_the_file_for_a_limited_time(notebook):
    lease = lease_on(notebook, "other")
    lease.saving_until = time.monotonic() + 1000
    assert 0 < notebook.save_pending <= 1000
    lease.saving_until = time.monotonic() - 1
    assert notebook.save_pending == 0


def test_output_is_placed_only_under_its_own_code(notebook):
    record = record_in(notebook, code="new")
    cell = {"id": "c", "cell_type": "code"}
    assert notebook.place([{**cell, "source": "old"}]) == ({}, [])
    assert notebook.place([{**cell, "source": "new"}]) == ({0: record}, [])
