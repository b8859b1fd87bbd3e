"""The difference between two runs of a cell: in its code, and in the cells that it depends on."""

import asyncio
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import NamedTuple, TypedDict

from jupyterlab_vigil.core.errors import NotFound
from jupyterlab_vigil.core.reports import ExecutionReport

from ..jobs.history import History
from .timelines import Timelines

_MAX_UPSTREAM = 200
#: Matching lines takes quadratic time at worst, so longer code is compared line for line.
_MAX_MATCHED = 2000

#: A line on the left and on the right. A side that has none there has None.
Row = tuple[str | None, str | None]


class UpstreamChange(TypedDict):
    """A cell that either run depends on, and that had other code for the two."""

    title: str
    #: The names that came from it.
    names: list[str]
    rows: list[Row]


class Comparison(TypedDict):
    """The answer to `GET executions/{id}/compare`."""

    rows: list[Row]
    upstream: list[UpstreamChange]


class _Source(NamedTuple):
    run: ExecutionReport
    names: list[str]


def side_by_side(left: str, right: str) -> list[Row]:
    """Lines up two texts, so that the lines that they share stand in one row."""
    lefts, rights = left.splitlines(), right.splitlines()
    if max(len(lefts), len(rights)) > _MAX_MATCHED:
        return list(zip_longest(lefts, rights))
    blocks = SequenceMatcher(None, lefts, rights).get_opcodes()
    return [row for _, a, b, c, d in blocks for row in zip_longest(lefts[a:b], rights[c:d])]


async def compare(
    history: History, timelines: Timelines, left: ExecutionReport, right: ExecutionReport
) -> Comparison:
    before, after = [await _sources_of(history, timelines, each) for each in (left, right)]
    changes: list[UpstreamChange] = []
    codes = [{each.run["code"] for each in side.values()} for side in (before, after)]
    for cell in {**before, **after}:
        pair = before.get(cell), after.get(cell)
        old, new = (each.run["code"] if each else "" for each in pair)
        present = [each for each in pair if each]
        # Where ids change with each load, the same code is all that shows the same cell.
        if old != new and not (len(present) == 1 and (old or new) in codes[0] & codes[1]):
            names = list(dict.fromkeys(name for each in present for name in each.names))
            rows = await asyncio.to_thread(side_by_side, old, new)
            changes.append({"title": present[-1].run["title"], "names": names, "rows": rows})
    rows = await asyncio.to_thread(side_by_side, left["code"], right["code"])
    return {"rows": rows, "upstream": changes}


async def _sources_of(
    history: History, timelines: Timelines, run: ExecutionReport
) -> dict[str, _Source]:
    """Returns, by cell, the last run of each other cell that a run depends on."""
    job = await history.job_summary(run["job_id"])
    upstream = await timelines.upstream(job.get("output") or job["path"] or "", run["id"])
    sources = {}
    for execution_id, names in list(upstream.items())[-_MAX_UPSTREAM:]:
        with suppress(NotFound):
            source = await history.execution(execution_id)
            sources[source["cell_id"] or execution_id] = _Source(source, names)
    sources.pop(run["cell_id"] or "", None)
    return sources
