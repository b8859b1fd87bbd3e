"""Runs a notebook, some of its cells, or scratch code, with no browser."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from ..core.cells import CellIndex, Twin, is_runnable
from ..core.durations import DurationError, parse_duration
from ..core.errors import Conflict, Forbidden, NotFound, Refusal, TooMuch
from ..core.messages import Message
from ..core.records import Execution, Job
from ..core.values import Json, as_dict, as_text, one_line, well_formed
from ..execution.intake import Request, capped
from ..faults import describe_io_error
from ..jobs.store import JobStore
from ..notebooks.files import Loaded
from ..notebooks.registry import Notebooks
from ..settings import Settings
from ..supervisor.kernel import WatchedKernel
from .edits import NEW_CELL, checked_index
from .sessions import Sessions

#: Cells that are queued between two turns of the event loop.
_CELLS_PER_TURN = 100


@dataclass(frozen=True)
class Submission:
    """What `POST jobs` asks for."""

    path: str
    #: Ids, or indices among all cells. None for every cell.
    cells: list[str | int] | None = None
    code: str | None = None
    timeout: float | None = None
    job_timeout: float | None = None
    kernel: str | None = None
    allow_errors: bool = False
    markers: bool = False
    widget_state: bool = True
    #: The file that gets the outputs, if not `path`.
    output: str | None = None
    #: Run in place of the file at `path`, which is then never written.
    notebook: Json | None = None


@dataclass(frozen=True)
class _Step:
    """One cell, or piece of scratch code, to run."""

    code: str
    timeout: float | None
    may_fail: bool
    index: int | None = None
    cell_id: str | None = None
    twin: Twin | None = None


class Runner:
    """Turns a submission into a job on the queue of its notebook's kernel."""

    def __init__(
        self, notebooks: Notebooks, sessions: Sessions, store: JobStore, settings: Settings
    ) -> None:
        self._notebooks = notebooks
        self._sessions = sessions
        self._store = store
        self._settings = settings

    async def submit(
        self, submission: Submission, check_may_start: Callable[[], Awaitable[None]]
    ) -> Job:
        """If it refuses, it leaves no new kernel and no new file."""
        files, limit = self._notebooks.files, self._settings.max_queue_length
        self.check_room(len(submission.cells or ()))
        runs_whole_file = (
            submission.cells is None and submission.code is None and not submission.notebook
        )
        if runs_whole_file and await files.has_more_code_cells(submission.path, limit):
            self.check_room(limit + 1)
        if submission.output:
            await files.check_writable(submission.output)
        loaded = await self._load(submission)
        metadata = as_dict(loaded and loaded.notebook.get("metadata"))
        fallback = (
            _timeout_in(metadata, submission.path)
            if submission.timeout is None
            else submission.timeout
        )
        if submission.code is not None:
            steps = [_Step(submission.code, fallback, submission.allow_errors)]
        else:
            assert loaded is not None
            steps = await asyncio.to_thread(_steps, submission, loaded.notebook["cells"], fallback)
        self.check_room(len(steps))
        if not self._sessions.allows("execute_request"):
            raise Forbidden("This server does not allow execute_request (allowed_message_types).")
        target = None
        if loaded and submission.code is None:
            target = submission.output or (None if submission.notebook else submission.path)
        preferred = as_text(as_dict(metadata.get("kernelspec")).get("name"))
        async with self._sessions.kernel_for(
            submission.path, submission.kernel, preferred, check_may_start
        ) as kernel:
            self.check_room(len(kernel.queue.waiting) + len(steps))
            if loaded and target and target != submission.path:
                await self._copy(loaded, target, submission.path)
            return await self._enqueue(submission, steps, kernel, target)

    def check_room(self, cells: int) -> None:
        """Refuses if that many cells may not wait on one kernel."""
        limit = self._settings.max_queue_length
        if cells > limit:
            raise TooMuch(
                f"At most {limit:,} cells may wait on a kernel (c.Vigil.max_queue_length)."
            )

    async def _enqueue(
        self, submission: Submission, steps: list[_Step], kernel: WatchedKernel, target: str | None
    ) -> Job:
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
        )
        # Nothing starts before the whole job is in line, or it might seem to end early.
        with kernel.queue.held():
            for number, step in enumerate(steps, 1):
                kernel.queue.submit(self._request(job, step))
                if number % _CELLS_PER_TURN == 0:
                    await asyncio.sleep(0)
        self._store.update_job(job)
        return job

    async def _load(self, submission: Submission) -> Loaded | None:
        if submission.notebook:
            cells = submission.notebook["cells"]
            return Loaded(submission.notebook, untrusted=set(map(id, cells)))
        try:
            if submission.output:
                return await self._notebooks.read_live(submission.path)
            return await self._notebooks.files.read(submission.path)
        except Refusal as refusal:
            # Scratch code needs the path only to name a kernel.
            unneeded = isinstance(refusal, NotFound) or not submission.path.endswith(".ipynb")
            if submission.code is not None and unneeded:
                return None
            raise

    async def _copy(self, loaded: Loaded, path: str, source: str) -> None:
        notebook = self._notebooks.writer(path).notebook
        async with notebook.lock:
            loaded.writable = True
            try:
                notebook.versions.saw(await self._notebooks.files.write(path, loaded, source))
            except Exception as error:
                raise Conflict(f"Cannot write {path}: {describe_io_error(error)}.") from None
            for record in list(notebook.records.values()):
                self._notebooks.drop(notebook, record)
            notebook.recalled = True

    def _request(self, job: Job, step: _Step) -> Request:
        content = {
            "code": step.code,
            "silent": False,
            "store_history": step.index is not None,
            "user_expressions": {},
            "allow_stdin": True,
            "stop_on_error": not step.may_fail,
        }
        metadata = {"cellId": step.cell_id} if step.cell_id else {}
        message = Message.new("shell", "execute_request", content, metadata=metadata)
        execution = Execution(
            job=job,
            request_id=message.id,
            code=well_formed(step.code),
            queued_at=time.time(),
            cell_id=step.cell_id,
            cell_index=step.index,
            twin=step.twin,
            timeout=capped(step.timeout, self._settings),
        )
        return Request(message, execution)


