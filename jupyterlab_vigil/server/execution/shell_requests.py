"""Shell requests other than queued cells, such as a widget's callback.

A cell is kept out of the kernel until these are done: only so can it still be cancelled.
"""

from dataclasses import dataclass

from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.messages import Message

from ..timer import Timer
from ..transport.broadcast import Broadcaster
from ..transport.client_session import ClientSession
from ..transport.connection import KernelConnection

_FIRST_PROBE_DELAY = 0.25
_MAX_OPEN = 10_000


@dataclass
class _Open:
    """A request that has not ended yet."""

    number: int
    #: The channels on which its end is yet to arrive.
    channels: set[str]


class PendingShellRequests:
    """The requests that are under way, in the order in which they were sent."""

    def __init__(self, connection: KernelConnection, broadcaster: Broadcaster) -> None:
        #: The next cell may no longer be held up.
        self.settled: Emitter[[]] = Emitter()
        self._connection = connection
        self._broadcaster = broadcaster
        self._open: BoundedDict[str | None, _Open] = BoundedDict(_MAX_OPEN)
        self._count = 0
        #: The last request that the next cell waits for. Later ones cannot starve it.
        self._awaited: int | None = None
        self._probe_delay = _FIRST_PROBE_DELAY
        self._timer = Timer(self._probe)

    def send(self, message: Message, client: ClientSession) -> None:
        self._broadcaster.expect(message, client)
        self.track(message.id, has_reply=message.type.endswith("_request"))
        self._connection.send(message)

    def track(self, msg_id: str | None, has_reply: bool = False) -> None:
        self._count += 1
        channels = {"iopub", "shell"} if has_reply else {"iopub"}
        self._open.setdefault(msg_id, _Open(self._count, channels))

    def handle_message(self, message: Message) -> None:
        work = self._open.get(message.parent_id)
        if work is None or not (message.channel == "shell" or message.status == "idle"):
            return
        work.channels.discard(message.channel)
        if not work.channels:
            del self._open[message.parent_id]
            if self._awaited is not None:
                self.settled.emit()

    def holds_up_next_cell(self) -> bool:
        if self._awaited is None:
            self._awaited, self._probe_delay = self._count, _FIRST_PROBE_DELAY
        if self._open and next(iter(self._open.values())).number <= self._awaited:
            self._timer.ensure(self._probe_delay)
            return True
        self.stop_waiting()
        return False

    def stop_waiting(self) -> None:
        self._awaited = None
        self._timer.cancel()

    def clear(self) -> None:
        self._open.clear()
        self.stop_waiting()

    def _probe(self) -> None:
        """Probes the kernel to learn which requests have ended, as some never get an `idle`."""
        count = self._count

        def on_answer(channel: str) -> None:
            for msg_id, work in list(self._open.items()):
                if work.number <= count:
                    work.channels.discard(channel)
                if not work.channels:
                    del self._open[msg_id]
            self.settled.emit()

        self._connection.probe(on_answer)
        self._probe_delay *= 2
        self._timer.start(self._probe_delay)
