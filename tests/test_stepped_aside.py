"""A server on which another extension has replaced the kernel websocket."""

from support.command import Shell

CONFIG = """
from jupyter_server.services.kernels.connection.base import BaseKernelWebsocketConnection

c.ServerApp.kernel_websocket_connection_class = type(
    "Connection",
    (BaseKernelWebsocketConnection,),
    {"__module__": "jupyter_server_documents.websocket_connection"},
)
"""


def test_status_names_the_extension(start_server):
    server = start_server(config=CONFIG)
    vigil = Shell(server.env, server.root)
    try:
        vigil("status").refuses("run `pip uninstall jupyter-server-documents")
    finally:
        vigil.close()
