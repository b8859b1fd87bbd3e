"""The entries of a checkpoint, as JSON. A newer Vigil must go on reading what is written here.

`request:N` is what never changes of a request, `execution:N` the state of its execution, and
`job:ID` that of a job. `reply:N` is a reply that is owed. `widget:ID` is a widget's model.
`queue` has the running request, and `kernel`, `comms` and `widgets` the rest.
"""

import json
from collections.abc import Mapping
from dataclasses import fields

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.core.values import Json

from ..execution.intake import Request


def _field_names(kind: type[Job | Execution], *left_out: str) -> tuple[str, ...]:
    return tuple(each.name for each in fields(kind) if each.name not in left_out)


_JOB_FIELDS = _field_names(Job, "executions", "widgets", "_first_active")
_EXECUTION_FIELDS = _field_names(
    Execution, "job", "code", "area", "captures", "progress_reader", "sender_present"
)


def pack(value: object) -> bytes:
    return json.dumps(value).encode()


def unpack(checkpoint: Mapping[str, bytes]) -> dict[str, Json]:
    return {key: json.loads(value) for key, value in checkpoint.items()}


def dump_message(message: Message) -> Json:
    frames = [frame.decode("latin-1") for frame in message.frames]
    return {"channel": message.channel, "frames": frames}


def load_message(entry: Json) -> Message:
    return Message(entry["channel"], [frame.encode("latin-1") for frame in entry["frames"]])


def dump_request(request: Request) -> Json:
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
