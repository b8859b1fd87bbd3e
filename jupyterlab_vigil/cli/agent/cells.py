"""Tools that read and edit a notebook. Their docstrings are what an agent reads."""

from typing import Annotated

from mcp.types import CallToolResult

from jupyterlab_vigil.core.cells import tags_of
from jupyterlab_vigil.core.plaintext import count, plain, plain_line
from jupyterlab_vigil.core.values import Json

from ..connection.client import RestClient
from ..errors import CommandError
from ..screen.outputs import joined
from ..selection import cell_index
from .arguments import Cell, CellType, NewKernel, Path, Place, Source, about
from .connector import ServerConnector
from .content import content_of
from .kernel_state import kernel_state
from .results import MAX_TEXT, ToolResult, shorten


def read_cells(client: RestClient, path: str) -> list[Json]:
    return list(client.get("notebook", path=path)["notebook"]["cells"])


def insert(
    client: RestClient, path: str, source: str, index: int | None, kind: str, kernel: str | None
) -> int:
    edit = {"op": "insert", "source": source, "cell_type": kind}
    where = {} if index is None else {"index": index}
    return int(
        client.post("notebook", "edit", path=path, edit=edit | where, kernel=kernel)["index"]
    )


class CellTools:
    """The MCP tools that read and edit cells."""

    def __init__(self, connector: ServerConnector) -> None:
        self._connector = connector

    def list_cells(
        self,
        path: Path,
        start: Annotated[int, about("The index of the first cell to list.")] = 0,
        limit: Annotated[int, about("How many cells to list.")] = 200,
    ) -> str:
        """List a notebook's cells (index, id, type, outputs, first line) and its kernel's state."""
        if start < 0 or limit < 1:
            raise CommandError("start must be 0 or more, and limit 1 or more")
        with self._connector.notebook(path) as (client, path):
            answer = client.get("notebook", path=path)
            cells = answer["notebook"]["cells"]
            kernel = kernel_state(client, path, cells)
        lines = [f"{plain_line(path)}: {count(len(cells), 'cell')}"]
        for index, cell in list(enumerate(cells))[start : start + limit]:
            first = joined(cell["source"]).strip().partition("\n")[0]
            heading = _heading(index, answer, is_forgotten=index in kernel.forgotten)
            lines.append(f"{heading}: {plain_line(first, 80)}")
        if start + limit < len(cells):
            lines.append(f"… more from start={start + limit}")
        return "\n".join(filter(None, [*lines, kernel.text]))

    def read_cell(self, path: Path, index: Cell) -> CallToolResult:
        """Read a cell's source and outputs, live if it is running."""
        with self._connector.notebook(path) as (client, inner):
            answer = client.get("notebook", path=inner)
        position = cell_index(answer["notebook"]["cells"], index)
        cell, result = answer["notebook"]["cells"][position], ToolResult()
        result.add_text(_heading(position, answer))
        result.add_text(shorten(plain(joined(cell["source"])), 10 * MAX_TEXT))
        if cell.get("outputs"):
            result.add_text(f"--- {_why_stale(position, answer) or 'outputs'}")
            how = f"read_output path={plain_line(path)}, index={position}"
            result.add_content(content_of(cell["outputs"]), how)
        return result.finish()

    def insert_cell(
        self,
        path: Path,
        source: Source,
        index: Place = None,
        cell_type: Annotated[CellType, about("The new cell's type.")] = "code",
        kernel: NewKernel = None,
    ) -> str:
        """Insert a cell. A first insert creates the notebook."""
        with self._connector.notebook(path, may_create=True) as (client, path):
            return f"Inserted cell {insert(client, path, source, index, cell_type, kernel)}."

    def set_cell(
        self,
        path: Path,
        index: Cell,
        source: Source,
        cell_type: Annotated[CellType | None, about("Its new type, if that is to change.")] = None,
    ) -> str:
        """Replace a cell's source. It keeps its outputs, which are stale until it runs again."""
        kind = {"cell_type": cell_type} if cell_type else {}
        answer = self._edit(path, index, {"op": "set", "source": source, **kind})
        remark = f" Now {why}." if (why := _why_stale(answer["index"], answer)) else ""
        return f"Set cell {answer['index']}.{remark}"

    def delete_cell(self, path: Path, index: Cell) -> str:
        """Delete a cell; those after it move up."""
        return f"Deleted cell {self._edit(path, index, {'op': 'delete'})['index']}."

    def clear_outputs(
        self,
        path: Path,
        index: Annotated[int | str | None, about("A cell's index or id. By default, all.")] = None,
    ) -> str:
        """Clear the outputs of one cell, or of all cells."""
        with self._connector.notebook(path) as (client, path):
            edit: Json = {"op": "clear"}
            if index is not None:
                edit["indices"] = [cell_index(read_cells(client, path), index)]
            client.post("notebook", "edit", path=path, edit=edit)
        return f"Cleared the outputs of {'every cell' if index is None else f'cell {index}'}."

    def _edit(self, path: str, cell: int | str, edit: Json) -> Json:
        with self._connector.notebook(path) as (client, path):
            index = cell_index(read_cells(client, path), cell)
            return client.post("notebook", "edit", path=path, edit={**edit, "index": index})


def _why_stale(index: int, answer: Json) -> str | None:
    if index not in answer["stale"]:
        return None
    cause: Json = next((each for each in answer.get("outdated", ()) if each["index"] == index), {})
    if "name" in cause:
        return f"its outputs are stale: they rest on an old `{cause['name']}` of cell {cause['by']}"
    return "its outputs are stale: they come from the code before an edit"


def _heading(index: int, answer: Json, is_forgotten: bool = False) -> str:
    cell = answer["notebook"]["cells"][index]
    outputs = cell.get("outputs") or []
    parts = (
        cell["cell_type"],
        cell.get("id") and f"id {cell['id']}",
        tags_of(cell) and f"tags {' '.join(tags_of(cell))}",
        cell.get("execution_count") and f"In[{cell['execution_count']}]",
        outputs and count(len(outputs), "output"),
        any(each["output_type"] == "error" for each in outputs) and "error",
        index in answer["stale"] and "stale",
        is_forgotten and "earlier kernel",
    )
    return f"{index} ({plain_line(', '.join(map(str, filter(None, parts))), 200)})"
