"""Keeps a kernel's keeper supplied with all that the next host would need."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.core.values import Json
from jupyterlab_vigil.core.widgets.snapshot import Snapshot

from ..comms.service import Comms
from ..execution.intake import Request
from ..jobs.store import JobStore
from ..supervisor.kernel import WatchedKernel
from .channel import KeeperChannel
from .owed_replies import OwedReplies
from .snapshot import QueueEntry, dump_execution, dump_job, dump_message, dump_request, pack
from .widgets import WidgetChanges

#: So many ended cells stay open to late output and display updates across a takeover.
_RECENT = 10
#: While the journal cannot be written, the keeper holds so many more cells, and bytes of messages.
_MAX_UNSTORED, _MAX_UNSTORED_SIZE = 2000, 128 * 2**20
#: Steady output is stored after so many seconds, or bytes of messages. An ended cell is at once.
_STORE_AFTER, _STORE_AFTER_SIZE = 15, 2**21


@dataclass(eq=False)
class Entry:
    """A request that is in the checkpoint."""

    number: int
    request: Request
    #: The checkpoint has yet to get its request.
    is_new: bool = False
    has_ended: bool = False
    #: Its execution's cursor when the journal last stored it. None if it has yet to.
    stored_cursor: int | None = None


class Checkpoint:
    """Mirrors one kernel's queue in its keeper. Each change is sent before its effects are."""

    def __init__(
        self, kernel: WatchedKernel, channel: KeeperChannel, store: JobStore, comms: Comms
    ) -> None:
        self.channel = channel
        self.owed_replies = OwedReplies(channel, kernel.broadcaster)
        self._kernel = kernel
        self._store = store
        self._comms = comms
        self._next_number = 0
        self._entries: dict[Request, Entry] = {}
        self._by_execution: dict[Execution, Entry] = {}
        self._jobs: set[Job] = set()
        self._changed: dict[Entry | Job, None] = {}
        #: Changes that are encoded, and wait for a hold on the queue to end.
        self._encoded: dict[str, bytes | None] = {}
        self._written: dict[str, object] = {}
        self._is_due = False
        self._stored_through, self._stored_size = channel.received, 0
        self._store_at = 0.0
        #: The models that the keeper has.
        self.widgets: dict[str, Snapshot] = {}
        self._widgets_stored: object = None
        queue = kernel.queue
        self._connections = [
            channel.sending.connect(self._stage),
            store.telling.connect(self._send_if_due),
            queue.submitted.connect(self.track),
            queue.ended.connect(lambda in_flight: self._on_left(in_flight.request)),
            queue.released.connect(self._send),
            queue.skips.added.connect(self._on_skipping),
            queue.skips.finished.connect(self._on_left),
            kernel.prompts.changed.connect(self._send_soon),
            kernel.changed.connect(lambda kernel: self._send_soon()),
        ]

    @property
    def is_overfull(self) -> bool:
        """Whether the keeper holds so much that it must drop it, even if the journal lacks it."""
        ended = sum(entry.has_ended for entry in self._entries.values())
        size = self.channel.received_size - self._stored_size
        return ended > _MAX_UNSTORED or size > _MAX_UNSTORED_SIZE

    def close(self) -> None:
        for disconnect in self._connections:
            disconnect()

    def track(self, request: Request) -> None:
        self.resume([Entry(self._next_number, request, is_new=True)], self._next_number + 1)

    def resume(self, entries: list[Entry], next_number: int) -> None:
        """Goes on with the entries of an earlier host, in the order of their numbers."""
        self._next_number = next_number
        for entry in entries:
            self._entries[entry.request] = entry
            self._changed[entry] = None
            if execution := entry.request.execution:
                self._by_execution[execution] = entry
                self._jobs.add(execution.job)
                self._changed[execution.job] = None
        self._send_soon()

    def note_change(self, changed: Execution | Job) -> None:
        job = changed if isinstance(changed, Job) else changed.job
        if isinstance(changed, Execution) and (entry := self._by_execution.get(changed)):
            self._changed[entry] = None
        if job in self._jobs:
            self._changed[job] = None
            self._send_soon()

    def begin_storing(self) -> Callable[[], Awaitable[None]] | None:
        """Returns what to call once the journal has all up to now, or None if nothing is due."""
        self.owed_replies.drop_delivered()
        through, size = self.channel.received, self.channel.received_size
        if time.monotonic() < self._store_at and size - self._stored_size < _STORE_AFTER_SIZE:
            return None
        cursors = {
            entry: execution.cursor
            for execution, entry in self._by_execution.items()
            if execution.cursor != entry.stored_cursor and execution.state != "queued"
        }
        ended = [entry for entry in self._entries.values() if entry.has_ended]
        recent = [each for each in ended if (e := each.request.execution) and e.started_at]
        spent = set(ended) - set(recent[-_RECENT:])
        if self._kernel.queue.is_held or not (through > self._stored_through or cursors or spent):
            return None
        self._store_at = time.monotonic() + _STORE_AFTER
        for entry in cursors:
            assert entry.request.execution
            self._store.journal.save(entry.request.execution)
        comms = self._comms.checkpoint(self._kernel.id)
        mirror = self._kernel.recorder.widgets
        version = (mirror.version, mirror.is_complete)
        widgets = WidgetChanges(mirror, self.widgets) if version != self._widgets_stored else None

        async def confirm() -> None:
            if widgets:
                await asyncio.to_thread(widgets.encode)
            if self._kernel.queue.is_held:
                return
            if widgets:
                widgets.stage(self.channel)
                self.widgets, self._widgets_stored = widgets.models, version
            for entry, cursor in cursors.items():
                entry.stored_cursor = cursor
                self._changed[entry] = None
            self._forget(spent)
            self._stage_if_new("comms", comms)
            self._stored_through, self._stored_size = through, size
            self.channel.send("stored", through=through)

        return confirm

    def _forget(self, entries: set[Entry]) -> None:
        for entry in entries:
            del self._entries[entry.request]
            self._changed.pop(entry, None)
            self.channel.stage(f"request:{entry.number}", None)
            if execution := entry.request.execution:
                del self._by_execution[execution]
                self.channel.stage(f"execution:{entry.number}", None)
        jobs, self._jobs = self._jobs, {execution.job for execution in self._by_execution}
        for job in jobs - self._jobs:
            self._changed.pop(job, None)
            self.channel.stage(f"job:{job.id}", None)

    def _on_left(self, request: Request) -> None:
        if entry := self._entries.get(request):
            entry.has_ended, self._store_at = True, 0
            self.owed_replies.note_end(entry.number, request)
            self._changed[entry] = None
            self._send_soon()

    def _on_skipping(self, requests: list[Request]) -> None:
        """Marks the jobs as changed now, since a long queue is skipped only in steps."""
        for job in {request.job for request in requests if request.job}:
            self.note_change(job)

    def _send_soon(self) -> None:
        if not self._is_due:
            self._is_due = True
            asyncio.get_running_loop().call_soon(self._send_if_due)

    def _send_if_due(self) -> None:
        if self._is_due:
            self._send()

    def _send(self) -> None:
        self._is_due = False
        self.channel.send("update")

    def _stage(self) -> None:
        """Encodes what has changed, and stages it for the next frame unless the queue is held."""
        changed, self._changed = self._changed, {}
        for each in changed:
            if isinstance(each, Job):
                self._encoded[f"job:{each.id}"] = pack(dump_job(each))
            else:
                self._encode_entry(each)
        # Half of a job would look like a whole one to the next host.
        if self._kernel.queue.is_held:
            return
        encoded, self._encoded = self._encoded, {}
        for key, value in encoded.items():
            self.channel.stage(key, value)
        self._stage_if_new("queue", self._queue_state())
        self._stage_if_new("kernel", self._kernel_state())
        self._stage_if_new("variables", self._kernel.variables.checkpoint())

    def _encode_entry(self, entry: Entry) -> None:
        execution, key = entry.request.execution, f"request:{entry.number}"
        if execution is None and entry.has_ended:
            self._encoded[key] = None
        elif entry.is_new:
            self._encoded[key] = pack(dump_request(entry.request))
            entry.is_new = False
        if execution:
            state = dump_execution(execution, entry.stored_cursor)
            self._encoded[f"execution:{entry.number}"] = pack(state)

    def _stage_if_new(self, key: str, value: object) -> None:
        if self._written.get(key) != value:
            self._written[key] = value
            self.channel.stage(key, pack(value))

    def _queue_state(self) -> QueueEntry:
        kernel = self._kernel
        in_flight, prompt = kernel.queue.in_flight, kernel.prompts.pending
        entry = self._entries.get(in_flight.request) if in_flight else None
        process = kernel.lifecycle.process
        return {
            "handled": max(kernel.connection.position, kernel.router.handled_earlier),
            "next_number": self._next_number,
            "paused": kernel.queue.is_paused,
            "running": entry.number if entry else None,
            "in_flight": in_flight.checkpoint() if in_flight else None,
            "clock": kernel.queue.clock.checkpoint(),
            "prompt": dump_message(prompt) if prompt else None,
            "last_parent": kernel.connection.last_parent.header,
            "memory": process.checkpoint() if process else None,
        }

    def _kernel_state(self) -> Json:
        kernel = self._kernel
        sessions = zip(kernel.session_ids, kernel.sessions, strict=True)
        return {
            "info": kernel.connection.info if kernel.lifecycle.phase != "starting" else None,
            "started_at": kernel.lifecycle.started_at,
            "sessions": [{"id": session_id, **session} for session_id, session in sessions],
        }
