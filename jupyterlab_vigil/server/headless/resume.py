"""Where a notebook's last job stopped, and what is left of it."""

import math
from collections.abc import AsyncIterator

from jupyterlab_vigil.core.cells import CellIndex, is_runnable, parse_cell_ref
from jupyterlab_vigil.core.errors import Conflict, NotFound
from jupyterlab_vigil.core.reports import ExecutionReport, JobReport
from jupyterlab_vigil.core.states import ACTIVE, deciding_position
from jupyterlab_vigil.core.values import Json, parse_iso
from jupyterlab_vigil.journal.queries import JobQuery

from ..analysis.timelines import Start
from ..jobs.history import History
from ..supervisor.kernel import WatchedKernel
from ..supervisor.supervisor import Supervisor

_PAGE = 10
#: How many jobs may lie between a failure and its resumption.
_MAX_JOBS = 200


async def stopped_job(history: History, path: str) -> JobReport:
    """Returns the job to resume. Its executions are `skipped` if still to run, and else `done`.

    People mend things before they resume: they run scratch code, and single cells. So a cell that
    has run since counts as done, and one that has failed again leads back to the job that it had
    stopped first.
    """
    newest, found = None, None
    done: set[object] = set()
    left: list[ExecutionReport] = []
    async for job in _jobs_of_cells(history, path):
        newest = newest or job
        if job["kernel_id"] != newest["kernel_id"]:
            break
        if job["state"] in ACTIVE:
            raise Conflict(f"The last job of {path} has not stopped: it is {job['state']}.")
        own = [each for each in _unfinished(job) if done.isdisjoint(_keys_of(each, seeking=True))]
        has_skipped = any(each["state"] == "skipped" for each in own)
        if own and (_leads_to(job, own, left) if left else job is newest or has_skipped):
            job = await history.job(job["id"])
            ids = {each["id"] for each in own}
            left += [each for each in job["executions"] if each["id"] in ids]
            found = job
        done.update(
            key for each in job["executions"] if each["state"] == "done" for key in _keys_of(each)
        )
        if job.get("to_end"):
            break
    if newest is None:
        raise NotFound(f"No job has run cells of {path}, so there is none to resume.")
    if found is None:
        raise Conflict(f"The last job of {path} ran to its end, so nothing is left.")
    ids = {each["id"] for each in left}
    rest = [each for each in found["executions"] if each["id"] not in ids]
    executions: list[ExecutionReport] = [{**each, "state": "done"} for each in rest]
    executions += ({**each, "state": "skipped"} for each in left)
    executions.sort(key=lambda each: each["cell_index"] or 0)
    return {**found, "executions": executions}


async def _jobs_of_cells(history: History, path: str) -> AsyncIterator[JobReport]:
    """Yields the latest jobs that ran cells of the notebook, newest first."""
    before, count = None, 0
    while jobs := await history.jobs(JobQuery(path=path, before=before, limit=_PAGE)):
        for job in jobs:
            if any(each["cell_index"] is not None for each in job["executions"]):
                yield job
                if (count := count + 1) == _MAX_JOBS:
                    return
        before = parse_iso(jobs[-1]["created_at"])


def _unfinished(job: JobReport) -> list[ExecutionReport]:
    """Returns the execution that stopped the job, and those behind it that nobody cancelled."""
    executions = job["executions"]
    if job["state"] == "done":
        return []
    stop = deciding_position(job["state"], [each["state"] for each in executions]) or 0

    def is_left(position: int, each: ExecutionReport) -> bool:
        # Cells may have been moved in the queue, so their positions do not say which have run.
        if each.get("skipped_by") or job["state"] == "skipped":
            return True
        is_cancelled = each["state"] == "skipped" and each["cause"] == "Cancelled"
        return position >= stop and each["state"] != "done" and not is_cancelled

    return [each for position, each in enumerate(executions) if is_left(position, each)]


