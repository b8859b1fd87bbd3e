"""The journal's format. `MIGRATIONS[n]` takes a file from version n to n + 1."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path

from jupyter_core.paths import jupyter_data_dir

MIGRATIONS: Sequence[Sequence[str]] = [
    [
        """CREATE TABLE servers (
            id TEXT PRIMARY KEY, host TEXT NOT NULL, pid INTEGER NOT NULL,
            started REAL NOT NULL, seen REAL NOT NULL)""",
        """CREATE TABLE jobs (
            id TEXT PRIMARY KEY, server TEXT NOT NULL, root TEXT NOT NULL, path TEXT,
            state TEXT NOT NULL, created REAL NOT NULL, ended REAL, body TEXT NOT NULL)""",
        "CREATE INDEX jobs_by_time ON jobs (root, created)",
        "CREATE INDEX jobs_by_path ON jobs (root, path, created)",
        "CREATE INDEX jobs_by_state ON jobs (root, state, created)",
        "CREATE INDEX jobs_by_end ON jobs (ended)",
        """CREATE TABLE executions (
            id TEXT PRIMARY KEY, job TEXT NOT NULL REFERENCES jobs ON DELETE CASCADE,
            position INTEGER NOT NULL, unsaved_in TEXT, code TEXT NOT NULL, body TEXT NOT NULL)""",
        "CREATE INDEX executions_by_job ON executions (job, position)",
        "CREATE INDEX unsaved ON executions (unsaved_in) WHERE unsaved_in IS NOT NULL",
        """CREATE TABLE outputs (
            execution TEXT NOT NULL REFERENCES executions ON DELETE CASCADE,
            changes TEXT NOT NULL)""",
        "CREATE INDEX outputs_by_execution ON outputs (execution)",
        """CREATE TABLE logs (
            execution TEXT NOT NULL REFERENCES executions ON DELETE CASCADE,
            start INTEGER NOT NULL, end INTEGER NOT NULL, text BLOB NOT NULL)""",
        "CREATE UNIQUE INDEX logs_by_execution ON logs (execution, end)",
        """CREATE TABLE cards (
            job TEXT NOT NULL REFERENCES jobs ON DELETE CASCADE, id TEXT NOT NULL,
            place INTEGER NOT NULL, body TEXT NOT NULL, PRIMARY KEY (job, id))""",
    ],
    [
        """CREATE TABLE widgets (
            job TEXT PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
            summaries TEXT NOT NULL, models TEXT)""",
    ],
    [
        """CREATE TABLE output_parts (
            execution TEXT NOT NULL REFERENCES executions ON DELETE CASCADE,
            position INTEGER NOT NULL, start INTEGER NOT NULL, stream TEXT,
            content BLOB NOT NULL)""",
        "CREATE UNIQUE INDEX output_parts_in_order ON output_parts (execution, position, start)",
    ],
]

#: The tables that hold history, each before any that refers to it.
TABLES = ("servers", "jobs", "executions", "outputs", "output_parts", "logs", "cards", "widgets")


class NewerJournal(Exception):
    """The file was written by a later release."""


def default_path() -> Path:
    return Path(jupyter_data_dir()) / "vigil" / "journal.sqlite"


def version_of(db: sqlite3.Connection) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise NewerJournal(
            f"it is from a newer release of Vigil (format {version}; "
            f"this one reads up to {len(MIGRATIONS)})"
        )
    return version


def migrate(db: sqlite3.Connection) -> None:
    if version_of(db) == len(MIGRATIONS):
        return
    db.execute("PRAGMA auto_vacuum = INCREMENTAL")
    with db:
        db.execute("BEGIN IMMEDIATE")
        # Asked again under the lock: another server may have been first.
        for statements in MIGRATIONS[version_of(db) :]:
            for statement in statements:
                db.execute(statement)
        db.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
