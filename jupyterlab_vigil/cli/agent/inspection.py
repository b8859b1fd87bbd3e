"""Tools that look inside a kernel while it works. Their docstrings are what an agent reads."""

from typing import Annotated, cast

from jupyterlab_vigil.core.reports import KernelReport, StackReport

from ..connection.target import kernel_named
from ..screen.inspection import describe_variable, describe_variables, describe_workers
from ..screen.stack import describe_worker_stack
from .arguments import Path, about
from .connector import ServerConnector
from .results import shorten

_MAX_VARIABLES = 50


class InspectionTools:
    """The MCP tools for a kernel's variables and workers."""

    def __init__(self, connector: ServerConnector) -> None:
        self._connector = connector

    def list_variables(self, path: Path) -> str:
        """
        List a Python kernel's variables, largest first, with the locals of the running functions.
        It answers at once while a cell runs, and runs none of the notebook's code.
        """
        with self._connector.notebook(path) as (client, _):
            answer = client.get("kernels", kernel_named(client, path, is_path=True), "variables")
        return shorten(describe_variables(answer, limit=_MAX_VARIABLES))

    def show_variable(
        self,
        path: Path,
        name: Annotated[str, about('A variable, or a part of one such as runs[3].scores["f1"].')],
        scope: Annotated[
            str | None, about("As list_variables gives it. By default, the innermost.")
        ] = None,
        offset: Annotated[int, about("How many of its attributes and items to pass over.")] = 0,
    ) -> str:
        """Show one value as text, with its attributes and items. It answers while a cell runs."""
        asked = {"name": name, "scope": scope, "offset": offset}
        with self._connector.notebook(path) as (client, _):
            kernel_id = kernel_named(client, path, is_path=True)
            answer = client.post("kernels", kernel_id, "variables", "show", **asked)
        return shorten(describe_variable(answer, offset))

    def workers(
        self,
        path: Path,
        pid: Annotated[int | None, about("Gives this Python worker's stack instead.")] = None,
    ) -> str:
        """List the child processes of a notebook's kernel, with their CPU and memory."""
        with self._connector.notebook(path) as (client, _):
            kernel_id = kernel_named(client, path, is_path=True)
            if pid is None:
                kernel = cast(KernelReport, client.get("kernels", kernel_id))
                return shorten(describe_workers(kernel))
            stack = client.get("kernels", kernel_id, "processes", str(pid), "stack")
        return shorten(describe_worker_stack(cast(StackReport, stack)))
