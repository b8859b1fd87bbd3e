"""`jupyter vigil mcp`: tools for coding agents, over the Model Context Protocol."""

from argparse import Namespace
from importlib.util import find_spec

from ..connection.target import address_of
from ..errors import CommandError


def serve(arguments: Namespace) -> None:
    if not find_spec("mcp"):
        raise CommandError("This needs the MCP SDK: pip install 'mcp>=2,<3'")
    from .connector import ServerConnector

    connector = ServerConnector(address_of(arguments))
    # The SDK takes a while to import, and a Jupyter server can start meanwhile.
    connector.warm_up()
    from .server import build_server

    build_server(connector).run("stdio")
