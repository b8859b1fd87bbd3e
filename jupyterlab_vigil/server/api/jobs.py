"""Routes for the status and for jobs."""

import asyncio

from jupyterlab_vigil.core.cells import count_runnable
from jupyterlab_vigil.core.errors import NotFound, Refusal
from jupyterlab_vigil.core.server_mode import server_mode
from jupyterlab_vigil.core.states import STATES
from jupyterlab_vigil.core.values import one_line, parse_iso
from jupyterlab_vigil.journal.queries import JobQuery

from ..headless.submission import Submission
from ..notebooks.files import as_notebook, clean_path
from .base import RUN, SEE, START, WRITE, Route, needs, require
from .deletion import delete_job

_MAX_PAGE = 1000
_HALF_A_TICK = 5e-7


def whole_number(text: str, name: str, least: int, most: int) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 20 and least <= int(text) <= most):
        raise Refusal(
            f"`{name}` must be a whole number from {least} to {most}, not {one_line(text)!r}."
        )
    return int(text)


class StatusRoute(Route):
    """`status`: every kernel, and the recent jobs."""

    @needs(*SEE)
    async def get(self) -> None:
        await self.reply(await self.vigil.supervisor.fresh_status())


class JobsRoute(Route):
    """`jobs`: searches history, submits a job, or clears history."""

    @needs(*SEE)
    async def get(self) -> None:
        states = tuple(dict.fromkeys(filter(None, self.get_query_argument("state", "").split(","))))
        if unknown := [state for state in states if state not in STATES]:
            raise Refusal(
                f"There is no state {one_line(unknown[0])!r}. There are: {', '.join(STATES)}."
            )
        path = self.get_query_argument("path", "", strip=False)
        limit = whole_number(self.get_query_argument("limit", "") or "50", "limit", 1, 2**31)
        limit = min(limit, _MAX_PAGE)
        query = JobQuery(
            path=clean_path(path) if path else None,
            states=states,
            text=self.get_query_argument("q", "") or None,
            before=await self._before(),
            limit=limit + 1,
        )
        jobs = await self.vigil.history.jobs(query)
        following = jobs[limit - 1]["created_at"] if len(jobs) > limit else None
        await self.reply({"jobs": jobs[:limit], "next": following})

    async def _before(self) -> float | None:
        """Returns the time that `before` names, as an ISO time or by the id of a job."""
        before = self.get_query_argument("before", "")
        if not before:
            return None
        try:
            moment = parse_iso((await self.vigil.history.job(before))["created_at"])
        except NotFound:
            try:
                # An unescaped `+` of the zone arrives as a space.
                moment = parse_iso(before.replace(" ", "+") if "T" in before else before)
            except (ValueError, OverflowError):
                raise Refusal(
                    f"`before` must be a job's id or an ISO 8601 time, not {one_line(before)!r}."
                ) from None
        return moment - _HALF_A_TICK

    @needs(*RUN)
    async def post(self) -> None:
        body = await self.body(*Submission.__dataclass_fields__)
        notebook, cells = body.optional("notebook", dict), body.optional("cells", list)
        if cells is not None:
            self.vigil.runner.check_room(len(cells))
        elif notebook and body.raw("code") is None:
            self.vigil.runner.check_room(await asyncio.to_thread(count_runnable, notebook))
        try:
            notebook = None if notebook is None else await asyncio.to_thread(as_notebook, notebook)
        except ValueError as error:
            raise Refusal(f"`notebook` is not a valid notebook: {error}.") from None
        submission = Submission(
            path=clean_path(body.required("path", str)),
            cells=body.items("cells", str, int),
            code=body.optional("code", str),
            timeout=body.duration("timeout"),
            job_timeout=body.duration("job_timeout"),
            kernel=body.optional("kernel", str),
            allow_errors=bool(body.optional("allow_errors", bool)),
            allow_input=body.optional("allow_input", bool) is not False,
            markers=bool(body.optional("markers", bool)),
            widget_state=body.optional("widget_state", bool) is not False,
            output=body.path("output"),
            notebook=notebook,
            fresh=bool(body.optional("fresh", bool)),
            parameters=body.optional("parameters", dict),
            cwd=body.optional("cwd", str),
            env=body.optional("env", dict),
            inherit_env=body.optional("inherit_env", bool) is not False,
            resume=bool(body.optional("resume", bool)),
        )
        # A job that is resumed may have a file of its own.
        if submission.target or submission.resume:
            await require(self, WRITE)
        job = await self.vigil.runner.submit(submission, lambda: require(self, *START))
        if self.get_query_argument("attended", ""):
            self.vigil.notifier.attended.add(job)
        self.set_status(201)
        await self.reply(await self.vigil.history.job(job.id))

    @needs(*RUN, WRITE)
    async def delete(self) -> None:
        await self.vigil.store.clear_history()
        await self.reply({})


class JobRoute(Route):
    """`jobs/{id}`: reads one job, with its code, or erases it."""

    @needs(*SEE)
    async def get(self, job_id: str) -> None:
        job_id = await self.vigil.history.whole_id(job_id)
        job = self.vigil.store.jobs.get(job_id)
        if job and self.get_query_argument("written", ""):
            await self.vigil.endings.settle(job)
            if server_mode(self.serverapp).kind == "temporary":
                # Its command reports a message that could not be sent, and then stops it.
                await self.vigil.notifier.wait_for(job)
        await self.reply(await self.vigil.history.job(job_id))

    @needs(*RUN, WRITE)
    async def delete(self, job_id: str) -> None:
        await self.reply(await delete_job(self.vigil, job_id))


class CancelJobRoute(Route):
    """`jobs/{id}/cancel`: stops a job."""

    @needs(*RUN)
    async def post(self, job_id: str) -> None:
        job_id = await self.vigil.history.whole_id(job_id)
        self.vigil.supervisor.cancel_job(job_id)
        await self.reply(await self.vigil.history.job(job_id))
