"""Says on a job why its notebook's file lacks its outputs."""

from logging import Logger
from weakref import WeakSet

from jupyterlab_vigil.core.errors import NotFound
from jupyterlab_vigil.core.records import Job
from jupyterlab_vigil.core.reports import NOT_SAVED

from ..faults import describe_io_error
from ..jobs.store import JobStore
from .notebook import Notebook
from .save_states import SaveState

_GONE = "the file no longer exists"
_WHY_OFFERED = {
    SaveState.STRANDED: "the file has no cell with the code that made them",
    SaveState.OVERRULED: "someone has saved other results in their place",
}


class SaveNotices:
    """Sets and clears the notices that come of one notebook's writes."""

    def __init__(self, notebook: Notebook, store: JobStore, log: Logger) -> None:
        self._notebook = notebook
        self._store = store
        self._log = log
        self._failed: WeakSet[Job] = WeakSet()
        self._offered: WeakSet[Job] = WeakSet()

    def show_failure(self, job: Job, error: Exception) -> None:
        self._failed.add(job)
        self._set(job, _GONE if isinstance(error, NotFound) else describe_io_error(error))

    def show_deletion(self, job: Job) -> None:
        """Says that the job's file is gone. Unlike the others, this notice stays."""
        self._failed.discard(job)
        self._offered.discard(job)
        self._set(job, _GONE)

    def show_offers(self) -> None:
        """After a write that worked, leaves a notice only on jobs that are offered back."""
        reasons = self._reasons()
        for job in {*self._failed, *self._offered, *reasons}:
            self._set(job, reasons.get(job))
        self._failed, self._offered = WeakSet(), WeakSet(reasons)

    def withdraw_offers(self) -> None:
        """Takes the notice off each job whose outputs are no longer offered back."""
        for job in set(self._offered) - self._reasons().keys() if self._offered else ():
            self._offered.discard(job)
            if job not in self._failed:
                self._set(job, None)

    def _reasons(self) -> dict[Job, str]:
        records = self._notebook.records.values()
        return {each.execution.job: _WHY_OFFERED[each.state] for each in records if each.is_offered}

    def _set(self, job: Job, reason: str | None) -> None:
        problem = f"{NOT_SAVED} to {self._notebook.path}"
        notice = reason and f"{problem}: {reason.rstrip('.')}. The job keeps them."
        if job.notice != notice:
            job.notice = notice
            self._store.publish_job(job)
            if notice:
                # The reason may quote a cell, and on a Hub the log is the admin's.
                self._log.warning("Job %s: %s", job.id, problem)
