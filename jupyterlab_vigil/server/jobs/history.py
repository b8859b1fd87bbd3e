"""Answers about any job, recent or old: from memory where it is, else from the journal."""

import asyncio
import json
import re
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from functools import partial

from jupyterlab_vigil.core.errors import NotFound, Refusal, Unavailable
from jupyterlab_vigil.core.outputs.area import OutputArea
from jupyterlab_vigil.core.outputs.changes import Change, Mark, difference, replay
from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.core.reports import ExecutionReport, JobReport, JobSummary, StackReport
from jupyterlab_vigil.core.states import BAD_ENDINGS
from jupyterlab_vigil.core.values import Json, one_line
from jupyterlab_vigil.journal import queries
from jupyterlab_vigil.journal.queries import JobQuery

from ..journaling.outputs import last_of, load, read_last, read_outputs
from ..journaling.widgets import read_models, read_summaries
from .in_steps import reports_of
from .store import JobStore

_MAX_FOLLOWING, _MAX_FOLLOWING_SIZE = 100, 2**18
_SHORT_ID = re.compile(r"[\w-]{4,35}", re.ASCII)


def _matches(job: Job, query: JobQuery, has_printed_it: bool) -> bool:
    text = None if has_printed_it else query.text and query.text.casefold()
    return (
        query.path in (None, job.path)
        and (not query.states or job.state in query.states)
        and (query.before is None or job.created_at < query.before)
        and (not text or any(text in (each or "").casefold() for each in _texts_of(job)))
    )


def _texts_of(job: Job) -> Iterator[str | None]:
    """Yields all that the text of a query is looked for in."""
    yield from (job.path, job.output)
    if job.parameters:
        yield json.dumps(job.parameters, ensure_ascii=False, separators=(",", ":"))
    for execution in job.executions:
        yield from (execution.code, execution.cause)


