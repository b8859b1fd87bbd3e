"""Routes that read and edit a notebook, for coding agents."""

from ..core.errors import Refusal
from ..core.values import well_formed
from ..headless.edits import NEW_CELL, Edit
from ..notebooks.files import clean_path
from .base import SEE, WRITE, Route, needs
from .body import Body

_OPS = ("insert", "set", "delete", "clear")


class NotebookRoute(Route):
    """`notebook`: a notebook, with the outputs that its file still lacks."""

    @needs(*SEE)
    async def get(self) -> None:
        path = clean_path(self.get_query_argument("path", "", strip=False))
        await self.reply({"notebook": (await self.vigil.notebooks.read_live(path)).notebook})


class EditRoute(Route):
    """`notebook/edit`: inserts, sets, deletes or clears cells."""

    @needs(*SEE, WRITE)
    async def post(self) -> None:
        body = await self.body("path", "edit", "kernel")
        path = clean_path(body.required("path", str))
        fields = Body(body.required("edit", dict), Edit.__dataclass_fields__)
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
        loaded = await self.vigil.notebooks.read_live(path)
        await self.reply({"index": index, "notebook": loaded.notebook})