def _timeout_in(metadata: Json, where: str) -> float | None:
    written = as_dict(metadata.get("vigil")).get("timeout")
    try:
        return None if written is None else parse_duration(written)
    except DurationError as error:
        raise Refusal(f"In {where}, the deadline {error}.") from None


def _steps(submission: Submission, cells: list[Json], fallback: float | None) -> list[_Step]:
    index = CellIndex(cells)
    steps = []
    for at in (
        range(len(cells))
        if submission.cells is None
        else _chosen(submission.cells, cells, submission.path)
    ):
        cell = cells[at]
        if as_text(cell.get("cell_type")) not in NEW_CELL:
            kind = one_line(repr(cell.get("cell_type")))
            raise Refusal(f"Cell {at} of {submission.path} has the unknown type {kind}.")
        metadata = as_dict(cell.get("metadata"))
        tags = metadata["tags"] if isinstance(metadata.get("tags"), list) else []
        has_code = cell.get("cell_type") == "code" and cell["source"].strip()
        if not (is_runnable(cell) if submission.cells is None else has_code):
            continue
        own = _timeout_in(metadata, f"cell {at} of {submission.path}")
        steps.append(
            _Step(
                code=cell["source"],
                timeout=fallback if own is None else own,
                may_fail=submission.allow_errors or "raises-exception" in tags,
                index=at,
                cell_id=as_text(cell.get("id")),
                twin=index.ref(at)["twin"],
            )
        )
    return steps


def _chosen(names: list[str | int], cells: list[Json], path: str) -> list[int]:
    ids = {cell.get("id"): at for at, cell in enumerate(cells)}
    for name in names:
        if isinstance(name, str) and name not in ids:
            raise Refusal(f"{path} has no cell with the id {one_line(name)}.")
    return [
        ids[name] if isinstance(name, str) else checked_index(name, len(cells), path)
        for name in names
    ]
