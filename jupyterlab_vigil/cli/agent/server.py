"""Registers the tools with the SDK."""

from collections.abc import Callable
from functools import wraps
from importlib.metadata import version
from inspect import cleandoc
from typing import Any

from mcp.server.mcpserver import Context, MCPServer
from mcp.server.mcpserver.exceptions import ToolError
from mcp.shared.exceptions import MCPError
from mcp.types import INVALID_PARAMS, CallToolResult, InputRequiredResult, Tool, ToolAnnotations

from jupyterlab_vigil.core.plaintext import plain_line

from ..errors import CommandError
from .cells import CellTools
from .connector import ServerConnector
from .inspection import InspectionTools
from .jobs import JobTools
from .outputs import OutputTools
from .progress import call_context
from .variables import VariableTools

_INSTRUCTIONS = """\
Read, edit and run Jupyter notebooks on a live kernel. Cells count from 0, Markdown cells too.
A run that outlasts block_for goes on: follow it with exec_status, or run the `jupyter vigil watch`
command that you are given as a background task. Jobs and kernels outlive this session."""


class _StrictServer(MCPServer[Any]):
    """Refuses unknown arguments, which the SDK would drop: a misspelt timeout would be none."""

    async def list_tools(self) -> list[Tool]:
        closed = {"additionalProperties": False}
        return [
            tool.model_copy(update={"input_schema": tool.input_schema | closed})
            for tool in await super().list_tools()
        ]

    async def call_tool(
        self, name: str, arguments: dict[str, Any], context: Context[Any, Any] | None = None
    ) -> CallToolResult | InputRequiredResult:
        tool = next((each for each in await self.list_tools() if each.name == name), None)
        if tool is None:
            raise MCPError(INVALID_PARAMS, plain_line(f"Unknown tool: {name}", 200))
        known = tool.input_schema.get("properties", {})
        if unknown := [each for each in arguments if each not in known]:
            raise ToolError(
                f"{name} has no argument {plain_line(unknown[0], 100)!r}. "
                f"It takes: {', '.join(known) or 'none'}."
            )
        call_context.set(context)
        return await super().call_tool(name, arguments, context)


def build_server(connector: ServerConnector) -> MCPServer[Any]:
    server = _StrictServer(
        "vigil",
        instructions=_INSTRUCTIONS,
        version=version("jupyterlab-vigil"),
        log_level="WARNING",
    )
    cells, jobs, variables = CellTools(connector), JobTools(connector), VariableTools(connector)
    inspection = InspectionTools(connector)
    reading: list[Callable[..., Any]] = [
        cells.list_cells,
        cells.read_cell,
        OutputTools(connector).read_output,
        jobs.exec_status,
        jobs.stack,
        jobs.status,
        inspection.list_variables,
        inspection.show_variable,
        inspection.workers,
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
        jobs.restart_kernel,
        jobs.shutdown_kernel,
        variables.save_variables,
        variables.restore_variables,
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
