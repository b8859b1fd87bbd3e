"""Builds and encodes large answers in steps, between which the event loop runs."""

import asyncio
import json
from collections.abc import Iterable, Iterator

from jupyterlab_vigil.core.records import Job
from jupyterlab_vigil.core.reports import JobReport

#: Executions in one step. Fewer than this are reported as they were at one moment.
_EXECUTIONS_PER_STEP = 500
#: Items of a list that are encoded together, and characters in one step.
_ITEMS_PER_PIECE, _CHARACTERS_PER_STEP = 100, 2**19


async def reports_of(jobs: Iterable[Job], with_code: bool = False) -> list[JobReport]:
    """As `Job.to_json` for each. A job's own state is never later than its executions'."""
    reports, count = [], 0
    for job in jobs:
        report: JobReport = {**job.summary(), "executions": []}
        for execution in job.executions:
            report["executions"].append(execution.to_json(with_code))
            if (count := count + 1) % _EXECUTIONS_PER_STEP == 0:
                await asyncio.sleep(0)
        reports.append(report)
    return reports


async def encode(value: object) -> str:
    """As `json.dumps`, but lets the event loop run between the pieces of a large value."""
    pieces, size = [], 0
    for piece in _pieces_of(value, depth=5):
        pieces.append(piece)
        if (size := size + len(piece)) > _CHARACTERS_PER_STEP:
            size = 0
            await asyncio.sleep(0)
    return "".join(pieces)


def _pieces_of(value: object, depth: int) -> Iterator[str]:
    if isinstance(value, list) and len(value) > _ITEMS_PER_PIECE:
        for start in range(0, len(value), _ITEMS_PER_PIECE):
            items = json.dumps(value[start : start + _ITEMS_PER_PIECE])[1:-1]
            yield (", " if start else "[") + items
        yield "]"
    elif depth and value and isinstance(value, list):
        for at, item in enumerate(value):
            yield ", " if at else "["
            yield from _pieces_of(item, depth - 1)
        yield "]"
    elif (
        depth
        and isinstance(value, dict)
        and any(isinstance(v, list | dict) for v in value.values())
    ):
        for at, (key, item) in enumerate(value.items()):
            yield f"{', ' if at else '{'}{json.dumps(key)}: "
            yield from _pieces_of(item, depth - 1)
        yield "}"
    else:
        yield json.dumps(value)
