"""What a job keeps of its widgets: a summary of each, and their state if it is to be saved."""

from dataclasses import replace

from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.core.values import format_size
from jupyterlab_vigil.core.widgets.model import WidgetModel
from jupyterlab_vigil.core.widgets.saved import JobWidgets
from jupyterlab_vigil.core.widgets.summary import summarize

from ...faults import Faults
from ...jobs.store import JobStore
from ...supervisor.kernel import WatchedKernel
from ...timer import Timer

_INTERVAL = 1
#: The summaries of so many widgets follow later changes. Older ones stay as they were.
_MAX_SHOWN = 1000
#: Of the jobs that showed one widget.
_MAX_JOBS = 20
_NOT_SAVED = "Widget state is not saved: the server does not have all of this kernel's widgets."


class WidgetRecords:
    """Copies from one kernel's mirror to its jobs, once a second and when a job ends."""

    def __init__(self, kernel: WatchedKernel, store: JobStore, faults: Faults) -> None:
        self._kernel = kernel
        self._mirror = mirror = kernel.recorder.widgets
        self._store = store
        self._faults = faults
        #: By model id, the jobs that showed it, and the summary that they have.
        self._shown: BoundedDict[str, dict[Job, str | None]] = BoundedDict(_MAX_SHOWN)
        self._has_changed = self._has_shown_any = False
        self._recorded: tuple[str, int] | None = None
        self._timer = Timer(lambda: self.record(kernel.queue.running))
        kernel.recorder.widget_shown.connect(self._on_shown)
        mirror.changed.connect(self._on_change)
        mirror.closed.connect(self._on_closed)
        mirror.overflowed.connect(self._on_overflow)
        mirror.resetting.connect(self._on_reset)

    def record(self, execution: Execution | None) -> None:
        """Records summaries and, for a running or just ended `execution`, its job's models."""
        if self._has_changed:
            self._has_changed = False
            self._timer.cancel()
            self._record_summaries()
        if execution and execution.job.saves_widgets and self._has_shown_any:
            self._record_models(execution)

    def _record_summaries(self) -> None:
        models = self._mirror.models
        news: dict[Job, dict[str, str | None]] = {}
        for model_id, jobs in self._shown.items():
            if model := models.get(model_id):
                summary = summarize(model, models)
                for job in [job for job, known in jobs.items() if known != summary]:
                    jobs[job] = news.setdefault(job, {})[model_id] = summary
        for job, summaries in news.items():
            self._add_summaries(job, summaries)

    def _add_summaries(self, job: Job, summaries: dict[str, str | None]) -> None:
        widgets = job.widgets or JobWidgets()
        job.widgets = replace(widgets, summaries={**widgets.summaries, **summaries})
        self._store.journal.save_job(job)

    def _record_models(self, execution: Execution) -> None:
        job, is_complete = execution.job, self._mirror.is_complete
        version = (job.id, self._mirror.version)
        if version == self._recorded and job.widgets and job.widgets.models is not None:
            return
        self._recorded = version
        shown = [model_id for model_id, jobs in self._shown.items() if job in jobs]
        models = self._mirror.snapshots() if is_complete else {}
        widgets = job.widgets or JobWidgets()
        job.widgets = replace(widgets, models=models, shown=shown, since=job.created_at)
        if shown and not is_complete and job.notice is None:
            job.notice = _NOT_SAVED
            self._store.publish_job(job)
        self._store.journal.save_job(job)
        # The file is written only for an execution that has changed.
        self._store.note_output(execution)

    def _on_shown(self, execution: Execution, model_id: str) -> None:
        jobs = self._shown.get(model_id, {})
        self._shown[model_id] = {**dict(list(jobs.items())[-_MAX_JOBS:]), execution.job: None}
        self._has_shown_any = True
        self._on_change()

    def _on_change(self) -> None:
        self._has_changed = True
        self._timer.ensure(_INTERVAL)

    def _on_closed(self, model: WidgetModel) -> None:
        for job in self._shown.pop(model.id, ()):
            self._add_summaries(job, {model.id: None})

    def _on_overflow(self) -> None:
        paths = ", ".join(session["path"] for session in self._kernel.sessions)
        size = format_size(self._mirror.max_size)
        self._faults.show(
            f"widgets of {self._kernel.id}",
            f"The widgets of {paths or 'a kernel'} hold more than {size} "
            "(c.Vigil.max_widget_size). After a reload, they wait until the kernel is idle.",
        )

    def _on_reset(self) -> None:
        self.record(None)
        self._shown.clear()
        self._has_shown_any = False
        self._faults.clear(f"widgets of {self._kernel.id}")
