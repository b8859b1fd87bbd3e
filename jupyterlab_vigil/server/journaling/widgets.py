"""A job's row in the table `widgets`."""

import json
import sqlite3

from jupyterlab_vigil.core.values import Json, parse_in_steps
from jupyterlab_vigil.core.widgets.saved import JobWidgets


def read_summaries(db: sqlite3.Connection, job_id: str) -> dict[str, str | None]:
    row = db.execute("SELECT summaries FROM widgets WHERE job = ?", [job_id]).fetchone()
    return dict(json.loads(row[0])) if row else {}


def read_models(db: sqlite3.Connection, job_id: str) -> Json:
    row = db.execute("SELECT models FROM widgets WHERE job = ?", [job_id]).fetchone()
    return dict(parse_in_steps(row[0])) if row and row[0] else {}


def write_widgets(
    db: sqlite3.Connection, job_id: str, widgets: JobWidgets, has_ended: bool
) -> None:
    """Stores a job's summaries. Its models can be large, and are stored only at its end."""
    summaries = {**read_summaries(db, job_id), **widgets.summaries}
    db.execute(
        "INSERT INTO widgets VALUES (?, ?, NULL) "
        "ON CONFLICT (job) DO UPDATE SET summaries = excluded.summaries",
        [job_id, json.dumps(summaries)],
    )
    if has_ended and widgets.models is not None:
        # One `dumps` for all would keep the event loop's thread waiting.
        pairs = (
            f"{json.dumps(key)}:{json.dumps(each)}" for key, each in widgets.saved_models().items()
        )
        models = "{" + ",".join(pairs) + "}"
        db.execute("UPDATE widgets SET models = ? WHERE job = ?", [models, job_id])
