"""The runs of each notebook, in the order of their start, for as long as anyone asks about it."""

import asyncio
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.errors import Unavailable
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.reports import ExecutionReport, JobSummary, MakerReport, OutdatedReport
from jupyterlab_vigil.core.title import title_of
from jupyterlab_vigil.core.values import parse_iso
from jupyterlab_vigil.journal.runs import latest_runs

from ..jobs.store import JobStore
from .names import Names, names_in
from .outdated import Dataflow, Run

_MAX_NOTEBOOKS, _MAX_RUNS = 20, 5000


class Start(NamedTuple):
    """An execution of a cell that has started."""

    at: float
    id: str
    job_id: str
    kernel_id: str
    cell_id: str | None
    cell_index: int | None
    execution_count: int | None
    is_done: bool
    is_python: bool
    code: str

    @classmethod
    def of(cls, job: JobSummary, report: ExecutionReport) -> "Start":
        return cls(
            parse_iso(report["started_at"] or report["queued_at"]),
            report["id"],
            job["id"],
            job["kernel_id"],
            report["cell_id"],
            report["cell_index"],
            report["execution_count"],
            report["state"] == "done",
            (job.get("language") or "python").lower() == "python",
            report["code"],
        )


class Timeline:
    """One notebook's runs. Their code is parsed only when it is asked about, and once."""

    def __init__(self) -> None:
        self.is_loaded = False
        #: Executions that have changed since it was last asked.
        self.changed: BoundedDict[str, Execution] = BoundedDict(_MAX_RUNS)
        self.lock = asyncio.Lock()
        self.starts: list[Start] = []
        self._names: dict[str, Names] = {}
        self._dataflow: Dataflow | None = None

    def add(self, starts: Iterable[Start]) -> None:
        if new := {each.id: each for each in starts}:
            kept = (each for each in self.starts if each.id not in new)
            self.starts, self._dataflow = sorted([*kept, *new.values()])[-_MAX_RUNS:], None

    def dataflow(self) -> Dataflow:
        if self._dataflow is None:
            codes = {each.code for each in self.starts if each.is_python}
            self._names = {code: self._names.get(code) or names_in(code) for code in codes}
            self._dataflow = Dataflow(list(map(self._run_of, self.starts)))
        return self._dataflow

    def names_of(self, start: Start) -> Names:
        return self._names[start.code] if start.is_python else Names()

    def _run_of(self, start: Start) -> Run:
        names = self.names_of(start)
        cell = start.cell_id or start.id
        return Run(
            start.id,
            start.job_id,
            start.kernel_id,
            cell,
            start.execution_count,
            start.is_done,
            names,
        )


class Timelines:
    """Reads a notebook's runs from the journal when first asked, and then follows the store."""

    def __init__(self, store: JobStore) -> None:
        self._store = store
        self._timelines: BoundedDict[str, Timeline] = BoundedDict(_MAX_NOTEBOOKS)
        store.state_changed.connect(self._on_state)
        store.forgot.connect(self.forget)

    def forget(self) -> None:
        """Drops what it holds, after a rename or a deletion of history."""
        self._timelines.clear()

    async def starts(self, path: str) -> list[Start]:
        return (await self._up_to_date(path))[0].starts

    async def outdated(
        self, path: str, shown: Sequence[str], edited: Collection[str]
    ) -> dict[str, OutdatedReport]:
        """Returns, by id, why those of the `shown` executions are outdated whose inputs are."""
        timeline, dataflow = await self._up_to_date(path, shown)
        # A cell that waits, or was skipped, still counts for what its last run has set.
        latest = {each.cell_id: each.id for each in timeline.starts if each.cell_id}
        shown_as = {}
        for execution_id in shown:
            execution = self._store.executions.get(execution_id)
            cell_id = execution.cell_id if execution and not execution.started_at else None
            shown_as[latest.get(cell_id or "", execution_id)] = execution_id
        found = await asyncio.to_thread(dataflow.outdated, list(shown_as), edited)
        return {
            key: {**it, "by": shown_as[it["by"]]}
            for key, it in found.items()
            if shown_as[key] == key
        }

    async def makers(
        self, path: str, names: Iterable[str], before: float
    ) -> dict[str, MakerReport]:
        """Returns, for each name, the last run before that time whose code sets it."""
        timeline, wanted = (await self._up_to_date(path))[0], set(names)
        return {
            name: {
                "cell_id": each.cell_id,
                "execution_count": each.execution_count,
                "title": title_of(each.code),
            }
            for each in timeline.starts
            if each.at < before
            for name in wanted.intersection(timeline.names_of(each).sets)
        }

    async def upstream(self, path: str, execution_id: str) -> dict[str, list[str]]:
        return (await self._up_to_date(path))[1].upstream(execution_id)

    async def _up_to_date(self, path: str, shown: Sequence[str] = ()) -> tuple[Timeline, Dataflow]:
        known: Timeline | None = self._timelines.pop(path, None)
        timeline = self._timelines[path] = known or Timeline()
        async with timeline.lock:
            if not timeline.is_loaded:
                await self._load(path, timeline)
            # A cell may show a run that history has dropped, or has under another path.
            missing = set(shown).difference(each.id for each in timeline.starts)
            executions = [*timeline.changed.values(), *map(self._store.executions.get, missing)]
            timeline.changed.clear()
            timeline.add(
                Start.of(each.job.summary(), each.to_json(with_code=True))
                for each in executions
                if each and each.started_at and (each.cell_id or each.cell_index is not None)
            )
            return timeline, await asyncio.to_thread(timeline.dataflow)

    async def _load(self, path: str, timeline: Timeline) -> None:
        journal = self._store.journal
        for execution in (each for job in self._store.recent() for each in job.executions):
            self._on_state(execution)
        with suppress(Unavailable):
            await journal.flush()
            query = partial(latest_runs, root=journal.root, path=path, limit=_MAX_RUNS)
            timeline.add(Start.of(*each) for each in await journal.database.read(query))
            timeline.is_loaded = True

    def _on_state(self, execution: Execution) -> None:
        timeline = self._timelines.get(execution.job.target or "")
        if timeline and execution.started_at:
            timeline.changed[execution.id] = execution
