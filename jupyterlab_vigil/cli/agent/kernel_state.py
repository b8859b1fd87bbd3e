"""Whether a notebook's kernel still holds what its cells have set."""

from dataclasses import dataclass

from jupyterlab_vigil.core.summary import elapsed
from jupyterlab_vigil.core.values import Json

from ..connection.client import RestClient

_RECENT_JOBS = 200


@dataclass(frozen=True)
class KernelState:
    """A sentence on the kernel, and the indices of the cells that ran only on an earlier one."""

    text: str
    forgotten: frozenset[int] = frozenset()


def kernel_state(client: RestClient, path: str, cells: list[Json]) -> KernelState:
    kernel = next((each for each in client.status()["kernels"] if path in each["paths"]), None)
    counted = {at for at, cell in enumerate(cells) if cell.get("execution_count")}
    if kernel is None:
        gone = "No kernel is running: the variables of the cells that have run are gone."
        return KernelState(gone if counted else "")
    since = kernel["started_at"]
    by_id = {cell.get("id"): at for at, cell in enumerate(cells) if cell.get("id")}
    earlier: set[int | None] = set()
    present: set[int | None] = set()
    for job in client.jobs(path=path, limit=_RECENT_JOBS):
        for execution in job["executions"]:
            if started := execution["started_at"]:
                is_present = job["kernel_id"] == kernel["id"] and started >= (since or "")
                at = by_id.get(execution["cell_id"]) if by_id else execution["cell_index"]
                (present if is_present else earlier).add(at)
    text = f"The kernel is {kernel['state']}" + (
        f", and started {elapsed(since)} ago" if since else ""
    )
    forgotten = frozenset(counted & earlier - present)
    gone = ' The variables of the cells marked "earlier kernel" are gone.' if forgotten else ""
    return KernelState(f"{text}.{gone}", forgotten)
