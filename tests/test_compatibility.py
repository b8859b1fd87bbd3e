"""What each release offered and stored still works. `released/` has a folder for each."""

import json
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from released.journal import ROOT, UNSAVED, answers_of
from released.names import public_names
from support.server import text_of
from support.waiting import until

from jupyterlab_vigil.server.takeover.process import Handover
from jupyterlab_vigil.server.takeover.saved_state import read_saved_state
from jupyterlab_vigil.server.takeover.snapshot import load_message

CHECKOUT = Path(__file__).parent.parent
RELEASES = sorted(each.parent for each in (CHECKOUT / "tests" / "released").glob("*/names.txt"))

#: Defaults that have changed since. The changelog must name each setting.
CHANGED_DEFAULTS = {
    "page setting plugin.maxOutputSize = 5": "maxOutputSize",
    "setting c.Vigil.max_backlog_size = 16777216": "max_backlog_size",
    "setting c.Vigil.max_log_size = 104857600": "max_log_size",
    "setting c.Vigil.max_output_size = 5000000": "max_output_size",
    "setting c.Vigil.max_widget_size = 33554432": "max_widget_size",
}

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def without_additions(now, then):
    """`now`, less the fields that were added since."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: without_additions(now[key], then[key]) for key in now.keys() & then.keys()}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(without_additions, now, then))
    return now


@each_release
def test_every_released_name_is_still_there(release):
    released = set((release / "names.txt").read_text().splitlines())
    assert len(released) > 300
    today, changelog = public_names(CHECKOUT), (CHECKOUT / "CHANGELOG.md").read_text()
    assert released - today - CHANGED_DEFAULTS.keys() == set()
    for line, name in CHANGED_DEFAULTS.items():
        assert any(each.startswith(line.partition("= ")[0]) for each in today)
        assert name in changelog


@each_release
def test_a_released_journal_opens_whole(release, start_server, tmp_path):
    journal = tmp_path / "released.sqlite"
    with closing(sqlite3.connect(journal)) as db, db:
        db.executescript((release / "journal.sql").read_text())
        db.execute("UPDATE jobs SET root = ? WHERE root = ?", [str(tmp_path / "root"), ROOT])
    server = start_server(f"--Vigil.journal_path={journal}", "--Vigil.max_journal_age=0")

    then = json.loads((release / "answers.json").read_text())
    assert without_additions(answers_of(server), then) == then
    assert server.get("status")["notices"] == []

    # Output that its server never got into the file gets there now.
    os.utime(server.write_notebook("b.ipynb", UNSAVED), (0, 0))
    server.events().open("b.ipynb", page="next")
    until(lambda: text_of(server.read_notebook("b.ipynb").cells[0].outputs) == "not in the file\n")


def test_the_checkpoint_of_a_version_1_keeper_is_read_whole():
    entries = json.loads((Path(__file__).parent / "released" / "keeper-1.json").read_text())
    entries["execution:1"]["from_a_later_release"] = True
    checkpoint = {key: json.dumps(value).encode() for key, value in entries.items()}
    found = read_saved_state(None, Handover(None, None, checkpoint, False, None), limit=1000)
    [job] = found.jobs
    assert (job.target, job.state) == ("a.ipynb", "input")
    assert [(each.code, each.state, each.timeout) for each in job.executions] == [
        ("print(1)", "done", 600),
        ("input('Name?')", "input", 600),
        ("3", "queued", 600),
    ]
    assert found.queue["running"] == 1
    assert load_message(found.queue["prompt"]).content["prompt"] == "Name?"
