"""The file that a job writes in place of its own notebook."""

from contextlib import suppress

from jupyterlab_vigil.core.cells import INJECTED_TAG, CellIndex, first_tagged, injection_place
from jupyterlab_vigil.core.errors import Conflict, Refusal

from ..faults import describe_io_error
from ..notebooks.files import Loaded
from ..notebooks.registry import Notebooks
from .steps import Step


async def carry_over(notebooks: Notebooks, path: str, loaded: Loaded, has_parameters: bool) -> None:
    """Gives `loaded` the outputs that the same cells have in the file at `path`, and no others.

    With `has_parameters`, it gets that file's cell of parameters too.
    """
    cells = loaded.notebook["cells"]
    if has_parameters:
        result = (await notebooks.read_live(path)).notebook
        if (injected := first_tagged(result["cells"], INJECTED_TAG)) is not None:
            at, is_there = injection_place(cells)
            cells[at : at + is_there] = [result["cells"][injected]]
            loaded.set_metadata({"papermill": result["metadata"].get("papermill", {})})
    code_cells = [at for at, cell in enumerate(cells) if cell["cell_type"] == "code"]
    for at in code_cells:
        loaded.set_outputs(cells[at], [], None)
    with suppress(Refusal):
        earlier = await notebooks.read_live(path)
        own, theirs = CellIndex(cells), CellIndex(earlier.notebook["cells"])
        for at in code_cells:
            if (found := theirs.find({**own.ref(at), "cell_id": None})) is not None:
                cell = earlier.notebook["cells"][found]
                loaded.set_outputs(cells[at], cell["outputs"], cell["execution_count"])
                if id(cell) in earlier.untrusted:
                    loaded.untrusted.add(id(cells[at]))
        if widgets := earlier.notebook["metadata"].get("widgets"):
            loaded.set_metadata({"widgets": widgets})


async def write_copy(
    notebooks: Notebooks, path: str, loaded: Loaded, source: str, steps: list[Step]
) -> None:
    """Writes the copy, with the cells to run emptied, so that no old output passes for new."""
    for step in steps:
        if step.index is not None:
            loaded.set_outputs(loaded.notebook["cells"][step.index], [], None)
    notebook = notebooks.writer(path).notebook
    async with notebook.lock:
        loaded.writable = True
        try:
            await notebooks.files.make_folders(path)
            notebook.versions.saw(await notebooks.files.write(path, loaded, source))
        except Exception as error:
            raise Conflict(f"Cannot write {path}: {describe_io_error(error)}.") from None
        for record in list(notebook.records.values()):
            notebooks.drop(notebook, record)
        notebook.recalled = True