def _keys_of(execution: ExecutionReport, seeking: bool = False) -> list[object]:
    """Returns the keys that match runs of one cell: its id or, where one has none, its place."""
    cell_id, place = execution["cell_id"], execution["cell_index"]
    if seeking:
        return [cell_id, (place, False)] if cell_id else [(place, False), (place, True)]
    return [cell_id, (place, True)] if cell_id else [(place, False)]


def _leads_to(job: JobReport, own: list[ExecutionReport], left: list[ExecutionReport]) -> bool:
    """Whether later cells are `left` as part of this job's failure: by its ending, or once more."""
    endings = {each.get("skipped_by") for each in left} - {None}
    cells = {key for each in left for key in _keys_of(each)}
    return any(
        each["id"] in endings or each.get("skipped_by") in endings for each in job["executions"]
    ) or any(not cells.isdisjoint(_keys_of(each, seeking=True)) for each in own)


def surviving_kernel(
    supervisor: Supervisor, job: JobReport, runs: list[Start]
) -> WatchedKernel | None:
    """Returns the job's kernel. Returns None if it has lost what the cells above the stop had set.

    After a death or a restart, that is so until each of those has run again. `runs` are the
    notebook's. A marker's **Continue from here** goes by the same rule.
    """
    kernel = supervisor.kernels.get(job["kernel_id"])
    if kernel and kernel.lifecycle.phase == "up" and not job.get("fresh"):
        born = kernel.lifecycle.started_at or math.inf
        stop = min(each["cell_index"] or 0 for each in job["executions"] if each["state"] != "done")
        starts = [each["started_at"] for each in job["executions"] if each["started_at"]]
        ran_at = max(map(parse_iso, starts or [job["ended_at"] or job["created_at"]]))
        own = (each for each in runs if each.kernel_id == kernel.id)
        latest = {each.cell_id or each.cell_index: each for each in own}.values()
        spans = kernel.variables.spans
        lost = [it for it in latest if it.at < born and not any(a <= it.at <= b for a, b in spans)]
        lacks_above = any((each.cell_index or 0) < stop for each in lost)
        if born <= ran_at or not (lacks_above or job.get("output")):
            return kernel
    return None


def remaining_cells(job: JobReport, cells: list[Json], ids_last: bool) -> list[int]:
    """Returns the indices of the cells still to run. A script's ids are places, and do not last."""
    executions = job["executions"]
    places = places_now(executions, cells, ids_last)
    states = [each["state"] for each in executions]
    found = [(at, state) for at, state in zip(places, states, strict=True) if at is not None]
    left = sorted({at for at, state in found if state == "skipped"})
    if job.get("to_end"):
        stop = states.index("skipped")
        before = [at for at in places[:stop] if at is not None]
        first = places[stop]
        if first is None:
            first = before[-1] + 1 if before else min(left, default=len(cells))
        # Cells that had run before it stopped run again if they have been moved behind it.
        done = {at for at, state in found if state == "done"} - {*left, *before}
        left = [at for at in range(first, len(cells)) if is_runnable(cells[at]) and at not in done]
    if not left:
        raise Conflict(f"The cells that the last job of {job['path']} did not finish are gone.")
    return left


def places_now(
    executions: list[ExecutionReport], cells: list[Json], ids_last: bool
) -> list[int | None]:
    """Finds each execution's cell: by id, else by code, else by distance from the one before."""
    by_id = {cell["id"]: at for at, cell in enumerate(cells) if ids_last and cell.get("id")}
    index, shift = CellIndex(cells), 0
    ids_hold = any(each["cell_id"] in by_id for each in executions)
    places: list[int | None] = []
    for execution in executions:
        at, was_at = by_id.get(execution["cell_id"]), execution["cell_index"]
        if not ids_hold and (ref := parse_cell_ref({**execution, "cell_id": None})):
            at = index.find(ref)
        if was_at is not None and at is not None:
            shift = at - was_at
        elif was_at is not None and not ids_hold and 0 <= was_at + shift < len(cells):
            at = was_at + shift
        places.append(at)
    return places
