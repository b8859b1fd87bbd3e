"""Reads a notebook's runs from the journal, across its jobs."""

import json
import sqlite3
from collections.abc import Collection, Iterator
from itertools import islice

from jupyterlab_vigil.core.reports import ExecutionReport, JobSummary

from .queries import execution_of
from .roots import views_from

JobAndRun = tuple[JobSummary, ExecutionReport]


def latest_runs(
    db: sqlite3.Connection,
    root: str,
    path: str,
    limit: int,
    cell_ids: Collection[str] | None = None,
) -> list[JobAndRun]:
    """Returns the started runs of a notebook's cells, or of some, with their code. Newest first."""
    runs: list[JobAndRun] = []
    for view in views_from(db, root):
        if (stored := view.stored(path)) is not None:
            runs += islice(_runs_in(db, view.stored_root, stored, cell_ids), limit)
    return sorted(runs, key=lambda pair: pair[1]["started_at"] or "", reverse=True)[:limit]


def _runs_in(
    db: sqlite3.Connection, root: str, path: str, cell_ids: Collection[str] | None
) -> Iterator[JobAndRun]:
    # A body is parsed only if it may be of one of the cells.
    quoted = [json.dumps(each) for each in cell_ids or ()]
    may_match = " OR ".join(["instr(executions.body, ?)"] * len(quoted)) or "1"
    rows = db.execute(
        "SELECT jobs.body, executions.body, code FROM jobs CROSS JOIN executions ON job = jobs.id "
        f"WHERE root = ? AND path = ? AND ({may_match}) ORDER BY created DESC",
        [root, path, *quoted],
    )
    for job_body, body, code in rows:
        job, run = json.loads(job_body), execution_of(body, code)
        is_cell = run["cell_id"] or run["cell_index"] is not None
        is_wanted = is_cell if cell_ids is None else run["cell_id"] in cell_ids
        # A job with a file of its own has left this notebook as it was.
        if run["started_at"] and is_wanted and not job.get("output"):
            yield job, run
