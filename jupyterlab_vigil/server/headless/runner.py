"""Runs a notebook, some of its cells, or scratch code, with no browser."""

import asyncio
import math
import os
from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial

from jupyterlab_vigil.core.errors import Conflict, Forbidden, NotFound, Refusal, TooMuch
from jupyterlab_vigil.core.records import Job
from jupyterlab_vigil.core.summary import describe_missing
from jupyterlab_vigil.core.values import Json, as_dict, as_text

from ..analysis.timelines import Timelines
from ..execution.inflight import InFlightRequest
from ..jobs.history import History
from ..jobs.store import JobStore
from ..notebooks.files import Loaded
from ..notebooks.registry import Notebooks
from ..settings import Settings
from ..supervisor.kernel import WatchedKernel
from ..supervisor.supervisor import Supervisor
from ..variables.service import Variables
from ..variables.snapshots import Snapshot
from . import parameters, resume
from .copies import carry_over, write_copy
from .edits import Edit, Editor, make_edit
from .literals import assignment
from .sessions import Sessions
from .steps import Step, indices_of, silent_request, steps_of
from .submission import Submission

#: Cells that are queued between two turns of the event loop.
_CELLS_PER_TURN = 100


@dataclass
class _Plan:
    """What a submission comes to, worked out before anything is changed."""

    submission: Submission
    loaded: Loaded
    steps: list[Step] = field(default_factory=list)
    to_end: bool = False
    #: Puts the parameters in. `loaded` has had it, and its file has not.
    injection: Edit | None = None
    warnings: list[str] = field(default_factory=list)
    #: The kernel of the job that it resumes.
    kernel: WatchedKernel | None = None
    #: What is restored first, where that kernel has lost its variables.
    snapshot: Snapshot | None = None
    #: The parameters of the fresh job that it resumes.
    parameters: Json | None = None

    @property
    def own_kernel_name(self) -> str | None:
        return as_text(as_dict(self.loaded.notebook["metadata"].get("kernelspec")).get("name"))


