"""Routes that read and edit a notebook, for coding agents."""

from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.core.values import Json, well_formed

from ..headless.edits import NEW_CELL, Edit
from ..notebooks.files import clean_path
from ..notebooks.registry import Notebooks
from .base import SEE, WRITE, Route, needs
from .body import Body

_OPS = ("insert", "set", "delete", "clear")
_EDIT_FIELDS = ("op", "index", "indices", "source", "cell_type")


async def _describe(notebooks: Notebooks, path: str) -> Json:
    notebook = (await notebooks.read_live(path)).notebook
    stale = notebooks.writer(path).notebook.stale_cells(notebook["cells"])
    return {"notebook": notebook, "stale": stale}


class NotebookRoute(Route):
    """`notebook`: a notebook, with the outputs that its file still lacks."""

    @needs(*SEE)
    async def get(self) -> None:
        path = clean_path(self.get_query_argument("path", "", strip=False))
        await self.reply(await _describe(self.vigil.notebooks, path))


class EditRoute(Route):
    """`notebook/edit`: inserts, sets, deletes or clears cells."""

    @needs(*SEE, WRITE)
    async def post(self) -> None:
        body = await self.body("path", "edit", "kernel")
        path = clean_path(body.required("path", str))
        fields = Body(body.required("edit", dict), _EDIT_FIELDS)
        op = fields.choice("op", _OPS)
        if op is None:
            raise Refusal("`op` is missing.")
        edit = Edit(
            op=op,
            index=(fields.required if op in ("set", "delete") else fields.optional)("index", int),
            indices=fields.items("indices", int),
            source=well_formed(fields.required("source", str)) if op in ("insert", "set") else "",
            cell_type=fields.choice("cell_type", NEW_CELL),
        )
        index = await self.vigil.editor.apply(path, edit, body.optional("kernel", str))
        await self.reply({"index": index, **await _describe(self.vigil.notebooks, path)})
