"""Reading the journal. Jobs and executions come back in the shapes that the API reports."""

import json
import re
import sqlite3
from dataclasses import dataclass
from operator import itemgetter

from jupyterlab_vigil.core.reports import ExecutionReport, JobReport
from jupyterlab_vigil.core.values import Json, as_dict, as_text, well_formed

from .roots import RootView, view_of, views_from

_LOG_PAGE_SIZE = 2**20
#: A search reads of each execution only so many parts of its outputs, the last ones.
_SEARCHED_PARTS = 200
#: Stored with an execution, but read only on request.
_BULK = ("stack", "captured_outputs", "resume")
_IN_OUTPUT = (
    "EXISTS (SELECT 1 FROM output_parts WHERE rowid IN (SELECT rowid FROM output_parts "
    f"WHERE execution = executions.id ORDER BY position DESC, start DESC LIMIT {_SEARCHED_PARTS}) "
    "AND (stream IS NOT NULL OR length(content) < 200000) AND instr(lower(content), ?) "
    "AND instr(casefold(output_text(stream, content)), ?))"
)


@dataclass(frozen=True)
class JobQuery:
    """Which jobs `GET jobs` asks for."""

    path: str | None = None
    states: tuple[str, ...] = ()
    #: Found in a path, the parameters, the code, a cause or an output's text, in any case.
    text: str | None = None
    before: float | None = None
    limit: int = 50


def execution_of(body: str, code: str | None) -> ExecutionReport:
    stored = json.loads(body)
    for key in _BULK:
        stored.pop(key, None)
    execution: ExecutionReport = stored
    if code is None:
        # It holds code, which lists leave out.
        execution.pop("home", None)
        stored.pop("written_past", None)
        return execution
    return {**execution, "code": code}


def _job(
    db: sqlite3.Connection,
    body: str,
    path: str | None,
    with_code: bool = False,
    view: RootView | None = None,
) -> JobReport:
    """Builds a job's report. Its paths count from the root of `view`, or else from its own."""
    job: JobReport = json.loads(body)
    job["path"] = view.shown(path) if view and path else path
    if view and (output := job.get("output")):
        job["output"] = view.shown(output)
    rows = db.execute(
        f"SELECT body, {'code' if with_code else 'NULL'} FROM executions "
        "WHERE job = ? ORDER BY position",
        [job["id"]],
    )
    return {**job, "executions": [execution_of(*row) for row in rows]}


def read_job(db: sqlite3.Connection, job_id: str, root: str | None = None) -> JobReport | None:
    """Reads one job with its code. With a `root`, its paths count from there where they can."""
    row = db.execute("SELECT body, path, root FROM jobs WHERE id = ?", [job_id]).fetchone()
    if row is None:
        return None
    body, path, stored_root = row
    return _job(db, body, path, with_code=True, view=view_of(stored_root, root) if root else None)


def job_ids_from(db: sqlite3.Connection, prefix: str) -> list[str]:
    """Returns up to two ids of jobs that begin with `prefix`."""
    rows = db.execute(
        "SELECT id FROM jobs WHERE id >= ? AND id < ? LIMIT 2", [prefix, f"{prefix}~"]
    )
    return [job_id for (job_id,) in rows]


def read_execution(db: sqlite3.Connection, execution_id: str) -> ExecutionReport | None:
    row = db.execute("SELECT body, code FROM executions WHERE id = ?", [execution_id]).fetchone()
    return execution_of(*row) if row else None


def find_ended_jobs(db: sqlite3.Connection, root: str, query: JobQuery) -> list[JobReport]:
    """Returns the ended jobs that match, newest first. Active ones are the store's to report."""
    return [_job(db, body, path, view=view) for body, path, view in _ended(db, root, query)]


def latest_ended_jobs(
    db: sqlite3.Connection, root: str, limit: int, enough_executions: int
) -> list[JobReport]:
    """Returns ended jobs with their code, newest first, until they have `enough_executions`."""
    jobs: list[JobReport] = []
    for body, path, view in _ended(db, root, JobQuery(limit=limit)):
        jobs.append(_job(db, body, path, with_code=True, view=view))
        if (enough_executions := enough_executions - len(jobs[-1]["executions"])) <= 0:
            break
    return jobs


