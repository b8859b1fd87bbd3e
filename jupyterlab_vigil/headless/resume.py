"""Where a notebook's last job stopped, and what is left of it."""

from ..core.cells import CellIndex, is_runnable, parse_cell_ref
from ..core.errors import Conflict, NotFound
from ..core.reports import ExecutionReport, JobReport
from ..core.states import ACTIVE, deciding_position
from ..core.values import Json, parse_iso
from ..jobs.history import History
from ..journal.queries import JobQuery
from ..supervisor.kernel import WatchedKernel
from ..supervisor.supervisor import Supervisor

_PAGE = 10


async def stopped_job(history: History, path: str) -> JobReport:
    """Scratch code does not count: it is how people mend things before they resume."""
    before = None
    while jobs := await history.jobs(JobQuery(path=path, before=before, limit=_PAGE)):
        for job in jobs:
            if not any(each["cell_index"] is not None for each in job["executions"]):
                continue
            if job["state"] in ACTIVE:
                raise Conflict(f"The last job of {path} has not stopped: it is {job['state']}.")
            if job["state"] == "done":
                raise Conflict(f"The last job of {path} ran to its end, so nothing is left.")
            return await history.job(job["id"])
        before = parse_iso(jobs[-1]["created_at"])
    raise NotFound(f"No job has run cells of {path}, so there is none to resume.")


def surviving_kernel(supervisor: Supervisor, job: JobReport) -> WatchedKernel:
    """Refuses unless the very process that ran the job is still there."""
    kernel = supervisor.kernels.get(job["kernel_id"])
    started_at = kernel.lifecycle.started_at if kernel else None
    first = job["executions"][0]["started_at"] or job["ended_at"] or job["created_at"]
    is_same = started_at is not None and started_at <= parse_iso(first)
    if kernel and is_same and kernel.lifecycle.phase == "up" and not job.get("fresh"):
        return kernel
    raise Conflict(
        f"The kernel of the last job of {job['path']} is gone, and its variables with it. "
        "Nothing was run."
    )


def remaining_cells(job: JobReport, cells: list[Json], ids_last: bool) -> list[int]:
    """The indices of the cells still to run. A script's ids do not last: they are its places."""
    executions = job["executions"]
    stop = deciding_position(job["state"], [each["state"] for each in executions]) or 0
    places = _places_now(executions, cells, ids_last)
    left = [at for at in places[stop:] if at is not None]
    if job.get("to_end"):
        done = [at for at in places[:stop] if at is not None]
        first = places[stop]
        if first is None:
            first = done[-1] + 1 if done else min(left, default=len(cells))
        left = [at for at in range(first, len(cells)) if is_runnable(cells[at])]
    if not left:
        raise Conflict(f"The cells that the last job of {job['path']} did not finish are gone.")
    return left


def _places_now(
    executions: list[ExecutionReport], cells: list[Json], ids_last: bool
) -> list[int | None]:
    """By id, else by code, else as far from the cell before as it was."""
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
