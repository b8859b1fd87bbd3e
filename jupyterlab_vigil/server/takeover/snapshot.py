"""The entries of a checkpoint, as JSON. A newer Vigil must go on reading what is written here.

`execution:N` has the fields of an `Execution`, `job:ID` those of a `Job`, and `widget:ID` a model.
`kernel`, `comms`, `variables` and `widgets` have the rest, beside the entries below.
"""

import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypedDict

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.core.values import Json

from ..execution.intake import Request


class MessageEntry(TypedDict):
    """A Jupyter message, with its frames as Latin-1 text."""

    channel: str
    frames: list[str]


class RequestEntry(MessageEntry):
    """`request:N`: what never changes of a request."""

    client: str | None
    plain: bool
    #: Its first place. If it has an execution, that has the present one.
    place: float


class ReplyEntry(TypedDict):
    """`reply:N`: a reply that is owed to a client."""

    client: str
    parent: Json
    content: Json


class QueueEntry(TypedDict, total=False):
    """`queue`: the number of the running request, and the checkpoints of the parts around it."""

    handled: int
    next_number: int
    paused: bool
    running: int | None
    in_flight: Json | None
    clock: list[float]
    prompt: MessageEntry | None
    last_parent: Json | None
    memory: Json | None


def _field_names(kind: type[Job | Execution], *left_out: str) -> tuple[str, ...]:
    return tuple(each.name for each in fields(kind) if each.name not in left_out)


_JOB_FIELDS = _field_names(Job, "executions", "widgets", "_first_active")
_EXECUTION_FIELDS = _field_names(
    Execution, "job", "code", "area", "captures", "progress_reader", "sender_present"
)


def pack(value: object) -> bytes:
    return json.dumps(value).encode()


def unpack(checkpoint: Mapping[str, bytes]) -> dict[str, Any]:
    return {key: json.loads(value) for key, value in checkpoint.items()}


def dump_message(message: Message) -> MessageEntry:
    frames = [frame.decode("latin-1") for frame in message.frames]
    return {"channel": message.channel, "frames": frames}


def load_message(entry: MessageEntry) -> Message:
    return Message(entry["channel"], [frame.encode("latin-1") for frame in entry["frames"]])


def dump_request(request: Request) -> RequestEntry:
    return {
        **dump_message(request.message),
        "client": request.client.id if request.client else None,
        "plain": request.plain,
        "place": request.place,
    }


def dump_job(job: Job) -> Json:
    return {name: getattr(job, name) for name in _JOB_FIELDS}


def load_job(entry: Json) -> Job:
    return Job(**{name: entry[name] for name in _JOB_FIELDS if name in entry})


def dump_execution(execution: Execution, stored_cursor: int | None) -> Json:
    """Returns an execution's entry. The keeper need not hold output up to `stored_cursor`."""
    state = {name: getattr(execution, name) for name in _EXECUTION_FIELDS}
    return {**state, "job_id": execution.job.id, "stored_cursor": stored_cursor}


def load_execution(entry: Json, job: Job, code: str) -> Execution:
    state = {name: entry[name] for name in _EXECUTION_FIELDS if name in entry}
    return Execution(job=job, code=code, **state)
