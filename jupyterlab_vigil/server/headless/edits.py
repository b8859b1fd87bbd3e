"""Changes to a notebook's cells, asked for over REST, made in the file and in every open page."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from nbformat import v4

from jupyterlab_vigil.core.cells import CellIndex
from jupyterlab_vigil.core.errors import Conflict, NotFound, Refusal
from jupyterlab_vigil.core.values import Json

from ..faults import describe_io_error
from ..notebooks.files import Loaded
from ..notebooks.notebook import Notebook, Record
from ..notebooks.registry import Notebooks
from ..supervisor.supervisor import Supervisor
from .sessions import Sessions

NEW_CELL: dict[str, Callable[[str], Json]] = {
    "code": v4.new_code_cell,
    "markdown": v4.new_markdown_cell,
    "raw": v4.new_raw_cell,
}


@dataclass(frozen=True)
class Edit:
    """One change to a notebook's cells."""

    op: str
    index: int | None = None
    indices: list[int] | None = None
    source: str = ""
    cell_type: str | None = None
    #: For an insert: the cell, whole.
    cell: Json | None = None


def checked_index(index: int | None, count: int, path: str) -> int:
    if index is None or not 0 <= index < count:
        extent = f"its cells are 0 to {count - 1}" if count else "it has no cells"
        raise Refusal(f"{path} has no cell {index}: {extent}.")
    return index


class Editor:
    """Applies an edit to the file, and passes it to the pages that have the notebook open."""

    def __init__(self, notebooks: Notebooks, sessions: Sessions, supervisor: Supervisor) -> None:
        self._notebooks = notebooks
        self._sessions = sessions
        self._supervisor = supervisor

    async def apply(self, path: str, edit: Edit, kernel_name: str | None) -> int | None:
        """Makes the edit, and returns the index of the cell concerned."""
        notebook = self._notebooks.writer(path).notebook
        while notebook.save_pending:
            await asyncio.sleep(0.05)
        async with notebook.lock:
            if any(lease.edited for lease in notebook.leases):
                raise Conflict(f"{path} is open in a page with unsaved edits. Save it there first.")
            loaded = await self._read_or_create(path, edit, kernel_name)
            notebook.versions.saw(loaded.hash)
            bases = notebook.versions.equivalents()
            placed, _ = notebook.place(loaded.notebook["cells"])
            made = make_edit(edit, loaded.notebook, path)
            try:
                new_hash = await self._notebooks.files.write(path, loaded)
            except Exception as error:
                raise Conflict(f"Cannot write {path}: {describe_io_error(error)}.") from None
            # A page that misses this edit must not take the file for its own.
            notebook.versions.saw(new_hash)
            for index in made.get("indices", []):
                if index in placed:
                    self._notebooks.clear(notebook, placed[index])
            if edit.op == "set" and (record := placed.get(made["index"])):
                self._keep_output(notebook, record, loaded, made["index"])
            if edit.op == "delete" and (record := placed.get(made["index"])):
                self._notebooks.drop(notebook, record)
            if edit.op == "delete":
                self._cancel_deleted(notebook, loaded)
            for lease in notebook.leases:
                lease.send(
                    {
                        "type": "edit",
                        "doc": lease.doc,
                        "edit": made,
                        "bases": bases,
                        "hash": new_hash,
                    }
                )
        return made.get("index")

    def _keep_output(self, notebook: Notebook, record: Record, loaded: Loaded, index: int) -> None:
        """Keeps a started execution's output with its edited cell, as a page would."""
        cells = loaded.notebook["cells"]
        if record.execution.started_at and cells[index]["cell_type"] == "code":
            self._notebooks.writer(notebook.path).set_target_cell(
                record, CellIndex(cells).ref(index)
            )

    def _cancel_deleted(self, notebook: Notebook, loaded: Loaded) -> None:
        """Cancels the queued executions of `POST jobs` whose cell was deleted."""
        ids = {cell.get("id") for cell in loaded.notebook["cells"]}
        for record in list(notebook.records.values()):
            execution = record.execution
            if (
                execution.state == "queued"
                and execution.job.origin == "api"
                and execution.cell_id not in ids
            ):
                self._supervisor.cancel_execution(execution.id)

    async def _read_or_create(self, path: str, edit: Edit, kernel_name: str | None) -> Loaded:
        try:
            return await self._notebooks.files.read(path)
        except NotFound:
            if edit.op != "insert":
                raise
        if not path.endswith(".ipynb"):
            raise Refusal(f"The name of a new notebook must end in .ipynb, unlike {path}.")
        await self._notebooks.files.check_writable(path)
        kernelspec = await self._sessions.kernelspec(kernel_name)
        return Loaded(v4.new_notebook(metadata={"kernelspec": kernelspec}), is_new=True)


def make_edit(edit: Edit, notebook: Json, path: str) -> Json:
    """Changes `notebook`, and returns the edit in the form that pages take."""
    cells = notebook["cells"]
    if edit.op == "clear":
        chosen = range(len(cells)) if edit.indices is None else edit.indices
        indices = [checked_index(index, len(cells), path) for index in chosen]
        for index in indices:
            if cells[index]["cell_type"] == "code":
                cells[index].update(outputs=[], execution_count=None)
        return {"op": "clear", "indices": indices}
    if edit.op == "insert":
        index = (
            len(cells)
            if edit.index in (None, len(cells))
            else checked_index(edit.index, len(cells), path)
        )
        cell = edit.cell or NEW_CELL[edit.cell_type or "code"](edit.source)
        if notebook["nbformat_minor"] < 5:
            cell.pop("id", None)
        cells.insert(index, cell)
        return {"op": "insert", "index": index, "cell": cell}
    index = checked_index(edit.index, len(cells), path)
    if edit.op == "delete":
        del cells[index]
        return {"op": "delete", "index": index}
    cell = cells[index]
    if edit.cell_type not in (None, cell["cell_type"]):
        for key in ("outputs", "execution_count", "attachments"):
            cell.pop(key, None)
        cell["cell_type"] = edit.cell_type
        if edit.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    cell["source"] = edit.source
    return {"op": "set", "index": index, "source": edit.source, "cell_type": cell["cell_type"]}
