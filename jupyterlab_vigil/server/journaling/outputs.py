"""Outputs in the journal. Each is stored by its position, in parts that can be read alone."""

import json
import sqlite3
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter

from jupyterlab_vigil.core.outputs.changes import Change, Difference, replay
from jupyterlab_vigil.core.outputs.output import note_output, stream_output
from jupyterlab_vigil.core.values import Json

#: Characters in one row.
_PART = 2**20
#: Characters of a stream that `read_last` gives.
STREAM_END = 20_000
_GONE = "Some output is no longer in the journal."
_ONE_OUTPUT = "output_parts WHERE execution = :execution AND position = :position"


def write_difference(db: sqlite3.Connection, execution_id: str, difference: Difference) -> None:
    """Stores the changes to an execution's outputs. Doing so twice does no harm."""
    db.execute("DELETE FROM outputs WHERE execution = ?", [execution_id])
    db.execute(
        "DELETE FROM output_parts WHERE execution = ? AND position >= ?",
        [execution_id, difference.kept],
    )
    for op, position, content, stream, start, _ in difference.changes:
        assert content is not None
        if op != "add":
            where = {"execution": execution_id, "position": position, "start": start}
            db.execute(f"DELETE FROM {_ONE_OUTPUT} AND start >= :start", where)
        text = content if isinstance(content, str) else json.dumps(content)
        db.executemany(
            "INSERT INTO output_parts VALUES (?, ?, ?, ?, ?)",
            (
                (execution_id, position, start + at, stream, text[at : at + _PART].encode())
                for at in range(0, len(text) or 1, _PART)
            ),
        )


def read_outputs(db: sqlite3.Connection, execution_id: str) -> list[Json]:
    rows = db.execute(
        "SELECT position, stream, content FROM output_parts WHERE execution = ? "
        "ORDER BY position, start",
        [execution_id],
    )
    outputs = [
        _output(stream, "".join(content.decode() for *_, content in parts))
        for (_, stream), parts in groupby(rows, itemgetter(0, 1))
    ]
    return outputs or _read_version_2(db, execution_id)


def read_last(db: sqlite3.Connection, execution_id: str, count: int) -> tuple[int, list[Json]]:
    """Returns where the last `count` outputs begin, and those, with only the ends of streams."""
    rows = db.execute(
        "SELECT position, stream, max(start) FROM output_parts WHERE execution = ? "
        "GROUP BY position ORDER BY position DESC LIMIT ?",
        [execution_id, count],
    ).fetchall()
    if not rows:
        return last_of(_read_version_2(db, execution_id), count)
    ends = [
        Change("add", position, None, stream, 0 if stream is None else max(0, start - STREAM_END))
        for position, stream, start in reversed(rows)
    ]
    outputs = [each.to_json()["output"] for each in load(db, execution_id, ends)]
    return rows[-1][0], last_of(outputs, count)[1]


def last_of(outputs: list[Json], count: int) -> tuple[int, list[Json]]:
    """As `read_last`, of outputs that are at hand."""
    return max(0, len(outputs) - count), [
        {**each, "text": each["text"][-STREAM_END:]} if "text" in each else each
        for each in outputs[-count:]
    ]


def load(db: sqlite3.Connection, execution_id: str, changes: Iterable[Change]) -> list[Change]:
    """Returns the changes, each with its content."""
    return [
        each._replace(content=_content(db, execution_id, each)) if each.content is None else each
        for each in changes
    ]


def _output(stream: str | None, text: str) -> Json:
    return json.loads(text) if stream is None else stream_output(stream, text)


def _content(db: sqlite3.Connection, execution_id: str, change: Change) -> Json | str:
    start, end = change.start, change.end or 2**62
    rows = db.execute(
        f"SELECT start, content FROM {_ONE_OUTPUT} AND start < :end "
        f"AND start >= (SELECT max(start) FROM {_ONE_OUTPUT} AND start <= :start) ORDER BY start",
        {"execution": execution_id, "position": change.position, "start": start, "end": end},
    )
    text = "".join(content.decode()[max(0, start - at) : end - at] for at, content in rows)
    if change.stream is not None:
        return text if text or not change.end else f"[vigil] {_GONE}\n"
    return _output(None, text) if text else note_output(_GONE)


def _read_version_2(db: sqlite3.Connection, execution_id: str) -> list[Json]:
    """Reads outputs as versions 1 and 2 stored them: as the changes that built them."""
    rows = db.execute(
        "SELECT changes FROM outputs WHERE execution = ? ORDER BY rowid", [execution_id]
    )
    return replay(change for (changes,) in rows for change in json.loads(changes))
