"""The outputs that one page follows on its event stream."""

from collections.abc import Callable, Mapping

from ..core.bounded import BoundedDict
from ..core.errors import Refusal
from ..core.output_changes import OutputReader
from ..core.records import Execution
from ..core.values import Json
from ..jobs.history import History
from ..jobs.store import JobStore
from ..timer import Timer

#: The tail of a shortened cell is painted whole each time.
_SHORTENED_DELAY = 0.4
_MAX_FOLLOWED = 50_000


class FollowedOutputs:
    """Sends a page the outputs of the executions that it follows, and then their changes."""

    def __init__(
        self, store: JobStore, send: Callable[[Json], None], is_behind: Callable[[], bool]
    ) -> None:
        self._store = store
        self._send = send
        self._is_behind = is_behind
        #: None until the first `outputs` message is sent.
        self._readers: BoundedDict[str, OutputReader | None] = BoundedDict(_MAX_FOLLOWED)
        self._stale: dict[Execution, None] = {}
        self._timer = Timer(self.send_changes)
        store.outputs_changed.connect(self._on_outputs)
        store.state_changed.connect(self._on_state)

    def close(self) -> None:
        self._timer.cancel()
        self._stale.clear()
        self._store.outputs_changed.disconnect(self._on_outputs)
        self._store.state_changed.disconnect(self._on_state)

    def follows(self, execution_id: str) -> bool:
        return execution_id in self._readers

    async def follow(self, execution_id: str) -> None:
        execution = self._store.executions.get(execution_id)
        if execution and execution.area:
            self._readers[execution_id] = None
            self._send_changes_of(execution)
            return
        history = History(self._store)
        try:
            report = await history.execution(execution_id)
            outputs = await history.outputs(execution_id)
        except Refusal:
            return
        if report["revision"] and not (execution and execution.outputs_lost):
            self._send_message(report, True, [{"op": "add", "output": each} for each in outputs])

    def unfollow(self, execution_id: str) -> None:
        self._readers.pop(execution_id, None)

    def on_drained(self) -> None:
        if not self._timer.pending:
            self.send_changes()

    def send_changes(self, force: bool = False) -> None:
        """A page that is behind gets the sum of the changes later, not each of them."""
        if force or not self._is_behind():
            while self._stale:
                self._send_changes_of(next(iter(self._stale)))

    def _on_outputs(self, execution: Execution) -> None:
        if execution.id not in self._readers:
            return
        self._stale[execution] = None
        if execution.shortened and execution.active:
            self._timer.ensure(_SHORTENED_DELAY)
        else:
            self.send_changes(force=not execution.active)

    def _on_state(self, execution: Execution) -> None:
        if execution in self._stale:
            self._send_changes_of(execution)

    def _send_changes_of(self, execution: Execution) -> None:
        self._stale.pop(execution, None)
        if execution.id not in self._readers or not execution.revision or not execution.area:
            return
        reader = self._readers[execution.id]
        self._readers[execution.id] = current = reader or OutputReader()
        report = {
            "id": execution.id,
            "revision": execution.revision,
            "execution_count": execution.execution_count,
        }
        self._send_message(report, reader is None, current.changes(execution.area.shown))

    def _send_message(self, report: Mapping[str, object], reset: bool, changes: list[Json]) -> None:
        fields = {key: report[key] for key in ("id", "revision", "execution_count")}
        self._send({"type": "outputs", **fields, "reset": reset, "changes": changes})
