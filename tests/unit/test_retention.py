"""Which jobs the journal's bounds drop, and which they never do."""

import time
from contextlib import closing

import pytest

from jupyterlab_vigil.server.journaling.database import Database, connect
from jupyterlab_vigil.server.journaling.retention import Retention
from jupyterlab_vigil.server.settings import Settings


@pytest.fixture
def db(tmp_path):
    with closing(connect(tmp_path / "journal.sqlite")) as db:
        yield db


def add(db, name, size, ended_ago, unsaved_in=None):
    ended = None if ended_ago is None else time.time() - ended_ago
    db.execute("INSERT INTO jobs VALUES (?, 's', '/r', 'a', 'done', 0, ?, '{}')", [name, ended])
    db.execute("INSERT INTO executions VALUES (?, ?, 0, ?, '', '{}')", [name, name, unsaved_in])
    db.execute("INSERT INTO outputs VALUES (?, ?)", [name, f"<{name}>".ljust(size)])


def kept(db, tmp_path, **settings):
    retention = Retention(Database(tmp_path / "journal.sqlite"), Settings(**settings), "/r")
    while retention.prune(db):
        pass
    return [name for (name,) in db.execute("SELECT id FROM jobs ORDER BY rowid")]


def test_what_waits_for_its_notebook_neither_goes_nor_pushes_history_out(db, tmp_path):
    add(db, "unsaved", 3_000_000, 900, unsaved_in="a.ipynb")
    add(db, "oldest", 400_000, 800)
    add(db, "older", 400_000, 700)
    add(db, "old", 400_000, 600)
    add(db, "active", 3_000_000, None)
    assert kept(db, tmp_path, max_journal_size=1_000_000) == ["unsaved", "older", "old", "active"]
    add(db, "being read", 3_000_000, 1)
    assert kept(db, tmp_path, max_journal_size=1_000_000) == ["unsaved", "active", "being read"]


def test_huge_jobs_push_no_history_out(db, tmp_path, monkeypatch):
    monkeypatch.setattr("jupyterlab_vigil.server.journaling.retention._LEAST_HUGE", 0)
    add(db, "old", 200_000, 900)
    add(db, "huge", 900_000, 800)
    add(db, "newest huge", 3_000_000, 700)
    add(db, "new", 200_000, 600)
    assert kept(db, tmp_path, max_journal_size=1_000_000) == ["old", "newest huge", "new"]


def test_with_no_history_a_saved_job_goes_once_its_clients_have_had_a_minute(db, tmp_path):
    add(db, "unsaved", 100, 900, unsaved_in="a.ipynb")
    add(db, "saved", 100, 61)
    add(db, "being read", 100, 1)
    add(db, "active", 100, None)
    assert kept(db, tmp_path, keep_history=False) == ["unsaved", "being read", "active"]
    assert b"<saved>" not in (tmp_path / "journal.sqlite").read_bytes()
