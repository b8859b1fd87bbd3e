"""What kernels ask of the server, on their comms and on the side channel."""

import asyncio
import time
from weakref import WeakValueDictionary

from jupyterlab_vigil.core.errors import Conflict
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.values import Json, as_count

from ..faults import Faults
from ..jobs.store import JobStore
from ..supervisor.kernel import WatchedKernel
from ..supervisor.supervisor import Supervisor
from .card import StoredCard
from .cards import Cards
from .kernel_comms import KernelComms, status_answer
from .sidechannel import SideChannel

_CATCH_UP_TIMEOUT = 3
_CATCH_UP_PAUSE = 0.005


class Comms:
    """Serves the comms of each kernel that is watched, and answers on the side channel."""

    def __init__(self, supervisor: Supervisor, store: JobStore, faults: Faults) -> None:
        self.cards = Cards(store, faults)
        self.side_channel = SideChannel(self._answer)
        self._supervisor = supervisor
        self._store = store
        #: Each lives as long as its kernel, which holds it.
        self._by_kernel: WeakValueDictionary[str, KernelComms] = WeakValueDictionary()
        supervisor.kernel_added.connect(self._listen_to)

    async def close(self) -> None:
        self.side_channel.close()
        await self.cards.save()

    def checkpoint(self, kernel_id: str) -> Json:
        return self._by_kernel[kernel_id].checkpoint()

    def resume(self, kernel_id: str, checkpoint: Json, cards: list[StoredCard]) -> None:
        self._by_kernel[kernel_id].resume(checkpoint)
        for card in cards:
            self.cards.reopen(card)

    def send_event(self, kernel_id: str, job_id: str, card_id: str, event: object) -> None:
        card, comms = self.cards.find(job_id, card_id), self._by_kernel.get(kernel_id)
        if comms is None or kernel_id not in self._supervisor.kernels:
            raise Conflict("Nothing listens to this card any more: its kernel is gone.")
        if card is None:
            raise Conflict("The job has no such card, or it was unused for too long.")
        comms.send_event(card, event)

    def _listen_to(self, kernel: WatchedKernel) -> None:
        comms = KernelComms(kernel, self._store, self.cards, self._supervisor.status)
        self._by_kernel[kernel.id] = comms
        kernel.router.kernel_comm.connect(comms.handle_message)

    async def _answer(self, question: Json) -> Json:
        kind = question.get("type")
        if kind not in ("status", "remaining"):
            return {"type": "error", "message": "Ask for `status` or `remaining`."}
        execution = await self._requester(question)
        if kind == "status":
            return status_answer(await self._supervisor.fresh_status())
        deadline = execution and execution.deadline_at
        return {"type": kind, "remaining": deadline and deadline - time.time()}

    async def _requester(self, question: Json) -> Execution | None:
        """Returns the cell that asks, once what it sent before on IOPub has arrived too."""
        request, changes = question.get("request"), as_count(question.get("changes")) or 0
        running = (kernel.queue.running for kernel in self._supervisor.kernels.values())
        execution = next((each for each in running if each and each.request_id == request), None)
        comms = execution and self._by_kernel.get(execution.job.kernel_id)
        give_up = time.monotonic() + _CATCH_UP_TIMEOUT
        while execution and comms and execution.active and time.monotonic() < give_up:
            received_from, count = comms.timeouts_received
            if execution.state != "queued" and changes <= (
                count if received_from == request else 0
            ):
                break
            await asyncio.sleep(_CATCH_UP_PAUSE)
        return execution
