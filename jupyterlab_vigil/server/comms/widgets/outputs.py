"""Keeps Output widgets alike everywhere. In stock, only a request's own page fills them."""

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.values import Json
from jupyterlab_vigil.core.widgets.model import WidgetModel
from jupyterlab_vigil.core.widgets.state import WidgetState

from ...execution.inflight import InFlightRequest
from ...supervisor.kernel import WatchedKernel
from ...timer import Timer
from ...transport.client_session import ClientSession

#: Each update has all of a widget's outputs, so large ones come less often.
_INTERVAL, _BYTES_PER_SECOND = 0.1, 500_000


class OutputWidgetSync:
    """Sends captured outputs to the other pages, and to the kernel if that page was away."""

    def __init__(self, kernel: WatchedKernel) -> None:
        self._kernel = kernel
        self._mirror = kernel.recorder.widgets
        #: How often the running cell's client had disconnected when it began. None if it was away.
        self._absences: int | None = None
        #: The ids of those that have captured output since the last cell ended.
        self._captured: set[str] = set()
        #: The widgets that pages lag behind, each with the client that is up to date.
        self._unshown: dict[str, ClientSession | None] = {}
        self._interval = _INTERVAL
        self._timer = Timer(self._show)
        kernel.queue.sent.connect(self._on_sent)
        kernel.queue.ended.connect(self._on_ended)
        self._mirror.outputs_changed.connect(self._on_outputs)
        self._mirror.closed.connect(lambda model: self._captured.discard(model.id))

    def _on_outputs(self, model: WidgetModel, message: Message) -> None:
        requester = self._kernel.broadcaster.requester_of(message)
        if message.type != "comm_msg":
            self._captured.add(model.id)
        elif requester and requester.socket is None:
            # The kernel has only now come to the outdated report of a page that has left.
            self._report(model)
        if self._kernel.broadcaster.widget_viewers not in ([], [requester]):
            is_same = self._unshown.get(model.id, requester) is requester
            self._unshown[model.id] = requester if is_same else None
            self._timer.ensure(self._interval)

    def _show(self) -> None:
        unshown, self._unshown, size = self._unshown, {}, 0
        broadcaster = self._kernel.broadcaster
        for model_id, requester in unshown.items():
            if model := self._mirror.models.get(model_id):
                size += model.size
                message = Message.new("iopub", "comm_msg", _update_of(model))
                for client in broadcaster.widget_viewers:
                    if client is not requester:
                        broadcaster.send(client, message)
        self._interval = max(_INTERVAL, size / _BYTES_PER_SECOND)

    def _on_sent(self, in_flight: InFlightRequest) -> None:
        client = in_flight.request.client
        self._absences = client.absences if client and client.socket else None

    def _on_ended(self, in_flight: InFlightRequest) -> None:
        client = in_flight.request.client
        captured, self._captured = self._captured, set()
        if self._unshown:
            self._timer.start_within(_INTERVAL)
        if not (client and client.absences == self._absences):
            for model in filter(None, map(self._mirror.models.get, captured)):
                self._report(model)

    def _report(self, model: WidgetModel) -> None:
        if self._kernel.lifecycle.phase == "up" and self._kernel.allows("comm_msg"):
            self._kernel.connection.ask("comm_msg", _update_of(model))


def _update_of(model: WidgetModel) -> Json:
    data, _ = WidgetState({"outputs": model.snapshot().values["outputs"]}).as_update()
    return {"comm_id": model.id, "data": data}
