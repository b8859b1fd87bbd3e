"""Answers a page that asks a busy kernel for its widgets."""

from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.messages import Message, status_message
from jupyterlab_vigil.core.values import as_dict
from jupyterlab_vigil.core.widgets.snapshot import states_message
from jupyterlab_vigil.core.widgets.state import CONTROL_TARGET, WIDGET_TARGET, WidgetState

from ...supervisor.kernel import WatchedKernel
from ...timer import Timer
from ...transport.client_session import ClientSession

_MAX_COMMS = 100
#: A kernel that runs no cell may be busy all the same, as with a widget's callback.
_ANSWER_TIMEOUT = 0.4
#: A widget manager stops listening after 4 s.
_MAX_WAITS = 10


class StateRequests:
    """Answers `request_states` from the mirror, if the kernel is busy and no model is missing."""

    def __init__(self, kernel: WatchedKernel) -> None:
        self._kernel = kernel
        self._mirror = kernel.recorder.widgets
        #: For each control comm, whether it is kept from the kernel.
        self._comms: BoundedDict[str, bool] = BoundedDict(_MAX_COMMS)
        #: By comm id, requests that the kernel has yet to answer, and how often that was checked.
        self._unanswered: BoundedDict[str, tuple[Message, ClientSession, int]] = BoundedDict(
            _MAX_COMMS
        )
        self._timer = Timer(self._answer_overdue)
        kernel.connection.received.connect(self._on_kernel_message)
        kernel.router.client_comm.connect(self._take_request)

    def _take_request(self, message: Message, client: ClientSession) -> bool:
        content = message.content
        comm_id, target = str(content.get("comm_id")), content.get("target_name")
        can_answer = bool(self._kernel.queue.in_flight and self._mirror.is_complete)
        if can_answer and client.shows_widgets and (answer := self._answer_to_query(message)):
            self._answer(message, client, answer)
            return True
        if message.type == "comm_open" and target == CONTROL_TARGET:
            self._comms[comm_id] = can_answer
        if (is_own := self._comms.get(comm_id)) is None:
            return False
        asks = as_dict(content.get("data")).get("method") == "request_states"
        client.shows_widgets |= asks
        if message.type == "comm_close":
            del self._comms[comm_id]
            self._unanswered.pop(comm_id, None)
        if is_own:
            self._answer(message, client, self._states(message) if asks else None)
        elif asks:
            self._unanswered[comm_id] = (message, client, 0)
            self._timer.ensure(_ANSWER_TIMEOUT)
        return is_own

    def _on_kernel_message(self, message: Message) -> None:
        if self._unanswered and message.type in ("comm_msg", "comm_close"):
            self._unanswered.pop(str(message.content.get("comm_id")), None)

    def _answer_overdue(self) -> None:
        for comm_id, (request, client, waits) in list(self._unanswered.items()):
            del self._unanswered[comm_id]
            if self._mirror.is_complete and self._kernel.lifecycle.phase == "up":
                self._kernel.broadcaster.send(client, self._states(request))
            elif waits < _MAX_WAITS:
                self._unanswered[comm_id] = (request, client, waits + 1)
                self._timer.ensure(_ANSWER_TIMEOUT)

    def _answer(self, request: Message, client: ClientSession, answer: Message | None) -> None:
        busy, idle = (status_message(state, request.header) for state in ("busy", "idle"))
        # Clients take any `idle` for the state of the kernel.
        still_busy = status_message("busy", None) if self._kernel.queue.in_flight else None
        for message in filter(None, (busy, answer, idle, still_busy)):
            self._kernel.broadcaster.send(client, message)

    def _states(self, request: Message) -> Message:
        comm_id = str(request.content.get("comm_id"))
        content, buffers = states_message(comm_id, self._mirror.snapshots())
        answer = Message.new("iopub", "comm_msg", {"comm_id": comm_id}, request.header)
        return answer.with_unread_content(content).with_buffers(buffers)

    def _answer_to_query(self, request: Message) -> Message | None:
        """Answers `comm_info_request` or `request_state`, a widget manager's other ways to ask."""
        content, models = request.content, self._mirror.models
        if request.type == "comm_info_request" and content.get("target_name") == WIDGET_TARGET:
            comms = {model_id: {"target_name": WIDGET_TARGET} for model_id in models}
            reply = {"status": "ok", "comms": comms}
            return Message.new("shell", "comm_info_reply", reply, request.header)
        model = models.get(str(content.get("comm_id")))
        if model and as_dict(content.get("data")).get("method") == "request_state":
            snapshot = model.snapshot()
            data, buffers = WidgetState(snapshot.values, snapshot.buffers).as_update()
            update = {"comm_id": model.id, "data": data}
            return Message.new("iopub", "comm_msg", update, request.header).with_buffers(buffers)
        return None
