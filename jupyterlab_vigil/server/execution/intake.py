"""An `execute_request` on its way through the queue, and the execution that it becomes."""

import re
import time
import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.cells import parse_cell_ref, parse_duplicate_index
from jupyterlab_vigil.core.durations import DurationError, format_duration, parse_duration
from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.records import Execution, Job, new_id
from jupyterlab_vigil.core.reports import SessionReport
from jupyterlab_vigil.core.values import Json, as_count, as_dict, as_text, well_formed

from ..jobs.store import JobStore
from ..settings import Settings
from ..transport.client_session import ClientSession

#: A client's name for a job becomes its id only if it is long enough to be unique.
_JOB_ID = re.compile(r"[A-Za-z0-9_-]{20,64}")
_OPEN_JOBS = 100
_LONGEST_NAME = 4096


class KernelInfo(Protocol):
    """What a job records of its kernel."""

    id: str
    sessions: list[SessionReport]

    @property
    def name(self) -> str: ...

    @property
    def language(self) -> str | None: ...


@dataclass(eq=False)
class Request:
    """An `execute_request`, with who sent it and the execution that it counts as."""

    message: Message
    #: None if it is silent or stores no history: it keeps its place in line, but is no job.
    execution: Execution | None
    client: ClientSession | None = None
    #: Its client knows nothing of Vigil, and expects the kernel's own rules.
    plain: bool = False
    #: The line is in the order of this number.
    place: float = 0

    @cached_property
    def _options(self) -> Json:
        return as_dict(self.message.metadata.get("vigil"))

    @cached_property
    def is_next(self) -> bool:
        """Whether it goes before all others, and runs in a pause too."""
        return self._options.get("next") is True

    @property
    def replaces(self) -> str | None:
        """The id of the waiting request whose place it is to take."""
        return as_text(self._options.get("replaces"))

    def move_to(self, place: float) -> None:
        self.place = place
        if self.execution:
            self.execution.place = place

    @property
    def job(self) -> Job | None:
        return self.execution.job if self.execution else None

    @property
    def code(self) -> object:
        return self.message.content.get("code")

    @property
    def stops_on_error(self) -> bool:
        content = self.message.content
        return bool(content.get("stop_on_error", True)) and not content.get("silent")

    def runs_same_cell(self, other: "Request") -> bool:
        """Whether both requests come from pages, and for one cell of one notebook."""
        mine, theirs = self.execution, other.execution
        if not (mine and theirs and mine.page and theirs.page and mine.cell_id):
            return False
        return (mine.cell_id, mine.job.path) == (theirs.cell_id, theirs.job.path)

    def cells_above(self, others: Iterable["Request"]) -> list["Request"]:
        """Returns those of `others` that come from cells above its own, in the same notebook.

        Cells may have moved since they were queued, so its page names them where it can.
        """
        mine = self.execution
        named = self._options.get("waiting_above")
        ids = set(map(as_text, named)) if isinstance(named, list) else None

        def is_above(other: Execution | None) -> bool:
            if not (mine and other and other.cell_id and other.job.path == mine.job.path):
                return False
            if ids is not None and other.page == mine.page:
                return other.cell_id in ids
            return (other.cell_index or 0) < (mine.cell_index or 0)

        return [each for each in others if is_above(each.execution)]


def capped(timeout: float | None, settings: Settings) -> float | None:
    """Applies the server's default and cap to a timeout. None asks for the default, 0 for none."""
    asked = settings.default_timeout if timeout is None else timeout
    return min(filter(None, (asked, settings.max_timeout)), default=None)


def set_timeout_as_written(execution: Execution, written: object, settings: Settings) -> None:
    """Sets a deadline as a client wrote it. A malformed one gives the default and a notice."""
    try:
        execution.timeout = capped(None if written is None else parse_duration(written), settings)
    except DurationError as error:
        execution.timeout = limit = capped(None, settings)
        instead = f"the default of {format_duration(limit)} holds" if limit else "this run has none"
        execution.notice = well_formed(f"The deadline {error}; {instead}")


def _name(value: object) -> str | None:
    text = as_text(value)
    return well_formed(text) if text and len(text) <= _LONGEST_NAME else None


def presence_of(client: ClientSession) -> Callable[[], bool]:
    # Weak, or each execution would keep its client's backlog alive.
    reference = weakref.ref(client)
    return lambda: (alive := reference()) is not None and alive.socket is not None


class Intake:
    """Groups one kernel's requests from websockets into jobs."""

    def __init__(self, kernel: KernelInfo, store: JobStore, settings: Settings) -> None:
        self._kernel = kernel
        self._store = store
        self._settings = settings
        self._jobs: BoundedDict[str, Job] = BoundedDict(_OPEN_JOBS)

    def take(self, message: Message, client: ClientSession) -> Request:
        content, metadata = message.content, message.metadata
        if content.get("silent") or not content.get("store_history", True):
            return Request(message, None, client, plain=True)
        vigil = as_dict(metadata.get("vigil"))
        execution = Execution(
            job=self._job_for(vigil),
            request_id=message.id,
            code=well_formed(as_text(content.get("code")) or ""),
            queued_at=time.time(),
            page=_name(vigil.get("page")),
            cell_id=_name(metadata.get("cellId")),
            cell_index=as_count(vigil.get("cell_index")),
            twin=parse_duplicate_index(vigil.get("twin")),
            home=parse_cell_ref(vigil.get("home")),
            edited_from=_name(vigil.get("edited_from")),
            max_timeout=self._settings.max_timeout or None,
            # Its client has cleared the cell, which is a change already.
            revision=1,
            may_write=bool(client.socket and client.socket.may_write),
            sender_present=presence_of(client),
        )
        execution.source = execution.home["code"] if execution.home else None
        set_timeout_as_written(execution, vigil.get("timeout"), self._settings)
        return Request(message, execution, client, plain=not vigil)

    def _job_for(self, vigil: Json) -> Job:
        name = _name(vigil.get("job")) or ""
        if job := self._jobs.get(name):
            job.language = self._kernel.language
            return job
        sessions = self._kernel.sessions
        notebooks = [each["path"] for each in sessions if each["type"] == "notebook"]
        paths = notebooks or [each["path"] for each in sessions]
        path = _name(vigil.get("path")) or next(iter(paths), None)
        from_page = _name(vigil.get("page")) is not None
        job = Job(
            id=name if _JOB_ID.fullmatch(name) and name not in self._store.jobs else new_id(),
            kernel_id=self._kernel.id,
            kernel_name=self._kernel.name,
            language=self._kernel.language,
            path=path,
            target=path if from_page or path in notebooks else None,
            origin="page" if from_page else "client",
            created_at=self._store.creation_time(),
        )
        if name:
            self._jobs[name] = job
        return job
