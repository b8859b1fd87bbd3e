"""The outputs that one page follows on its event stream."""

import asyncio
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.core.outputs.area import OutputArea
from jupyterlab_vigil.core.outputs.changes import Change, Difference, Mark, difference
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.values import Json

from ..jobs.history import History
from ..jobs.store import JobStore
from ..timer import Timer
from .protocol import Outputs

#: The tail of a shortened cell is painted whole each time.
_SHORTENED_DELAY = 0.4
_RETRY_DELAY = 1
_MAX_FOLLOWED = 50_000
#: Characters in one message. The next waits until the page has taken it.
_STEP = 2 * 2**20


@dataclass(eq=False)
class _Reader:
    """How much the page has of one execution's outputs."""

    execution_id: str
    #: None until the first message is sent.
    mark: Mark | None = None
    #: How many outputs at the start it does not show.
    hidden: int = 0
    #: The journal is being read for it.
    loading: "asyncio.Task[None] | None" = None


@dataclass(frozen=True)
class _Source:
    """Outputs that a page lacks. `describe` gives the revision and count that they stand at."""

    area: OutputArea
    describe: Callable[[], tuple[int, int | None]]


class FollowedOutputs:
    """Sends a page the outputs of the executions that it follows, and then their changes."""

    def __init__(
        self, store: JobStore, send: Callable[[Outputs], None], is_behind: Callable[[], bool]
    ) -> None:
        self._store = store
        self._history = History(store)
        self._send = send
        self._is_behind = is_behind
        self._readers: BoundedDict[str, _Reader] = BoundedDict(_MAX_FOLLOWED)
        self._stale: dict[_Reader, _Source] = {}
        self._timer = Timer(self.send_changes)
        store.outputs_changed.connect(self._on_outputs)
        store.state_changed.connect(self._on_state)

    def close(self) -> None:
        self._timer.cancel()
        self._stale.clear()
        self._readers.clear()
        self._store.outputs_changed.disconnect(self._on_outputs)
        self._store.state_changed.disconnect(self._on_state)

    def follows(self, execution_id: str) -> bool:
        return execution_id in self._readers

    async def follow(self, execution_id: str) -> None:
        self.unfollow(execution_id)
        reader = self._readers[execution_id] = _Reader(execution_id)
        execution = self._store.executions.get(execution_id)
        if execution and execution.area:
            self._note_change(execution)
        elif not (execution and execution.outputs_lost):
            await self._read_from_journal(reader)
        self.send_changes()

    def unfollow(self, execution_id: str) -> None:
        if reader := self._readers.pop(execution_id, None):
            self._stale.pop(reader, None)

    def on_drained(self) -> None:
        if not self._timer.pending:
            self.send_changes()

    def send_changes(self, force: bool = False) -> None:
        """Sends what the page lacks. One that is behind gets the sum of the changes later."""
        if not force and self._is_behind():
            return
        size = 0
        for reader in list(self._stale):
            if size >= _STEP and not force:
                self._timer.start_within(0)
                return
            size += self._send_step(reader)

    async def _read_from_journal(self, reader: _Reader) -> None:
        try:
            report = await self._history.execution(reader.execution_id)
            outputs = await self._history.outputs(reader.execution_id)
        except Refusal:
            return
        if report["revision"] and self._is_current(reader):
            area = await asyncio.to_thread(OutputArea.restored, None, outputs, {})
            state = report["revision"], report["execution_count"]
            self._stale[reader] = _Source(area, lambda: state)

    def _note_change(self, execution: Execution) -> bool:
        """Marks an execution's outputs to be sent. Returns whether the page lacks any."""
        reader = self._readers.get(execution.id)
        if not (reader and execution.revision and execution.area):
            return False
        self._stale[reader] = _Source(
            execution.area, lambda: (execution.revision, execution.execution_count)
        )
        return True

    def _on_outputs(self, execution: Execution) -> None:
        if not self._note_change(execution):
            return
        if not execution.active:
            self._on_state(execution)
        elif execution.shortened:
            self._timer.ensure(_SHORTENED_DELAY)
        else:
            self.send_changes()

    def _on_state(self, execution: Execution) -> None:
        if reader := self._readers.get(execution.id):
            self._send_step(reader)

    def _is_current(self, reader: _Reader) -> bool:
        return self._readers.get(reader.execution_id) is reader

    def _send_step(self, reader: _Reader) -> int:
        """Sends the next part of what a reader lacks, and returns about how many characters."""
        source = self._stale.get(reader)
        if source is None or reader.loading:
            return 0
        step = self._next_step(reader, source)
        if step.needs_journal:
            reader.loading = asyncio.create_task(self._load_and_send(reader))
        else:
            del self._stale[reader]
            self._deliver(reader, source, self._heading(reader, source), step, step.changes)
        return step.size

    async def _load_and_send(self, reader: _Reader) -> None:
        try:
            if (source := self._stale.pop(reader, None)) is None:
                return
            # The step is worked out again: the journal must be asked in the same turn.
            step, heading = self._next_step(reader, source), self._heading(reader, source)
            try:
                changes = await self._history.load(reader.execution_id, step.changes)
            except Refusal:
                self._stale.setdefault(reader, source)
                self._timer.ensure(_RETRY_DELAY)
            else:
                self._deliver(reader, source, heading, step, changes)
                self._timer.start_within(0)
        finally:
            reader.loading = None

    def _next_step(self, reader: _Reader, source: _Source) -> Difference:
        if reader.hidden != source.area.hidden:
            reader.mark, reader.hidden = None, source.area.hidden
        return difference(source.area, reader.mark or Mark(), reader.hidden, _STEP)

    def _heading(self, reader: _Reader, source: _Source) -> Outputs:
        """Returns the reader's next message, still without its changes."""
        revision, count = source.describe()
        return Outputs(
            type="outputs",
            id=reader.execution_id,
            revision=revision,
            execution_count=count,
            reset=reader.mark is None,
            changes=[],
        )

    def _deliver(
        self,
        reader: _Reader,
        source: _Source,
        heading: Outputs,
        step: Difference,
        changes: list[Change],
    ) -> None:
        if not self._is_current(reader):
            self._stale.pop(reader, None)
            return
        edits = [*_removals(reader, step), *(each.to_json(reader.hidden) for each in changes)]
        reader.mark = step.mark
        heading["changes"] = edits
        if not step.is_complete:
            heading["more"] = True
            self._stale.setdefault(reader, source)
            self._timer.start_within(0)
        self._send(heading)


def _removals(reader: _Reader, step: Difference) -> Iterator[Json]:
    length = reader.mark.length if reader.mark else 0
    for position in reversed(range(step.kept, length)):
        yield {"op": "remove", "index": position - reader.hidden}
