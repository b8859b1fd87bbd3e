"""The stand-in: Vigil's server half on a bare Jupyter server, for kernels that have lost theirs.

It answers only on a private Unix socket, reads no config file, and writes no notebook.
"""

import json
import os
import socket
import sys
from pathlib import Path

from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_server.serverapp import ServerApp
from tornado.httpserver import HTTPServer
from traitlets.config import Config

from jupyterlab_vigil.core.server_mode import ServerMode
from jupyterlab_vigil.keeper.protocol import Host
from jupyterlab_vigil.keeper.registry import find_keepers
from jupyterlab_vigil.keeper.stand_in_launcher import remove_file


class KeptKernelSpecs(KernelSpecManager):
    """The kernelspecs as they were at each kernel's launch, wherever its server found them."""

    def __init__(self, **kwargs: object) -> None:
        super().__init__(**kwargs)
        kernels = [keeper["kernel"] for keeper in find_keepers().values()]
        self._specs = {kernel["name"]: kernel["spec"] for kernel in kernels}

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        if kernel_name in self._specs:
            return KernelSpec(**self._specs[kernel_name])
        return super().get_kernel_spec(kernel_name)


class StandIn(ServerApp):
    """A Jupyter server that `jupyter server list` does not show."""

    vigil_mode: ServerMode

    def load_config_file(self, *args: object, **kwargs: object) -> None:
        """Loads none: its config comes from the server that it stands in for."""

    def write_server_info_file(self) -> None:
        """Writes none: the command finds it by asking the keepers."""


def main() -> None:
    orders = json.load(sys.stdin)
    lost: Host = orders["host"]
    # Its keeper's working directory may have been deleted, and the root folder too.
    root = lost["root"] if os.path.isdir(lost["root"]) else os.sep
    os.chdir(root)
    os.environ["JUPYTER_RUNTIME_DIR"] = str(Path(lost["socket"] or "").parents[1])
    config = Config(lost["config"])
    config.ServerApp = Config(
        root_dir=root,
        allow_root=True,
        no_browser_open_file=True,
        terminals_enabled=False,
        kernel_spec_manager_class=KeptKernelSpecs,
        jpserver_extensions={"jupyterlab_vigil": True},
    )
    # The socket's mode keeps other users out.
    config.IdentityProvider.token = ""
    config.KernelManager.autorestart = False
    try:
        server = StandIn.instance(config=config)
        server.vigil_mode = ServerMode(
            "stand-in", root=lost["root"], group=lost["group"], socket=lost["socket"]
        )
        server.initialize([], find_extensions=False, new_httpserver=False)
        listener = socket.socket(fileno=orders["fd"])
        listener.setblocking(False)
        server.io_loop.add_callback(HTTPServer(server.web_app).add_socket, listener)
        server.start()
    finally:
        remove_file(lost["socket"])
