"""What one kernel and Vigil say to each other on the comm target `vigil`, version 1."""

import time
from collections.abc import Callable

from jupyterlab_vigil.core.allowance import Allowance
from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.durations import DurationError, parse_duration
from jupyterlab_vigil.core.errors import Conflict, Refusal, TooMuch
from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.reports import StatusReport
from jupyterlab_vigil.core.status_tables import status_tables
from jupyterlab_vigil.core.values import Json, as_dict, as_text, one_line, well_formed

from ..jobs.store import JobStore
from ..supervisor.kernel import WatchedKernel
from .card import StoredCard, is_number
from .cards import Cards

TARGET = "vigil"
VERSION = 1
BURST, PER_SECOND, STATUS_COST = 2000, 200, 20

_MAX_COMMS = 100
_MAX_CARDS = 1000
_MAX_NAME = 200
#: A flood is over once nothing has been dropped for so long.
_CALM = 5


def status_answer(status: StatusReport) -> Json:
    return {"type": "status", "status": status, "text": status_tables(status)}


class KernelComms:
    """Handles one kernel's messages to Vigil: status, progress, deadlines and cards."""

    def __init__(
        self,
        kernel: WatchedKernel,
        store: JobStore,
        cards: Cards,
        status: Callable[[], StatusReport],
    ) -> None:
        #: The latest request that set its own deadline, and how many times it did.
        self.timeouts_received: tuple[str | None, int] = (None, 0)
        self._kernel = kernel
        self._store = store
        self._cards = cards
        self._status = status
        #: When the process that opened each began, the one unused for longest first.
        self._comms: BoundedDict[str, float | None] = BoundedDict(_MAX_COMMS)
        #: The job and the comm of each card.
        self._card_owners: BoundedDict[str, tuple[str, str]] = BoundedDict(_MAX_CARDS)
        self._allowance = Allowance(BURST, PER_SECOND)
        self._flooding_until = 0.0

    def handle_message(self, message: Message) -> bool:
        """Handles a comm message, and returns whether it was for Vigil."""
        comm_id = as_text(message.content.get("comm_id")) or ""
        opens = message.type == "comm_open"
        # By its id, a comm outlives a restart of the server, as a gateway's kernel does.
        known = comm_id in self._comms or comm_id.startswith(f"{TARGET}-")
        if not (message.content.get("target_name") == TARGET if opens else known):
            return False
        self._comms.pop(comm_id, None)
        if message.type != "comm_close":
            self._comms[comm_id] = self._kernel.lifecycle.started_at
            try:
                self._act(comm_id, as_dict(message.content.get("data")), message)
            except Refusal as refusal:
                self._refuse(comm_id, refusal)
        return True

    def checkpoint(self) -> Json:
        started_at = self._kernel.lifecycle.started_at
        comms = [comm_id for comm_id, opened_in in self._comms.items() if opened_in == started_at]
        return {"comms": comms, "homes": dict(self._card_owners)}

    def resume(self, checkpoint: Json) -> None:
        for comm_id in checkpoint.get("comms", ()):
            self._comms[comm_id] = self._kernel.lifecycle.started_at
        for card_id, (job_id, comm_id) in checkpoint.get("homes", {}).items():
            self._card_owners[card_id] = (job_id, comm_id)

    def send_event(self, card: StoredCard, event: object) -> None:
        job_id, comm_id = self._card_owners.get(card.id, ("", ""))
        lifecycle = self._kernel.lifecycle
        is_open = comm_id in self._comms and self._comms[comm_id] == lifecycle.started_at
        if job_id != card.job_id or not is_open or lifecycle.phase != "up":
            raise Conflict("Nothing listens to this card any more: its comm has closed.")
        self._send(comm_id, {"type": "card_event", "id": card.id, "event": event})

    def _act(self, comm_id: str, data: Json, message: Message) -> None:
        kind = "status" if message.type == "comm_open" else data.get("type")
        if kind == "progress":
            self._progress(data, self._sender(message))
            return
        if kind == "timeout":
            request, count = self.timeouts_received
            count = count if request == message.parent_id else 0
            self.timeouts_received = (message.parent_id, count + 1)
        self._pay(self._status_cost() if kind == "status" else 1)
        if message.type == "comm_open" and data.get("version") != VERSION:
            asked = one_line(repr(data.get("version")))
            raise Refusal(f"Open the comm with {{version: {VERSION}}}, not version {asked}.")
        if kind == "status":
            self._send(comm_id, status_answer(self._status()))
        elif kind == "timeout":
            self._timeout(data, self._sender(message))
        elif kind in ("card", "card_update"):
            card = self._new_card(data) if kind == "card" else self._known_card(data)
            card.update(data.get("props", {}), message.buffers)
            self._cards.changed(card)
            self._card_owners[card.id] = (card.job_id, comm_id)
        else:
            raise Refusal(f"There is no message of type {one_line(repr(kind))}.")

    def _status_cost(self) -> int:
        """Returns what a status takes of the rate limit. A long one holds the event loop longer."""
        executions = sum(len(job.executions) for job in self._store.recent())
        return min(STATUS_COST + executions // 20, BURST // 4)

    def _pay(self, cost: int) -> None:
        if not self._allowance.take(time.monotonic(), cost):
            raise TooMuch(
                f"Too many messages to Vigil: those past {PER_SECOND} a second, "
                f"after a burst of {BURST:,}, are dropped."
            )

    def _sender(self, message: Message) -> Execution | None:
        """Returns the running cell, unless a subshell or an earlier cell's thread sent this."""
        running = self._kernel.queue.running
        if running is None or running.state == "queued":
            return None
        from_cell = message.parent.get("msg_type") == "execute_request"
        return None if from_cell and message.parent_id != running.request_id else running

    def _progress(self, data: Json, execution: Execution | None) -> None:
        done, total, label = data.get("done"), data.get("total"), data.get("label")
        if not is_number(done) or not (total is None or is_number(total)):
            self._pay(1)
            raise Refusal("In a progress message, `done` and `total` must be numbers.")
        if execution and execution.progress_reader:
            text = None if label is None else well_formed(str(label))
            execution.progress_reader.report(done, total, text, time.time())
            self._store.publish_soon(execution)

    def _timeout(self, data: Json, execution: Execution | None) -> None:
        given = data.get("timeout", "")
        try:
            timeout = 0 if given is None else parse_duration(given)
        except DurationError as error:
            raise Refusal(f"The timeout {error}.") from None
        if execution is None:
            raise Conflict("Only a running cell can set its deadline.")
        self._kernel.queue.set_timeout(execution, timeout)

    def _new_card(self, data: Json) -> StoredCard:
        card_id, name = _name(data, "id"), _name(data, "name")
        # A widget's callback has no job of its own, so its card goes under the latest.
        started = (
            execution
            for job in self._store.recent()
            if job.kernel_id == self._kernel.id
            for execution in reversed(job.executions)
            if execution.started_at
        )
        execution = self._kernel.queue.running or next(started, None)
        if execution is None:
            raise Conflict("A card needs a job to stand under, and this kernel has none.")
        return self._cards.new(execution, card_id, name)

    def _known_card(self, data: Json) -> StoredCard:
        card_id = _name(data, "id")
        card = self._cards.find(self._card_owners.get(card_id, ("", ""))[0], card_id)
        if card is None:
            raise Refusal(f"There is no card {card_id!r} to update, or it was unused for too long.")
        return card

    def _refuse(self, comm_id: str, refusal: Refusal) -> None:
        if isinstance(refusal, TooMuch):
            was_warned = time.monotonic() < self._flooding_until
            self._flooding_until = time.monotonic() + _CALM
            if was_warned:
                return
        self._send(comm_id, {"type": "error", "message": str(refusal)})
        # A cell that blocks would receive the error only afterwards.
        if running := self._kernel.queue.running:
            running.notice = one_line(str(refusal))
            self._store.publish_soon(running)

    def _send(self, comm_id: str, data: Json) -> None:
        if self._kernel.allows("comm_msg"):
            self._kernel.connection.ask("comm_msg", {"comm_id": comm_id, "data": data})


def _name(data: Json, field: str) -> str:
    value = data.get(field)
    if not isinstance(value, str) or not 0 < len(value) <= _MAX_NAME:
        raise Refusal(f"A card's `{field}` must be text of 1 to {_MAX_NAME} characters.")
    return well_formed(value)
