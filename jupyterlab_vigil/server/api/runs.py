"""Routes about the runs of a notebook's cells: which are outdated, and how they differ."""

from functools import partial

from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.journal.runs import latest_runs

from ..analysis.comparison import compare
from ..compat.activity import count_as_activity
from ..notebooks.files import clean_path
from .base import SEE, Route, needs

_MAX_RUNS, _MAX_CELL_IDS = 100, 10


class OutdatedRoute(Route):
    """`notebook/outdated`: which of the runs that a notebook's cells show have outdated inputs."""

    @needs(*SEE)
    async def post(self) -> None:
        # It only reads, and an open page asks by itself.
        count_as_activity(self, False)
        body = await self.body("path", "shown", "edited")
        path = clean_path(body.required("path", str))
        shown, edited = (body.items(name, str) or [] for name in ("shown", "edited"))
        await self.reply({"outdated": await self.vigil.timelines.outdated(path, shown, {*edited})})


class CellRunsRoute(Route):
    """`notebook/runs`: the latest runs of one cell."""

    @needs(*SEE)
    async def get(self) -> None:
        path = clean_path(self.get_query_argument("path", "", strip=False))
        cell_ids = self.get_query_arguments("cell_id", strip=False)
        if not 0 < len(cell_ids) <= _MAX_CELL_IDS:
            raise Refusal(f"Give `cell_id`, up to {_MAX_CELL_IDS} times.")
        journal = self.vigil.journal
        await journal.flush()
        runs = await journal.database.read(
            partial(latest_runs, root=journal.root, path=path, limit=_MAX_RUNS, cell_ids=cell_ids)
        )
        await self.reply({"executions": [execution for _, execution in runs]})


class CompareRoute(Route):
    """`executions/{id}/compare`: how another run differs from it, in code and upstream."""

    @needs(*SEE)
    async def get(self, execution_id: str) -> None:
        if not (other_id := self.get_query_argument("with", "")):
            raise Refusal("`with` is missing. Give the id of another execution.")
        history = self.vigil.history
        left, right = [await history.execution(each) for each in (execution_id, other_id)]
        await self.reply(await compare(history, self.vigil.timelines, left, right))
