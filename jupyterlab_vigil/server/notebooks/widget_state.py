"""Puts the state of jobs' widgets into a notebook's metadata, beside their outputs."""

import asyncio
from collections.abc import Mapping

import nbformat

from jupyterlab_vigil.core.records import Job
from jupyterlab_vigil.core.values import Json
from jupyterlab_vigil.core.widgets.saved import merged_metadata, views_in

from ..jobs.history import History


async def merge_widget_state(
    notebook: Json, jobs: set[Job], job_of_cell: Mapping[int, Job], history: History
) -> bool:
    """Saves the widgets of `jobs`, whose outputs were just set. Returns whether that changed."""
    cells, metadata = notebook["cells"], notebook["metadata"]
    if not views_in(cells):
        return False
    models: Json = {}
    writers = set()
    for job in sorted(jobs, key=lambda job: job.created_at):
        own = await history.widget_models(job)
        models.update(own)
        # For a page, the state changes only where the page's own save would change it.
        if own or job.origin == "api":
            writers.add(job)
    if not writers:
        return False
    others = views_in(cell for at, cell in enumerate(cells) if job_of_cell.get(at) not in writers)
    before = metadata.get("widgets", {})
    after = await asyncio.to_thread(merged_metadata, before, models, others)
    if after == before:
        return False
    # The metadata would convert it too, but on the event loop.
    metadata["widgets"] = await asyncio.to_thread(nbformat.from_dict, after)
    if not after:
        del metadata["widgets"]
    return True
