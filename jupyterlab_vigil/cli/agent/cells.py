"""Tools that read and edit a notebook. Their docstrings are what an agent reads."""

from typing import Literal

from ...core.plaintext import count, plain, plain_line
from ...core.values import Json
from ..connection.client import RestClient
from ..errors import CommandError
from ..screen.outputs import joined
from ..selection import cell_index, tags_of
from .connector import ServerConnector
from .results import MAX_TEXT, Content, ToolResult, shorten

CellType = Literal["code", "markdown", "raw"]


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

    def list_cells(self, path: str, start: int = 0, limit: int = 200) -> str:
        """List a notebook's cells: index, id, type, outputs and first line."""
        if start < 0 or limit < 1:
            raise CommandError("start must be 0 or more, and limit 1 or more")
        with self._connector.notebook(path) as (client, path):
            cells = read_cells(client, path)
        lines = [f"{plain_line(path)}: {count(len(cells), 'cell')}"]
        for index, cell in list(enumerate(cells))[start : start + limit]:
            first = joined(cell["source"]).strip().partition("\n")[0]
            lines.append(f"{_heading(index, cell)}: {plain_line(first, 80)}")
        if start + limit < len(cells):
            lines.append(f"… more from start={start + limit}")
        return "\n".join(lines)

    def read_cell(self, path: str, index: int | str) -> Content:
        """Read a cell's source and outputs, live if it is running. index: from 0, or a cell id."""
        with self._connector.notebook(path) as (client, path):
            cells = read_cells(client, path)
        position = cell_index(cells, index)
        cell, result = cells[position], ToolResult()
        result.add_text(_heading(position, cell))
        result.add_text(shorten(plain(joined(cell["source"])), 10 * MAX_TEXT))
        if cell.get("outputs"):
            result.add_text("--- outputs")
            result.add_outputs(cell["outputs"])
        return result.content

    def insert_cell(
        self,
        path: str,
        source: str,
        index: int | None = None,
        cell_type: CellType = "code",
        kernel: str | None = None,
    ) -> str:
        """
        Insert a cell before index, or at the end. A first insert creates the notebook,
        for the named kernel or the default one.
        """
        with self._connector.notebook(path) as (client, path):
            return f"Inserted cell {insert(client, path, source, index, cell_type, kernel)}."

    def set_cell(
        self, path: str, index: int | str, source: str, cell_type: CellType | None = None
    ) -> str:
        """Replace a cell's source, and its type if given. index: from 0, or a cell id."""
        kind = {"cell_type": cell_type} if cell_type else {}
        return f"Set cell {self._edit(path, index, {'op': 'set', 'source': source, **kind})}."

    def delete_cell(self, path: str, index: int | str) -> str:
        """Delete a cell; those after it move up. index: from 0, or a cell id."""
        return f"Deleted cell {self._edit(path, index, {'op': 'delete'})}."

    def clear_outputs(self, path: str, index: int | str | None = None) -> str:
        """Clear the outputs of one cell (from 0, or a cell id), or of all cells."""
        with self._connector.notebook(path) as (client, path):
            edit: Json = {"op": "clear"}
            if index is not None:
                edit["indices"] = [cell_index(read_cells(client, path), index)]
            client.post("notebook", "edit", path=path, edit=edit)
        return f"Cleared the outputs of {'every cell' if index is None else f'cell {index}'}."

    def _edit(self, path: str, cell: int | str, edit: Json) -> int:
        with self._connector.notebook(path) as (client, path):
            index = cell_index(read_cells(client, path), cell)
            client.post("notebook", "edit", path=path, edit={**edit, "index": index})
        return index


def _heading(index: int, cell: Json) -> str:
    outputs = cell.get("outputs") or []
    parts = (
        cell["cell_type"],
        cell.get("id") and f"id {cell['id']}",
        tags_of(cell) and f"tags {' '.join(tags_of(cell))}",
        cell.get("execution_count") and f"In[{cell['execution_count']}]",
        outputs and count(len(outputs), "output"),
        any(each["output_type"] == "error" for each in outputs) and "error",
    )
    return f"{index} ({plain_line(', '.join(map(str, filter(None, parts))), 200)})"