class History:
    """Reads jobs, executions, outputs and logs, from memory or from the journal."""

    def __init__(self, store: JobStore) -> None:
        self._store = store
        self._journal = store.journal
        self._read = store.journal.database.read

    async def jobs(self, query: JobQuery) -> list[JobReport]:
        await self._journal.flush()
        root = self._journal.root
        stored = await self._read(lambda db: queries.find_ended_jobs(db, root, query))
        recent = {job.id: job for job in self._store.recent()}
        found = [job for job in stored if job["id"] not in recent]
        printers: set[str] = set()
        if text := query.text:
            printers = await self._read(lambda db: queries.jobs_with_output(db, list(recent), text))
        found += await reports_of(
            [it for it in recent.values() if _matches(it, query, it.id in printers)]
        )
        return sorted(found, key=lambda job: job["created_at"], reverse=True)[: query.limit]

    async def whole_id(self, start: str) -> str:
        """Completes the start of a job's id. Anything else comes back as it is."""
        if not _SHORT_ID.fullmatch(start) or start in self._store.jobs:
            return start
        found = {job.id for job in self._store.recent() if job.id.startswith(start)}
        found.update(await self._read(lambda db: queries.job_ids_from(db, start)))
        if len(found) > 1 and start not in found:
            raise Refusal(f"Several jobs have an id that begins with {start}. Give more of it.")
        return found.pop() if len(found) == 1 else start

    async def job(self, job_id: str) -> JobReport:
        job = self._store.jobs.get(job_id)
        if job and not job.forgotten:
            return (await reports_of([job], with_code=True))[0]
        if stored := await self._read(lambda db: queries.read_job(db, job_id, self._journal.root)):
            return stored
        raise NotFound(f"There is no job {one_line(job_id)}.")

    async def job_summary(self, job_id: str) -> JobSummary:
        job = self._store.jobs.get(job_id)
        return job.summary() if job else await self.job(job_id)

    async def execution(self, execution_id: str) -> ExecutionReport:
        execution = self._store.executions.get(execution_id)
        if execution and not execution.job.forgotten:
            return execution.to_json(with_code=True)
        if stored := await self._read(lambda db: queries.read_execution(db, execution_id)):
            return stored
        raise NotFound(f"There is no execution {one_line(execution_id)}.")

    async def outputs(self, execution_id: str) -> list[Json]:
        execution = self._store.executions.get(execution_id)
        if execution and execution.area:
            return await self._outputs_in(execution.area, execution_id, first=0)
        return await self._read(lambda db: read_outputs(db, execution_id))

    async def last_outputs(self, execution_id: str, count: int) -> tuple[int, list[Json]]:
        """Returns how many outputs are left out, and the last `count`, with the ends of streams."""
        execution = self._store.executions.get(execution_id)
        if execution and execution.area:
            if execution.area.is_in_memory:
                return last_of(execution.area.to_json(), count)
            self._store.flush_outputs()
            await self._journal.flush()
        return await self._read(lambda db: read_last(db, execution_id, count))

    async def load(self, execution_id: str, changes: list[Change]) -> list[Change]:
        """Returns changes with their content. Call it in the turn in which they were made."""
        return await self._read(lambda db: load(db, execution_id, changes))

    async def _outputs_in(self, area: OutputArea, execution_id: str, first: int) -> list[Json]:
        if area.is_in_memory:
            return area.to_json()[first:]
        changes = difference(area, Mark(), first).changes
        return await self._read(
            lambda db: replay(each.to_json(first) for each in load(db, execution_id, changes))
        )

    async def captured_outputs(self, execution_id: str) -> list[Json]:
        execution = self._store.executions.get(execution_id)
        if execution and execution.captures:
            return execution.captured_outputs()
        stored = await self._read(lambda db: queries.read_bulk(db, execution_id))
        return list(stored.get("captured_outputs", ()))

    def following_outputs(self, execution_id: str) -> dict[str, list[Json]]:
        """Returns the outputs of the job's next executions that are ended, small and in memory."""
        execution = self._store.executions.get(execution_id)
        if execution is None:
            return {}
        found, size, start = {}, 0, execution.position + 1
        for each in execution.job.executions[start : start + _MAX_FOLLOWING]:
            if (
                each.active
                or each.captured
                or not (each.area and each.area.is_in_memory)
                or (size := size + each.area.size) > _MAX_FOLLOWING_SIZE
            ):
                break
            found[each.id] = each.area.to_json()
        return found

    async def shown_outputs(self, execution: Execution) -> list[Json]:
        """Returns an execution's outputs, without what the user has cleared from the cell."""
        if execution.area:
            return await self._outputs_in(execution.area, execution.id, execution.area.hidden)
        return await self.outputs(execution.id)

    async def stack(self, execution_id: str) -> StackReport:
        state = (await self.execution(execution_id))["state"]
        execution = self._store.executions.get(execution_id)
        stack = execution.stack if execution else None
        if not (stack or (execution and execution.area)) and state in BAD_ENDINGS:
            stack = (await self._read(lambda db: queries.read_bulk(db, execution_id))).get("stack")
        return stack or {"frames": [], "threads": [], "exact": False}

    async def widget_summaries(self, job_id: str) -> dict[str, str | None]:
        job, stored = self._store.jobs.get(job_id), {}
        recent = job.widgets.summaries if job and job.widgets else {}
        with suppress(Unavailable):
            stored = await self._read(lambda db: read_summaries(db, job_id))
        return {**stored, **recent}

    async def widget_models(self, job: Job) -> Json:
        """Returns the widget models that the job's notebook is to hold."""
        if job.widgets and job.widgets.models is not None:
            return await asyncio.to_thread(job.widgets.saved_models)
        with suppress(Unavailable):
            return await self._read(lambda db: read_models(db, job.id))
        return {}

    async def log_end(self, execution_id: str) -> int:
        await self._journal.flush()
        return await self._read(lambda db: queries.log_end(db, execution_id))

    async def log(self, execution_id: str, offset: int, end: int) -> AsyncIterator[bytes]:
        while offset < end:
            page, offset = await self._read(
                partial(queries.read_log, execution_id=execution_id, offset=offset, end=end)
            )
            yield page
