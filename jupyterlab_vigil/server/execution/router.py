"""Where each message between a kernel and its clients goes, cells apart."""

from collections import deque

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.messages import Message, status_message

from ..faults import Faults
from ..transport.broadcast import Broadcaster
from ..transport.client_session import ClientSession, Socket
from ..transport.coalescing import Delivery
from ..transport.connection import KernelConnection
from ..transport.parents import ASIDE, answers_own_call
from .inflight import InFlightRequest
from .prompts import Prompts
from .queue import ExecutionQueue
from .recorder import OutputRecorder

_DEBUG_PAUSES = {"stopped": True, "continued": False}
_DEBUG_RESUMES = ("continue", "disconnect")


class Router:
    """Passes a kernel's messages to the running request, the recorder and the clients."""

    def __init__(
        self,
        queue: ExecutionQueue,
        prompts: Prompts,
        connection: KernelConnection,
        broadcaster: Broadcaster,
        recorder: OutputRecorder,
        faults: Faults,
    ) -> None:
        #: Offers a kernel's comm message. One that a listener takes is kept from clients.
        self.kernel_comm: Emitter[[Message]] = Emitter()
        #: Offers a client's comm message. One that a listener takes is kept from the kernel.
        self.client_comm: Emitter[[Message, ClientSession]] = Emitter()
        #: A message from Vigil's own code in the kernel.
        self.aside: Emitter[[Message]] = Emitter(faults.reporter("follow a worker"))
        #: Shown in place of every traceback, on a server that hides them.
        self.traceback_replacement: str | None = None
        #: Messages through this position have had their effect on states, under an earlier host.
        self.handled_earlier = 0
        self._queue = queue
        self._prompts = prompts
        self._connection = connection
        self._broadcaster = broadcaster
        self._recorder = recorder
        self._faults = faults
        #: Requests that Vigil has answered for, should the kernel yet do so itself.
        self._answered: deque[Message] = deque(maxlen=20)
        connection.received.connect(self.from_kernel)
        connection.faulted.connect(self._on_fault)
        connection.overran.connect(self._on_overrun)
        queue.ended.connect(self._on_ended)

    def attach(self, session_id: str, socket: Socket) -> ClientSession:
        """Adds a client, and lets it know whether the kernel is busy."""
        client = self._broadcaster.attach(session_id, socket)
        if self._queue.in_flight is None:
            # As in stock, it learns that from the statuses around a request.
            self._connection.send(Message.new("shell", "kernel_info_request", {}))
        elif self._queue.in_flight.request_state.started:
            self._broadcaster.send(client, status_message("busy", None))
        return client

    def from_client(self, message: Message, client: ClientSession) -> bool:
        """Routes a client's message. If it returns False, the caller sends it on as in stock."""
        self._connection.last_parent.saw_request(message)
        if self._faults.call("mirror widgets", self._watch_comm, message, client):
            return True
        if message.channel == "control":
            self._watch_control(message)
        elif message.channel == "stdin":
            return self._prompts.handle_reply(message)
        elif message.channel == "shell" and not message.header.get("subshell_id"):
            self._queue.order.submit(message, client)
            return True
        return False

    def from_kernel(self, message: Message) -> None:
        message = self._without_traceback(message)
        if 0 < self._connection.position <= self.handled_earlier:
            self._faults.call("record output", self._replay, message)
            return
        if message.parent_id == ASIDE:
            self.aside.emit(message)
            return
        if not self._faults.call("follow a cell", self._follow, message):
            recorded = None
            if message.channel == "iopub":
                recorded = self._faults.call("record output", self._record, message)
            self._broadcaster.publish(*recorded or (message, Delivery.STOCK))
        self._faults.call("follow a cell", self._queue.shell_requests.handle_message, message)

    def _watch_comm(self, message: Message, client: ClientSession) -> bool:
        """Mirrors a client's comm message. Returns whether it has been answered."""
        if message.channel != "shell" or not message.type.startswith("comm_"):
            return False
        self._recorder.widgets.from_client(message)
        return self.client_comm.offer(message, client)

    def _follow(self, message: Message) -> bool:
        """Applies a kernel's message to the queue. Returns whether it goes no further."""
        in_flight = self._queue.in_flight
        if in_flight and message.type == "debug_event":
            if (paused := _DEBUG_PAUSES.get(str(message.content.get("event")))) is not None:
                in_flight.pause(paused)
            return False
        if in_flight and not message.answers(in_flight.request.message):
            in_flight.release_channel(message.channel)
            in_flight = None
        if message.channel == "stdin" and not message.parent.get("subshell_id"):
            self._prompts.open(message, in_flight)
            return False
        if in_flight and in_flight.handle_message(message):
            return True
        if in_flight and message.type in ("comm_open", "comm_msg"):
            self._queue.order.cell_used_comm(message)
        if message.channel == "shell" or (status := message.status) == "idle":
            return any(map(message.answers, self._answered))
        if status == "busy" and not in_flight and _is_outside_cell(message):
            self._queue.shell_requests.track(message.parent_id)
        return message.type.startswith("comm_") and self.kernel_comm.offer(message)

    def _replay(self, message: Message) -> None:
        is_for_vigil = message.type.startswith("comm_") and self.kernel_comm.offer(message)
        if message.channel == "iopub" and not is_for_vigil:
            self._record(message)

    def _record(self, message: Message) -> tuple[Message, Delivery]:
        """Records an IOPub message, and returns what clients are to get of it."""
        last_parent, position = self._connection.last_parent, self._connection.position
        if not last_parent.answers_query(message):
            return message, self._recorder.record(message, position)
        # A thread's output, which the kernel has credited to a loading page's query or to a save.
        credited = last_parent.credited(message)
        delivery = self._recorder.record(credited, position)
        if answers_own_call(message) or self._recorder.is_for_page(credited):
            return credited, delivery
        return message, Delivery.STOCK

    def _without_traceback(self, message: Message) -> Message:
        if self.traceback_replacement is None or message.type not in ("error", "execute_reply"):
            return message
        if not {"ename", "traceback"} & message.content.keys():
            return message
        hidden = {
            "ename": "ExecutionError",
            "evalue": "Execution error",
            "traceback": [self.traceback_replacement],
        }
        return message.with_content({**message.content, **hidden})

    def _watch_control(self, message: Message) -> None:
        if message.type == "interrupt_request":
            self._queue.note_interrupt()
        elif message.type == "shutdown_request":
            cause = "The kernel was shut down"
            self._queue.abandon("interrupted", cause, cause)
        elif self._queue.in_flight and message.content.get("command") in _DEBUG_RESUMES:
            self._queue.in_flight.pause(False)

    def _on_ended(self, in_flight: InFlightRequest) -> None:
        if not (in_flight.reply and in_flight.idle):
            self._answered.append(in_flight.request.message)

    def _on_fault(self, reason: str) -> None:
        if self._queue.in_flight:
            self._queue.in_flight.recovery.on_fault(reason)

    def _on_overrun(self) -> None:
        # The link's note in the output may itself end up in the gap between head and tail.
        if self._queue.running:
            self._recorder.note_overrun(self._queue.running)
        if self._queue.in_flight:
            self._queue.in_flight.warn("Some output came too fast for the server, and is left out")


def _is_outside_cell(status: Message) -> bool:
    """Whether a status is for a cell sent on other sockets, as by `jupyter console --existing`."""
    parent = status.parent
    return parent.get("msg_type") == "execute_request" and not parent.get("subshell_id")