class Runner:
    """Turns a submission into a job on the queue of a kernel."""

    def __init__(
        self,
        notebooks: Notebooks,
        sessions: Sessions,
        editor: Editor,
        supervisor: Supervisor,
        store: JobStore,
        timelines: Timelines,
        variables: Variables,
        settings: Settings,
    ) -> None:
        self._notebooks = notebooks
        self._sessions = sessions
        self._editor = editor
        self._supervisor = supervisor
        self._store = store
        self._timelines = timelines
        self._variables = variables
        self._settings = settings
        supervisor.kernel_added.connect(
            lambda kernel: kernel.queue.sent.connect(partial(_note_language, kernel))
        )

    async def submit(
        self, submission: Submission, check_may_start: Callable[[], Awaitable[None]]
    ) -> Job:
        """Queues a submission as a job. If it refuses, it leaves no new kernel and no new file."""
        plan = await self._plan(submission)
        submission, path = plan.submission, submission.path
        if not self._sessions.allows("execute_request"):
            raise Forbidden("This server does not allow execute_request (allowed_message_types).")
        find = self._sessions.fresh_kernel if submission.is_fresh else self._sessions.kernel_for
        async with (
            nullcontext((plan.kernel, False))
            if plan.kernel
            else find(submission, plan.own_kernel_name, check_may_start)
        ) as (kernel, is_new):
            self.check_room(len(kernel.queue.waiting) + len(plan.steps))
            if (target := submission.target) and (target != path or submission.notebook):
                await write_copy(self._notebooks, target, plan.loaded, path, plan.steps)
            elif target and plan.injection:
                await self._editor.apply(path, plan.injection, None)
            if target:
                self._notebooks.writer(target).expect_job(plan.loaded)
            return await self._enqueue(plan, kernel, is_new)

    def check_room(self, cells: int) -> None:
        """Refuses if that many cells may not wait on one kernel."""
        limit = self._settings.max_queue_length
        if cells > limit:
            raise TooMuch(
                f"At most {limit:,} cells may wait on a kernel (c.Vigil.max_queue_length)."
            )

    async def _plan(self, submission: Submission) -> _Plan:
        last, kernel, snapshot, path = None, None, None, submission.path
        if submission.resume:
            last = await resume.stopped_job(History(self._store), path)
            kernel = resume.surviving_kernel(
                self._supervisor, last, await self._timelines.starts(path)
            )
            submission = replace(submission, output=submission.output or last.get("output"))
            if kernel is None and (snapshot := await self._variables.covering(last)) is None:
                raise Conflict(
                    f"The kernel of the last job of {path} is gone, and its variables with it. "
                    "Nothing was run."
                )
            if kernel is None:
                is_fresh = bool(last.get("fresh"))
                submission = replace(
                    submission, resume=False, fresh=is_fresh, kernel=last["kernel_name"]
                )
        if submission.output:
            await self._notebooks.files.check_writable(submission.output)
        plan = _Plan(submission, await self._load(submission), kernel=kernel, snapshot=snapshot)
        cells, chosen = plan.loaded.notebook["cells"], None
        if last:
            plan.parameters, ids_last = last.get("parameters"), not submission.notebook
            if earlier := last.get("output"):
                await carry_over(self._notebooks, earlier, plan.loaded, bool(plan.parameters))
            chosen = resume.remaining_cells(last, cells, ids_last)
            if snapshot:
                runs = await self._variables.uncovered(snapshot, path, math.inf)
                places = resume.places_now(runs, cells, ids_last)
                chosen = sorted({*chosen, *(at for at in places if at is not None)})
                plan.warnings = await self._warnings_about(snapshot)
        elif submission.cells is not None:
            chosen = indices_of(submission.cells, cells, path)
        plan.to_end = bool(last.get("to_end")) if last else chosen is None
        if submission.parameters:
            chosen = await self._inject(plan, submission.parameters, chosen)
        plan.steps = await asyncio.to_thread(steps_of, submission, plan.loaded.notebook, chosen)
        self.check_room(len(plan.steps))
        return plan

    async def _warnings_about(self, snapshot: Snapshot) -> list[str]:
        saved = await self._variables.describe(snapshot)
        restoring = f"Its kernel is gone, so {saved['count']} saved variables are restored first"
        return [restoring, *map(describe_missing, saved["missing"])]

    async def _inject(
        self, plan: _Plan, values: Json, chosen: list[int] | None
    ) -> list[int] | None:
        """Inserts the parameters' cell. Returns the chosen cells' new indices, with its own."""
        notebook = plan.loaded.notebook
        spec = await self._sessions.kernelspec(plan.submission.kernel or plan.own_kernel_name)
        plan.warnings = await asyncio.to_thread(
            parameters.warnings_about, notebook["cells"], values
        )
        edit = plan.injection = await asyncio.to_thread(
            parameters.injection, notebook["cells"], values, spec["language"]
        )
        at = make_edit(edit, notebook, plan.submission.path)["index"]
        if chosen is None:
            return None
        return sorted({at, *(each + (edit.op == "insert" and each >= at) for each in chosen)})

    async def _load(self, submission: Submission) -> Loaded:
        files, limit = self._notebooks.files, self._settings.max_queue_length
        if submission.notebook:
            cells = submission.notebook["cells"]
            return Loaded(submission.notebook, untrusted=set(map(id, cells)))
        runs_all = submission.cells is None and submission.code is None and not submission.resume
        if runs_all and await files.has_more_code_cells(submission.path, limit):
            self.check_room(limit + 1)
        try:
            if submission.output:
                return await self._notebooks.read_live(submission.path)
            return await files.read(submission.path)
        except Refusal as refusal:
            # Scratch code needs the path only to name a kernel.
            unneeded = isinstance(refusal, NotFound) or not submission.path.endswith(".ipynb")
            if submission.code is not None and unneeded:
                return Loaded({"cells": [], "metadata": {}})
            raise

    async def _enqueue(self, plan: _Plan, kernel: WatchedKernel, is_new: bool) -> Job:
        submission, target = plan.submission, plan.submission.target
        job = Job(
            kernel_id=kernel.id,
            kernel_name=kernel.name,
            language=kernel.language,
            path=submission.path,
            target=target,
            origin="api",
            created_at=self._store.creation_time(),
            timeout=submission.job_timeout or None,
            markers=submission.markers,
            saves_widgets=submission.widget_state and target is not None,
            fresh=submission.is_fresh,
            old_kernel=not is_new,
            output=None if target == submission.path else target,
            to_end=plan.to_end and submission.code is None,
            warnings=plan.warnings,
            parameters=plan.parameters,
        )
        if submission.parameters:
            job.parameters = parameters.recorded(submission.parameters)
            job.metadata["papermill"] = {"parameters": job.parameters}
        # Nothing starts before the whole job is in line, or it might seem to end early.
        with kernel.queue.held():
            if plan.snapshot:
                self._variables.of(kernel).restore(plan.snapshot, job)
            if submission.notebook and submission.path.lower().endswith(".py"):
                file = os.path.join(self._sessions.root, submission.path)
                kernel.queue.submit(silent_request(assignment("python", "__file__", file)))
            for number, step in enumerate(plan.steps, 1):
                kernel.queue.submit(step.request(job, submission.allow_input, self._settings))
                if number % _CELLS_PER_TURN == 0:
                    await asyncio.sleep(0)
        self._store.update_job(job)
        return job


def _note_language(kernel: WatchedKernel, in_flight: InFlightRequest) -> None:
    """Records `language_info` as a cell is sent. A new kernel has not told it any earlier."""
    job, info = in_flight.request.job, as_dict(kernel.connection.info.get("language_info"))
    if job and job.origin == "api" and as_text(info.get("name")):
        job.metadata["language_info"] = info
