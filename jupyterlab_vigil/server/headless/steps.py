"""The cells that a job is to run, and the request for each."""

import time
from dataclasses import dataclass

from jupyterlab_vigil.core.cells import CellIndex, DuplicateIndex, is_runnable, tags_of
from jupyterlab_vigil.core.durations import DurationError, parse_duration
from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.core.messages import Message, execute_content
from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.core.values import Json, as_dict, as_text, one_line, well_formed

from ..execution.intake import Request, capped
from ..settings import Settings
from .edits import NEW_CELL, checked_index
from .submission import Submission


@dataclass(frozen=True)
class Step:
    """One cell, or piece of scratch code, to run."""

    code: str
    timeout: float | None
    may_fail: bool
    index: int | None = None
    cell_id: str | None = None
    duplicate_index: DuplicateIndex | None = None

    def request(self, job: Job, allow_input: bool, settings: Settings) -> Request:
        content = execute_content(
            self.code,
            store_history=self.index is not None,
            allow_stdin=allow_input,
            stop_on_error=not self.may_fail,
        )
        metadata = {"cellId": self.cell_id} if self.cell_id else {}
        message = Message.new("shell", "execute_request", content, metadata=metadata)
        execution = Execution(
            job=job,
            request_id=message.id,
            code=well_formed(self.code),
            queued_at=time.time(),
            cell_id=self.cell_id,
            cell_index=self.index,
            twin=self.duplicate_index,
            timeout=capped(self.timeout, settings),
            max_timeout=settings.max_timeout or None,
        )
        return Request(message, execution)


def silent_request(code: str) -> Request:
    content = execute_content(code, silent=True)
    return Request(Message.new("shell", "execute_request", content), None)


def steps_of(submission: Submission, notebook: Json, chosen: list[int] | None) -> list[Step]:
    """Returns the steps to run. `chosen` has the indices of their cells, or is None for all."""
    path, fallback = submission.path, submission.timeout
    if fallback is None:
        fallback = _timeout_in(notebook, path)
    if submission.code is not None:
        return [Step(submission.code, fallback, submission.allow_errors)]
    cells = notebook["cells"]
    index, steps = CellIndex(cells), []
    for at in range(len(cells)) if chosen is None else chosen:
        cell = cells[at]
        if as_text(cell.get("cell_type")) not in NEW_CELL:
            kind = one_line(repr(cell.get("cell_type")))
            raise Refusal(f"Cell {at} of {path} has the unknown type {kind}.")
        has_code = cell.get("cell_type") == "code" and cell["source"].strip()
        if not (is_runnable(cell) if chosen is None else has_code):
            continue
        own = _timeout_in(cell, f"cell {at} of {path}")
        steps.append(
            Step(
                code=cell["source"],
                timeout=fallback if own is None else own,
                may_fail=submission.allow_errors or "raises-exception" in tags_of(cell),
                index=at,
                cell_id=as_text(cell.get("id")),
                duplicate_index=index.ref(at)["twin"],
            )
        )
    return steps


def indices_of(names: list[str | int], cells: list[Json], path: str) -> list[int]:
    ids = {cell.get("id"): at for at, cell in enumerate(cells)}
    for name in names:
        if isinstance(name, str) and name not in ids:
            raise Refusal(f"{path} has no cell with the id {one_line(name)}.")
    return [
        ids[name] if isinstance(name, str) else checked_index(name, len(cells), path)
        for name in names
    ]


def _timeout_in(holder: Json, where: str) -> float | None:
    written = as_dict(as_dict(holder.get("metadata")).get("vigil")).get("timeout")
    try:
        return None if written is None else parse_duration(written)
    except DurationError as error:
        raise Refusal(f"In {where}, the deadline {error}.") from None
