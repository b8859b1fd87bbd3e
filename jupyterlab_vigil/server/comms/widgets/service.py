"""Gives each watched kernel what its widgets need."""

from weakref import WeakValueDictionary

from jupyterlab_vigil.core.records import Execution

from ...faults import Faults
from ...jobs.store import JobStore
from ...supervisor.kernel import WatchedKernel
from ...supervisor.supervisor import Supervisor
from .outputs import OutputWidgetSync
from .records import WidgetRecords
from .requests import StateRequests


class Widgets:
    """Serves and records the widgets of every kernel."""

    def __init__(self, supervisor: Supervisor, store: JobStore, faults: Faults) -> None:
        self._supervisor = supervisor
        self._store = store
        self._faults = faults
        #: Each lives as long as its kernel, which holds it.
        self._records: WeakValueDictionary[str, WidgetRecords] = WeakValueDictionary()
        supervisor.kernel_added.connect(self._serve)
        store.state_changed.connect(self._on_state)

    def record_all(self) -> None:
        for records in list(self._records.values()):
            records.record(None)

    def drawable(self, kernel_id: str, model_ids: list[str]) -> list[str]:
        """Returns those of the models that a page would get from the kernel's websocket now."""
        kernel = self._supervisor.kernels.get(kernel_id)
        if kernel is None or not all(map(kernel.allows, ("comm_open", "comm_msg"))):
            return []
        mirror = kernel.recorder.widgets
        if kernel.lifecycle.phase != "up" or not mirror.is_complete:
            return []
        return [model_id for model_id in model_ids if model_id in mirror.models]

    def _serve(self, kernel: WatchedKernel) -> None:
        StateRequests(kernel)
        OutputWidgetSync(kernel)
        self._records[kernel.id] = WidgetRecords(kernel, self._store, self._faults)

    def _on_state(self, execution: Execution) -> None:
        """Records a job's widgets as soon as it ends. Until then, a timer does each second."""
        job = execution.job
        records = self._records.get(job.kernel_id)
        is_last = execution is job.executions[-1] or execution.state not in ("done", "skipped")
        if records and is_last and not execution.active:
            started = (each for each in reversed(job.executions) if each.started_at)
            records.record(next(started, None))