def _ended(
    db: sqlite3.Connection, root: str, query: JobQuery
) -> list[tuple[str, str | None, RootView]]:
    """Returns the body and the stored path of the ended jobs under `root`, newest first."""
    db.create_function("searchable", 1, _searchable)
    db.create_function("output_text", 2, _output_text)
    found = []
    for view in views_from(db, root):
        if query.path is None or view.stored(query.path) is not None:
            condition, values = _condition(view, query)
            rows = db.execute(
                f"SELECT created, body, path FROM jobs WHERE {condition} "
                "ORDER BY created DESC LIMIT ?",
                [*values, query.limit],
            )
            found += [(created, body, path, view) for created, body, path in rows]
    found.sort(key=itemgetter(0), reverse=True)
    return [(body, path, view) for _, body, path, view in found[: query.limit]]


def _searchable(body: str) -> str:
    """Returns what a search looks at in the body of a job or an execution."""
    stored = json.loads(body)
    values = stored.get("parameters")
    parameters = values and json.dumps(values, ensure_ascii=False, separators=(",", ":"))
    texts = (stored.get("output"), parameters, stored.get("cause"))
    return well_formed("\n".join(filter(None, texts)))


def _output_text(stream: str | None, content: bytes) -> str:
    """Returns what a search looks at in a part of an output: its text, and no image or markup."""
    if stream is not None:
        return content.decode()
    try:
        output = as_dict(json.loads(content))
    except ValueError:
        # It is one of the parts of a large display.
        return ""
    data = as_dict(output.get("data"))
    texts = (data.get("text/plain"), data.get("text/markdown"), output.get("evalue"))
    return well_formed("\n".join(filter(None, map(as_text, texts))))


def jobs_with_output(db: sqlite3.Connection, job_ids: list[str], text: str) -> set[str]:
    """Returns those of the jobs whose outputs hold the text."""
    db.create_function("output_text", 2, _output_text)
    query = f"SELECT 1 FROM executions WHERE job = ? AND {_IN_OUTPUT}"
    return {each for each in job_ids if db.execute(query, [each, *_needles(text)]).fetchone()}


def _needles(text: str) -> list[str]:
    """Returns a part of the text that JSON does not escape, to pick rows by, and the whole."""
    return [max(re.findall(r"[\w.]*", text.casefold(), re.ASCII), key=len), text.casefold()]


def _condition(view: RootView, query: JobQuery) -> tuple[str, list[object]]:
    in_view, values = view.condition()
    conditions = [in_view, "+ended IS NOT NULL"]
    if query.path is not None:
        conditions.append("path = ?")
        values.append(view.stored(query.path))
    if query.states:
        conditions.append(f"state IN ({','.join('?' * len(query.states))})")
        values += query.states
    if query.before is not None:
        conditions.append("created < ?")
        values.append(query.before)
    if query.text:
        # SQLite's own `lower` is much the faster, but knows only ASCII.
        fold = "lower" if query.text.isascii() else "casefold"
        # A body is parsed only if it may hold the text, in which JSON has escaped all but this.
        plain, text = _needles(query.text)
        in_body = "instr(lower(body), ?) AND instr(casefold(searchable(body)), ?)"
        conditions.append(
            f"(instr({fold}(? || substr(path, ?)), ?) OR {in_body} OR EXISTS (SELECT 1 "
            f"FROM executions WHERE job = jobs.id AND (instr({fold}(code), ?) OR {in_body} "
            f"OR {_IN_OUTPUT})))"
        )
        values += [view.added, len(view.removed) + 1, text, plain, text, text, plain, text]
        values += [plain, text]
    return " AND ".join(conditions), values


