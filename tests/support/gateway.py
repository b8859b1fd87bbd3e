"""A real Jupyter Kernel Gateway."""

import json
from urllib.request import ProxyHandler, Request, build_opener

from .daemon import Daemon
from .ports import reserve_port, write_port_config

TOKEN = "gateway-token"


class Gateway(Daemon):
    def __init__(self, home):
        port = reserve_port()
        write_port_config(home / "config")
        super().__init__(
            *(home, port, "kernel_gateway", f"--KernelGatewayApp.port={port}"),
            f"--KernelGatewayApp.auth_token={TOKEN}",
            "--JupyterWebsocketPersonality.list_kernels=True",
            "--ZMQChannelsWebsocketConnection.limit_rate=False",
            env={"JUPYTER_CONFIG_DIR": str(home / "config")},
        )

    def request(self, method, route):
        url = f"http://127.0.0.1:{self.port}/api/kernels/{route}"
        request = Request(url, None, {"Authorization": f"token {TOKEN}"}, method=method)
        with build_opener(ProxyHandler({})).open(request) as response:
            return json.loads(response.read() or "null")
