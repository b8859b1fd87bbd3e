"""Registers the tools with the SDK."""

from collections.abc import Callable
from functools import wraps
from importlib.metadata import version
from inspect import cleandoc
from typing import Any

from mcp.server.mcpserver import MCPServer
from mcp.server.mcpserver.exceptions import ToolError
from mcp.types import ToolAnnotations

from ...core.plaintext import plain_line
from ..errors import CommandError
from .cells import CellTools
from .connector import ServerConnector
from .jobs import JobTools

_INSTRUCTIONS = """\
Read, edit and run Jupyter notebooks on a live kernel. Cells count from 0, Markdown cells too.
A run that outlasts block_for goes on: follow it with exec_status, or run the `jupyter vigil watch`
command that you are given as a background task. Jobs and kernels outlive this session."""


def build_server(connector: ServerConnector) -> MCPServer[Any]:
    server: MCPServer[Any] = MCPServer(
        "vigil",
        instructions=_INSTRUCTIONS,
        version=version("jupyterlab-vigil"),
        log_level="WARNING",
    )
    cells, jobs = CellTools(connector), JobTools(connector)
    reading: list[Callable[..., Any]] = [
        cells.list_cells,
        cells.read_cell,
        jobs.exec_status,
        jobs.stack,
        jobs.status,
    ]
    changing: list[Callable[..., Any]] = [
        cells.insert_cell,
        cells.set_cell,
        cells.delete_cell,
        cells.clear_outputs,
        jobs.exec_cell,
        jobs.exec_range,
        jobs.exec_all,
        jobs.insert_and_exec,
        jobs.run_scratch,
        jobs.answer_input,
        jobs.interrupt,
        jobs.shutdown_kernel,
    ]
    for tool in reading + changing:
        server.add_tool(
            _with_tool_errors(tool),
            description=cleandoc(tool.__doc__ or ""),
            annotations=ToolAnnotations(read_only_hint=tool in reading),
            structured_output=False,
        )
    return server


def _with_tool_errors(tool: Callable[..., Any]) -> Callable[..., Any]:
    """Raises `CommandError` as `ToolError`: the SDK hides the message of any other error."""

    @wraps(tool)
    def call(**arguments: Any) -> Any:
        try:
            return tool(**arguments)
        except CommandError as error:
            raise ToolError(plain_line(str(error))) from None

    return call
