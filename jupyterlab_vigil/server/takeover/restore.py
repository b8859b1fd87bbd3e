"""Puts the saved state into the parts of a kernel that has just been taken over."""

from collections.abc import Callable

from ..comms.service import Comms
from ..execution.intake import presence_of
from ..jobs.store import JobStore
from ..notebooks.registry import Notebooks
from ..supervisor.kernel import WatchedKernel
from ..transport.parents import LastParent
from .checkpoint import Checkpoint
from .saved_state import SavedState
from .snapshot import load_message


def restore(
    found: SavedState,
    kernel: WatchedKernel,
    checkpoint: Checkpoint,
    store: JobStore,
    notebooks: Notebooks,
    comms: Comms,
) -> Callable[[], None]:
    """Restores a kernel before its link opens. Call the result once the backlog is through."""
    kernel.queue.hold()
    _restore_kernel(found, kernel)
    kernel.recorder.widgets.resume(found.widgets, found.has_all_widgets)
    checkpoint.widgets = kernel.recorder.widgets.snapshots()
    for job in sorted(found.jobs, key=lambda job: job.created_at):
        store.resume(job)
        for execution in job.executions:
            if execution.ended_at and execution.started_at:
                kernel.line_watch.remember(execution)
    for execution, log in found.logs.items():
        store.journal.resume_log(execution, log)
    _restore_queue(found, kernel, store)
    checkpoint.resume([entry for entry, _ in found.entries], found.queue.get("next_number", 0))
    for number, owed in sorted(found.owed_replies.items()):
        checkpoint.owed_replies.resume(number, owed)
    comms.resume(kernel.id, found.comms, found.cards)
    claimed = [each for job in found.jobs for each in job.executions if each.claimed]
    for execution in sorted(claimed, key=lambda execution: execution.queued_at):
        notebooks.resume(execution)

    def go_on() -> None:
        kernel.recorder.finish_replay()
        if kernel.queue.in_flight:
            kernel.manager.execution_state = "busy"
            kernel.queue.in_flight.go_on()
        kernel.queue.release()

    return go_on


def _restore_kernel(found: SavedState, kernel: WatchedKernel) -> None:
    state, lifecycle = found.queue, kernel.lifecycle
    lifecycle.started_at = found.kernel.get("started_at") or lifecycle.started_at
    sessions = found.kernel.get("sessions", [])
    kernel.session_ids = [each["id"] for each in sessions]
    kernel.sessions = [
        {"path": each["path"], "type": each["type"], "name": each["name"]} for each in sessions
    ]
    if found.kernel.get("info") is not None:
        kernel.connection.resume(found.kernel["info"], LastParent(state.get("last_parent")))
    kernel.variables.resume(found.variables)
    kernel.router.handled_earlier = state.get("handled", 0)
    if clock := state.get("clock"):
        kernel.queue.clock.resume(clock)


def _restore_queue(found: SavedState, kernel: WatchedKernel, store: JobStore) -> None:
    state, queue, waiting = found.queue, kernel.queue, []
    for entry, client_id in found.entries:
        request, execution = entry.request, entry.request.execution
        if client_id is not None and not entry.has_ended:
            request.client = kernel.broadcaster.session(client_id)
            if execution:
                execution.sender_present = presence_of(request.client)
        is_running = entry.number == state.get("running")
        if execution and execution.area:
            kernel.recorder.resume(execution, was_sent=is_running or bool(execution.started_at))
        if execution:
            store.journal.save(execution)
        if is_running:
            queue.resume_running(request).resume(state["in_flight"] or {})
        elif not entry.has_ended:
            waiting.append(request)
    queue.resume_waiting(waiting)
    queue.set_paused(state.get("paused", False))
    if prompt := state.get("prompt"):
        kernel.prompts.pending = load_message(prompt)
    if (memory := state.get("memory")) and kernel.lifecycle.process:
        kernel.lifecycle.process.resume(memory)
