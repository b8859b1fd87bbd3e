"""Deleting jobs from history."""

from jupyterlab_vigil.core.errors import Conflict
from jupyterlab_vigil.core.states import ACTIVE
from jupyterlab_vigil.core.values import Json

from ..notebooks.files import clean_path
from ..services import Services
from .base import RUN, WRITE, Route, needs


async def delete_job(vigil: Services, job_id: str) -> Json:
    """Erases one ended job, given its id or the start of that."""
    job = await vigil.history.job(await vigil.history.whole_id(job_id))
    if job["state"] in ACTIVE:
        raise Conflict(f"Job {job['id']} is still active. Cancel it first.")
    await vigil.store.delete([job["id"]])
    return {"deleted": [job["id"]], "active": []}


class NotebookJobsRoute(Route):
    """`notebook/jobs`: erases the ended jobs that ran or wrote a notebook."""

    @needs(*RUN, WRITE)
    async def delete(self) -> None:
        store, path = self.vigil.store, clean_path(self.get_query_argument("path", "", strip=False))
        if ended := await store.ended_jobs_of(path):
            await store.delete(ended)
        active = [job.id for job in store.active.values() if path in (job.path, job.output)]
        await self.reply({"deleted": ended, "active": active})
