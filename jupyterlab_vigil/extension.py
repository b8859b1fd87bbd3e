"""The server extension: its settings, and the wiring of its parts."""

from collections.abc import Callable, Sequence
from typing import Any

from jupyter_server.extension.application import ExtensionApp

from .announce.log import log_to_file
from .api.routes import routes
from .services import Services
from .settings import Settings, remove_invalid
from .supervisor.tap import tapped
from .supervisor.transports import transport_for

_CONNECTION_CLASS = "kernel_websocket_connection_class"


class Vigil(Settings, ExtensionApp):
    name = "jupyterlab_vigil"
    services: Services | None = None
    _stop_file_log: Callable[[], None] | None = None
    _problems: Sequence[str] = ()

    def _link_jupyter_server_extension(self, serverapp: Any) -> None:
        self._problems = remove_invalid(serverapp.config.Vigil)
        super()._link_jupyter_server_extension(serverapp)

    def initialize_settings(self) -> None:
        stock = self.settings[_CONNECTION_CLASS]
        transport = transport_for(stock)
        if transport is None:
            self.log.warning(
                "Vigil's server half steps aside: %s talks to kernels in its own way.",
                stock.__name__,
            )
            return
        self.services = Services(self.serverapp, transport, self, self.log)
        self.settings[_CONNECTION_CLASS] = tapped(stock, transport.tap, self.services.supervisor)
        for problem in self._problems:
            self.services.faults.show(problem, problem)
        if self.log_path:
            self._stop_file_log = self.services.faults.call(
                "open c.Vigil.log_path", log_to_file, self.log, self.log_path, self.log_level
            )

    def initialize_handlers(self) -> None:
        if self.services:
            self.handlers.extend(routes(self.services))

    async def _start_jupyter_server_extension(self, serverapp: Any) -> None:
        if self.services:
            await self.services.start()

    async def stop_extension(self) -> None:
        if self.services:
            await self.services.stop()
        if self._stop_file_log:
            self._stop_file_log()
