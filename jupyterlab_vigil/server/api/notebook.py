"""Routes that read and edit a notebook, for coding agents."""

from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.core.values import Json, well_formed

from ..analysis.stale import outdated_cells
from ..headless.edits import NEW_CELL, Edit
from ..notebooks.files import clean_path
from ..services import Services
from .base import SEE, WRITE, Route, needs
from .body import Body

_OPS = ("insert", "set", "delete", "clear")
_EDIT_FIELDS = ("op", "index", "indices", "source", "cell_type")


async def _describe(vigil: Services, path: str) -> Json:
    notebook = (await vigil.notebooks.read_live(path)).notebook
    cells = notebook["cells"]
    records = vigil.notebooks.writer(path).notebook.place(cells)[0]
    placed = {index: each.execution for index, each in records.items() if each.may_be_written}
    outdated = await outdated_cells(vigil.timelines, path, cells, placed)
    stale = [each["index"] for each in outdated if cells[each["index"]].get("outputs")]
    return {"notebook": notebook, "stale": stale, "outdated": outdated}


class NotebookRoute(Route):
    """`notebook`: a notebook, with the outputs that its file still lacks."""

    @needs(*SEE)
    async def get(self) -> None:
        path = clean_path(self.get_query_argument("path", "", strip=False))
        await self.reply(await _describe(self.vigil, path))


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
        await self.reply({"index": index, **await _describe(self.vigil, path)})
