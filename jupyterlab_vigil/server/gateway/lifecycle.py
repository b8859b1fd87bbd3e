"""The life of a kernel at a gateway."""

from functools import cached_property
from typing import cast

from jupyterlab_vigil.core.durations import format_duration
from jupyterlab_vigil.core.states import State

from ..compat.gateway import correct_model
from ..compat.managers import GatewayKernelManager
from ..supervisor.lifecycle import Lifecycle
from ..timer import Timer
from ..transport.link import LinkEvent

#: The old process may answer a greeting for a moment after its end is reported.
_RESTART_TIME = 1

_DROPPED = "The connection to the gateway dropped, so some output may be missing"


class GatewayLifecycle(Lifecycle):
    """Learns of restarts, deaths and outages from the link, since Jupyter reports none."""

    #: The stop that the running cell was under when the connection dropped.
    _stop_reason_at_drop: tuple[State, str] | None = None

    @cached_property
    def _reconnect(self) -> Timer:
        return Timer(self._connect)

    @cached_property
    def _outage(self) -> Timer:
        return Timer(self._give_up_waiting)

    async def start(self) -> None:
        manager = cast(GatewayKernelManager, self._manager)
        # Jupyter leaves it at the default.
        manager.kernel_name = manager.kernel["name"]
        correct_model(
            manager, lambda: self._broadcaster.sockets, lambda: self._queue.in_flight is not None
        )
        self._connection.link_changed.connect(
            lambda event: self._faults.call("follow a kernel", self._on_link_event, event)
        )
        if self.phase == "starting":
            self._connect()

    def _on_link_event(self, event: LinkEvent) -> None:
        if self.phase == "restarting" and event not in ("dropped", "resumed", "gone"):
            return
        match event:
            case "dropped":
                self._on_dropped()
            case "resumed":
                self._on_resumed()
            case "crashed":
                self._on_found_dead()
                self._reconnect.start(_RESTART_TIME)
            case "given up":
                self._on_given_up()
            case "restarted" | "shut down":
                cause = f"The kernel was {event} at the gateway"
                self._disconnect()
                self._set("restarting")
                self._queue.abandon("interrupted", cause, cause)
                self._reconnect.start(_RESTART_TIME)
            case "gone":
                self._fail("The gateway no longer has the kernel")
                self.close()
                self._manager.parent.remove_kernel(self._manager.kernel_id)

    def _disconnect(self) -> None:
        super()._disconnect()
        self._reconnect.cancel()
        self._end_outage()

    def _before_restart(self, *args: object, **kwargs: object) -> None:
        self._reconnect.cancel()
        super()._before_restart()

    def _after_restart(self, error: BaseException | None) -> None:
        # Whether the request failed on its way there or back, the link will find out.
        super()._after_restart(None)

    def _on_dropped(self) -> None:
        self._faults.show("gateway", "The gateway cannot be reached. Vigil keeps trying.")
        if self._settings.gateway_timeout:
            self._outage.start(self._settings.gateway_timeout)
        if in_flight := self._queue.in_flight:
            self._stop_reason_at_drop = in_flight.request_state.stop_reason
            in_flight.warn(_DROPPED)

    def _on_resumed(self) -> None:
        self._end_outage()
        self._faults.log.info("Kernel %s: the gateway is back", self._manager.kernel_id)
        if in_flight := self._queue.in_flight:
            # Its `busy` may be among what was lost, and its deadline has to start.
            in_flight.request_state.saw_activity()
            in_flight.update()
            in_flight.recovery.after_outage()
            reason = in_flight.request_state.stop_reason
            if reason and reason != self._stop_reason_at_drop:
                in_flight.stop(*reason)

    def _end_outage(self) -> None:
        self._outage.cancel()
        self._faults.clear("gateway")

    def _give_up_waiting(self) -> None:
        limit = self._settings.gateway_timeout
        cause = f"The gateway could not be reached for {format_duration(limit)}"
        self._queue.abandon("lost", f"{cause}; the code may still be running", cause)
        self._outage.start(limit)
