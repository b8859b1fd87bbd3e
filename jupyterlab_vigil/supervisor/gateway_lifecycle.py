"""The life of a kernel at a gateway, of which only its link brings news."""

from datetime import datetime
from functools import cached_property
from typing import Any

from ..core.durations import format_duration
from ..core.states import State
from ..core.values import Json
from ..timer import Timer
from .lifecycle import Lifecycle
from .link import News

#: The old process may answer a greeting for a moment after the news of its end.
_RESTART_TIME = 1
_GATEWAY_TIME = "%Y-%m-%dT%H:%M:%S.%fZ"

_DROPPED = "The connection to the gateway dropped, so some output may be missing"


class GatewayLifecycle(Lifecycle):
    #: The stop that the running cell was under when the connection dropped.
    _verdict_at_drop: tuple[State, str] | None = None

    @cached_property
    def _reconnect(self) -> Timer:
        return Timer(self._connect)

    @cached_property
    def _outage(self) -> Timer:
        return Timer(self._give_up_waiting)

    async def start(self) -> None:
        # Jupyter leaves it at the default.
        self._manager.kernel_name = self._manager.kernel["name"]
        self._correct_models()
        if self.phase == "starting":
            self._connect()

    def on_news(self, news: News) -> None:
        if self.phase == "restarting" and news not in ("dropped", "resumed", "gone"):
            return
        match news:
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
                cause = f"The kernel was {news} at the gateway"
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
        if self._parts.settings.gateway_timeout:
            self._outage.start(self._parts.settings.gateway_timeout)
        if turn := self._queue.turn:
            self._verdict_at_drop = turn.attempt.verdict
            turn.warn(_DROPPED)

    def _on_resumed(self) -> None:
        self._end_outage()
        self._faults.log.info("Kernel %s: the gateway is back", self._manager.kernel_id)
        if turn := self._queue.turn:
            # Its `busy` may be among what was lost, and its deadline has to start.
            turn.attempt.saw_activity()
            turn.update()
            turn.recovery.after_outage()
            if turn.attempt.verdict and turn.attempt.verdict != self._verdict_at_drop:
                turn.stop(*turn.attempt.verdict)

    def _end_outage(self) -> None:
        self._outage.cancel()
        self._faults.clear("gateway")

    def _give_up_waiting(self) -> None:
        limit = self._parts.settings.gateway_timeout
        cause = f"The gateway could not be reached for {format_duration(limit)}"
        self._queue.abandon("lost", f"{cause}; the code may still be running", cause)
        self._outage.start(limit)

    def _correct_models(self) -> None:
        """The idle culler goes by the gateway's model, where a silent cell is no activity."""
        manager = self._manager
        refresh = manager.refresh_model

        async def refresh_model(model: Json | None = None) -> Any:
            known: datetime = manager.last_activity
            model = await refresh(model)
            if model:
                model["last_activity"] = max(known, manager.last_activity).strftime(_GATEWAY_TIME)
                # The link is none, and the websockets that share it are unknown to the gateway.
                model["connections"] = max(0, model["connections"] - 1) + self._parts.feed.sockets
                if self._queue.turn:
                    model["execution_state"] = "busy"
                await refresh(model)
            return model

        manager.refresh_model = refresh_model
