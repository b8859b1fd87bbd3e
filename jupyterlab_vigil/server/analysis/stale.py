"""Applies the rule for outdated output to a notebook as the server has it, for coding agents."""

from collections.abc import Mapping

from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.values import Json

from .timelines import Timelines


async def outdated_cells(
    timelines: Timelines, path: str, cells: list[Json], placed: Mapping[int, Execution]
) -> list[Json]:
    """Says, in order, which cells are outdated and why. `placed` has the runs known by index."""
    latest = {each.cell_id: each for each in await timelines.starts(path) if each.cell_id}
    shown: dict[str, int] = {}
    edited = set()
    for index, cell in enumerate(cells):
        if run := placed.get(index):
            execution_id, source = run.id, run.source or run.code
        elif (start := latest.get(cell.get("id", ""))) and start.execution_count == cell.get(
            "execution_count", 0
        ):
            execution_id, source = start.id, start.code
        else:
            continue
        shown[execution_id] = index
        if source.rstrip() != cell["source"].rstrip():
            edited.add(execution_id)
    causes = await timelines.outdated(path, list(shown), edited)
    found: list[Json] = []
    for execution_id, index in shown.items():
        if execution_id in edited:
            found.append({"index": index, "reason": "edited"})
        elif cause := causes.get(execution_id):
            by = shown[cause["by"]]
            found.append({"index": index, "reason": "inputs", "name": cause["name"], "by": by})
    return found
