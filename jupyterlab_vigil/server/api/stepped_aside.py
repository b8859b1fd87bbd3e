"""What the routes answer on a server where Vigil cannot work, and has stepped aside."""

from jupyter_server.base.handlers import APIHandler
from tornado import web

from ..compat.activity import count_as_activity


class SteppedAsideRoute(APIHandler):
    """Every route: 404 as if Vigil were absent, but with the reason, for the panel and `status`."""

    def initialize(self, reason: str) -> None:
        self._message = reason
        count_as_activity(self, False)

    @web.authenticated
    def get(self) -> None:
        self.set_status(404)
        self.set_header("Vigil-Steps-Aside", "1")
        self.finish({"message": self._message})

    post = patch = delete = get


def describe_conflict(connection_class: type) -> str:
    """Names the extension whose kernel websocket Vigil cannot use, and says what to do."""
    package = connection_class.__module__.partition(".")[0]
    if package == "jupyter_server_documents":
        return (
            "jupyter-server-documents, which comes with Jupyter AI, runs cells in its own way. "
            "To use Vigil in its place, run `pip uninstall jupyter-server-documents "
            "jupyter-collaboration-ui jupyter-docprovider` and restart the server"
        )
    return (
        f"{package} talks to kernels in its own way, by {connection_class.__name__}. To use Vigil, "
        "disable it or unset c.ServerApp.kernel_websocket_connection_class, and restart the server"
    )
