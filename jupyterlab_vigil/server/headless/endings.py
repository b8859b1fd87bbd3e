"""What is left to do when a job of `POST jobs` has ended."""

import asyncio

from jupyterlab_vigil.core.records import Job

from ..faults import Faults
from ..jobs.store import JobStore
from ..notebooks.registry import Notebooks
from .sessions import Sessions


class Endings:
    """Checks that a job's file is still there, and ends a fresh job's kernel."""

    def __init__(
        self, notebooks: Notebooks, sessions: Sessions, store: JobStore, faults: Faults
    ) -> None:
        self._notebooks = notebooks
        self._sessions = sessions
        self._store = store
        self._faults = faults
        self._tasks: dict[Job, asyncio.Task[None]] = {}
        self._disconnect = store.job_changed.connect(self._on_job)

    def catch_up(self) -> None:
        """Ends the kernels of fresh jobs that an earlier host saw end, and did not shut down."""
        for job in self._store.recent():
            if job.fresh and self._sessions.has_kernel(job.kernel_id):
                self._on_job(job)

    async def close(self) -> None:
        self._disconnect()
        if self._tasks:
            await asyncio.wait(self._tasks.values())

    async def settle(self, job: Job) -> None:
        """Returns once the job's file is written and, if it has ended, nothing is left to do."""
        if job.target:
            await self._notebooks.flush(job.target)
        if task := self._tasks.get(job):
            await asyncio.wait([task])

    def _on_job(self, job: Job) -> None:
        if job.origin == "api" and not job.active and job not in self._tasks:
            task = self._tasks[job] = self._faults.spawn("end a job", self._finish(job))
            task.add_done_callback(lambda _: self._tasks.pop(job))

    async def _finish(self, job: Job) -> None:
        if job.fresh:
            # The write comes first, while the outputs are still in memory.
            writes = [self._notebooks.flush(job.target)] if job.target else []
            await asyncio.gather(*writes, self._sessions.shut_down(job.kernel_id))
        if job.target:
            await self._notebooks.writer(job.target).check_file_is_there(job)
