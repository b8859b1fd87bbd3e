"""Output widgets, whose content a page normally reports back to the kernel."""

from ..execution.inflight import InFlightRequest
from ..supervisor.kernel import WatchedKernel


class OutputWidgetSync:
    """Sends the kernel what its Output widgets captured during a cell whose page was away."""

    def __init__(self, kernel: WatchedKernel) -> None:
        self._kernel = kernel
        #: How often the running cell's client had disconnected when it began. None if it was away.
        self._absences: int | None = None
        kernel.queue.sent.connect(self._on_sent)
        kernel.queue.ended.connect(self._on_ended)

    def _on_sent(self, in_flight: InFlightRequest) -> None:
        client = in_flight.request.client
        self._absences = client.absences if client and client.socket else None

    def _on_ended(self, in_flight: InFlightRequest) -> None:
        kernel, client = self._kernel, in_flight.request.client
        captured = kernel.recorder.router.take_captured()
        if client and client.absences == self._absences:
            return
        if kernel.lifecycle.phase == "up" and kernel.allows("comm_msg"):
            for comm_id, outputs in captured.items():
                data = {"method": "update", "state": {"outputs": outputs}, "buffer_paths": []}
                kernel.connection.ask("comm_msg", {"comm_id": comm_id, "data": data})