def latest_jobs_anywhere(db: sqlite3.Connection, limit: int) -> list[JobReport]:
    """Returns the newest jobs of any root, each with the `root` that its paths count from."""
    rows = db.execute("SELECT body, path, root FROM jobs ORDER BY rowid DESC LIMIT ?", [limit])
    return [{**_job(db, body, path), "root": root} for body, path, root in rows.fetchall()]


def latest_executions(db: sqlite3.Connection, limit: int) -> list[ExecutionReport]:
    """Returns the latest executions with their code, oldest first."""
    rows = db.execute("SELECT body, code FROM executions ORDER BY rowid DESC LIMIT ?", [limit])
    return [execution_of(*row) for row in reversed(rows.fetchall())]


def jobs_unsaved_in(
    db: sqlite3.Connection, root: str, path: str
) -> list[tuple[JobReport, set[str]]]:
    """Returns ended jobs, oldest first, each with the ids of executions that the file lacks."""
    unsaved: dict[str, set[str]] = {}
    for job_id, execution_id in db.execute(
        "SELECT job, executions.id FROM executions CROSS JOIN jobs ON job = jobs.id "
        "WHERE unsaved_in = ? AND root = ? AND ended IS NOT NULL ORDER BY created",
        [path, root],
    ):
        unsaved.setdefault(job_id, set()).add(execution_id)
    return [(job, ids) for job_id, ids in unsaved.items() if (job := read_job(db, job_id))]


def unsaved_executions(db: sqlite3.Connection, job_id: str) -> set[str]:
    rows = db.execute(
        "SELECT id FROM executions WHERE job = ? AND unsaved_in IS NOT NULL", [job_id]
    )
    return {execution_id for (execution_id,) in rows}


def unsaved_paths(db: sqlite3.Connection, root: str, limit: int) -> list[str]:
    """Returns the notebooks that lack outputs of ended jobs."""
    rows = db.execute(
        "SELECT DISTINCT unsaved_in FROM executions CROSS JOIN jobs ON job = jobs.id "
        "WHERE unsaved_in IS NOT NULL AND root = ? AND ended IS NOT NULL AND state != 'lost' "
        "LIMIT ?",
        [root, limit],
    )
    return [path for (path,) in rows]


def read_resume_point(db: sqlite3.Connection, execution_id: str) -> Json:
    """Returns how far an execution's output is stored: `cursor`, `log`, `area` and `revision`."""
    row = db.execute("SELECT body FROM executions WHERE id = ?", [execution_id]).fetchone()
    body = json.loads(row[0]) if row else {}
    return {**body.get("resume", {}), "revision": body.get("revision", 0)}


def read_bulk(db: sqlite3.Connection, execution_id: str) -> Json:
    """Returns the `_BULK` fields that are stored with an execution."""
    row = db.execute("SELECT body FROM executions WHERE id = ?", [execution_id]).fetchone()
    body = json.loads(row[0]) if row else {}
    return {key: body[key] for key in _BULK if key in body}


def log_end(db: sqlite3.Connection, execution_id: str) -> int:
    row = db.execute("SELECT max(end) FROM logs WHERE execution = ?", [execution_id]).fetchone()
    return int(row[0] or 0)


def read_log(db: sqlite3.Connection, execution_id: str, offset: int, end: int) -> tuple[bytes, int]:
    """Returns a page of the log between two offsets, with its gaps stated, and the next offset."""
    page = bytearray()
    rows = db.execute(
        "SELECT start, end, text FROM logs WHERE execution = ? AND end > ? ORDER BY end",
        [execution_id, offset],
    )
    for start, stop, text in rows:
        if start >= end or len(page) >= _LOG_PAGE_SIZE:
            break
        if start > offset:
            page += _gap(start - offset)
        page += text[max(0, offset - start) : end - start]
        offset = min(stop, end)
    rows.close()
    # A tail that moved on while it was read leaves nothing in range.
    return (bytes(page), offset) if page else (_gap(end - offset), end)


def _gap(size: int) -> bytes:
    return f"\n[vigil] {size:,} bytes left out\n".encode()
