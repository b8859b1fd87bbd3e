"""Tools for a kernel's variables. Their docstrings are what an agent reads."""

import time

from jupyterlab_vigil.core.values import Json

from ..connection.client import RestClient
from ..connection.target import kernel_named
from ..connection.variables import describe_outcome, wait_for_outcome
from .arguments import MAX_WAIT, Path
from .connector import ServerConnector


def outcome_of(client: RestClient, kernel: Json, path: str) -> str:
    """Waits for a save or a restore, for as long as a client will."""
    until = time.monotonic() + MAX_WAIT - 5
    outcome = wait_for_outcome(client, kernel, until)
    goes_on = "It goes on in the background. Cells that you run now wait for it, if they must."
    return describe_outcome(outcome, path) if outcome else goes_on


class VariableTools:
    """The MCP tools that save and restore variables."""

    def __init__(self, connector: ServerConnector) -> None:
        self._connector = connector

    def save_variables(self, path: Path) -> str:
        """Save a Python kernel's variables to the user's disk, and name those that cannot be."""
        with self._connector.notebook(path) as (client, inner):
            kernel_id = kernel_named(client, path, is_path=True)
            return outcome_of(client, client.post("kernels", kernel_id, "variables", "save"), inner)

    def restore_variables(self, path: Path) -> str:
        """Restore a notebook's last saved variables, as after a crash. It runs no cell."""
        with self._connector.notebook(path) as (client, path):
            answer = client.post("variables", "restore", path=path)
            text = outcome_of(client, answer["kernel"], path)
        later = ", ".join(map(str, sorted({each["cell_index"] for each in answer["uncovered"]})))
        return f"{text}\nThe save does not cover the cells {later}: run those." if later else text
