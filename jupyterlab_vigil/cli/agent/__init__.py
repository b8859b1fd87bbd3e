"""`jupyter vigil mcp`: tools for coding agents, over the Model Context Protocol."""

from argparse import Namespace
from importlib.util import find_spec

from ..errors import CommandError
from ..target import address_of


def serve(arguments: Namespace) -> None:
    if not find_spec("mcp"):
        raise CommandError("This needs the MCP SDK: pip install 'jupyterlab-vigil[mcp]'")
    from .servers import Servers

    servers = Servers(address_of(arguments))
    # The SDK takes a while to import, and a Jupyter server can start meanwhile.
    servers.warm_up()
    from .server import build_server

    build_server(servers).run("stdio")
