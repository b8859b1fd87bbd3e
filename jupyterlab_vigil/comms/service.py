"""Holds a conversation with each kernel, and answers on the side channel."""

import asyncio
import time
from weakref import WeakValueDictionary

from ..core.errors import Conflict
from ..core.records import Execution
from ..core.values import Json, as_count
from ..faults import Faults
from ..journal.ledger import Ledger
from ..supervisor.kernel import WatchedKernel
from ..supervisor.supervisor import Supervisor
from .cards import Cards
from .conversation import Conversation
from .sidechannel import SideChannel

_CATCH_UP_PATIENCE = 3
_CATCH_UP_PAUSE = 0.005


class Comms:
    def __init__(self, supervisor: Supervisor, ledger: Ledger, faults: Faults) -> None:
        self.cards = Cards(ledger, faults)
        self.side_channel = SideChannel(self._answer)
        self._supervisor = supervisor
        self._ledger = ledger
        #: Each lives as long as its kernel, which holds it.
        self._conversations: WeakValueDictionary[str, Conversation] = WeakValueDictionary()
        supervisor.kernel_listeners.append(self._listen_to)

    async def close(self) -> None:
        self.side_channel.close()
        await self.cards.save()

    def send_event(self, kernel_id: str, job_id: str, card_id: str, event: object) -> None:
        card, conversation = self.cards.find(job_id, card_id), self._conversations.get(kernel_id)
        if conversation is None or kernel_id not in self._supervisor.kernels:
            raise Conflict("Nothing listens to this card any more: its kernel is gone.")
        if card is None:
            raise Conflict("The job has no such card, or it was unused for too long.")
        conversation.send_event(card, event)

    def _listen_to(self, kernel: WatchedKernel) -> None:
        conversation = Conversation(kernel, self._ledger, self.cards, self._supervisor.status)
        self._conversations[kernel.id] = conversation
        kernel.interceptors.append(conversation.hear)

    async def _answer(self, question: Json) -> Json:
        kind = question.get("type")
        if kind not in ("status", "remaining"):
            return {"type": "error", "message": "Ask for `status` or `remaining`."}
        execution = await self._asker(question)
        if kind == "status":
            await self._supervisor.faults.attempt("list kernels", self._supervisor.refresh())
            await self._supervisor.faults.attempt("measure kernels", self._supervisor.measure_new())
            return {"type": kind, "status": await self._supervisor.status_in_steps()}
        deadline = execution and execution.deadline_at
        return {"type": kind, "remaining": deadline and deadline - time.time()}

    async def _asker(self, question: Json) -> Execution | None:
        """The cell that asks, once what it sent before on IOPub has arrived too."""
        request, changes = question.get("request"), as_count(question.get("changes")) or 0
        running = (kernel.running for kernel in self._supervisor.kernels.values())
        execution = next((each for each in running if each and each.request_id == request), None)
        conversation = execution and self._conversations.get(execution.job.kernel_id)
        give_up = time.monotonic() + _CATCH_UP_PATIENCE
        while execution and conversation and execution.active and time.monotonic() < give_up:
            heard_from, heard = conversation.timeouts_heard
            if execution.state != "queued" and changes <= (heard if heard_from == request else 0):
                break
            await asyncio.sleep(_CATCH_UP_PAUSE)
        return execution
