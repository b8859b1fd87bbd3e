"""The server extension: its settings, and the wiring of its parts."""

from collections.abc import Callable, Sequence
from typing import cast

from jupyter_server.extension.application import ExtensionApp
from jupyter_server.serverapp import ServerApp

from .announce.log import log_to_file
from .api.routes import routes
from .api.stepped_aside import SteppedAsideRoute, describe_conflict
from .backends import backend_for
from .compat.requirements import missing_parts
from .compat.websocket import rate_limit_of
from .compat.websocket_check import websocket_fault
from .kernel_websocket import queued_connection_class
from .services import Services
from .settings import Settings, remove_invalid

_CONNECTION_CLASS = "kernel_websocket_connection_class"


class Vigil(Settings, ExtensionApp):
    """Vigil's server half. Its traits are set as `c.Vigil.<name>`."""

    name = "jupyterlab_vigil"
    services: Services | None = None
    _stop_file_log: Callable[[], None] | None = None
    _problems: Sequence[str] = ()

    def _link_jupyter_server_extension(self, serverapp: ServerApp) -> None:
        self._problems = remove_invalid(serverapp.config.Vigil)
        super()._link_jupyter_server_extension(serverapp)

    def initialize_settings(self) -> None:
        stock = self.settings[_CONNECTION_CLASS]
        backend = backend_for(stock)
        if missing := missing_parts():
            self._step_aside(f"this version of Jupyter lacks {', '.join(missing)}. Upgrade Vigil")
            return
        if backend is None:
            self._step_aside(describe_conflict(stock))
            return
        if backend.is_local and (fault := websocket_fault(stock)):
            self._step_aside(f"with this version of Jupyter, {fault}. Upgrade Vigil")
            return
        assert self.serverapp is not None
        self.rate_limit = rate_limit_of(stock, self.config)
        self.services = Services(self.serverapp, backend, self, self.log)
        self.settings[_CONNECTION_CLASS] = queued_connection_class(
            stock, backend.queued_connection, self.services.supervisor
        )
        if not hasattr(ExtensionApp, "_start_jupyter_server_extension"):
            # Older servers, such as 2.14 and 2.15, call no hook once their event loop runs.
            self.serverapp.io_loop.add_callback(self.services.start)
        for problem in self._problems:
            self.services.faults.show(problem, problem)
        if self.log_path:
            level = cast(int, self.log_level)
            self._stop_file_log = self.services.faults.call(
                "open c.Vigil.log_path", log_to_file, self.log, self.log_path, level
            )

    def _step_aside(self, cause: str) -> None:
        """Leaves the server as in stock, and says why in the log and on every route."""
        reason = f"Vigil's server half steps aside: {cause}."
        self.log.error("%s", reason)
        self.handlers.append(("vigil/api/.*", SteppedAsideRoute, {"reason": reason}))

    def initialize_handlers(self) -> None:
        if self.services:
            self.handlers.extend(routes(self.services))

    async def _start_jupyter_server_extension(self, serverapp: ServerApp) -> None:
        if self.services:
            await self.services.start()

    async def stop_extension(self) -> None:
        if self.services:
            await self.services.stop()
        if self._stop_file_log:
            self._stop_file_log()
