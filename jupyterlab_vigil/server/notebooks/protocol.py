"""What the server sends on a page's event stream. `src/server/protocol.ts` explains each message.

What a page sends is not trusted to have any shape, so `page.py` checks each field as it reads it.
"""

from typing import Literal, NotRequired, TypedDict

from jupyterlab_vigil.core.values import Json


class Ping(TypedDict):
    type: Literal["ping"]
    now: str
    interval: float


class Opened(TypedDict):
    type: Literal["opened"]
    doc: str
    ref: int
    executions: list[Json]
    adopt: str | None
    lacks_widgets: NotRequired[bool]
    open_elsewhere: NotRequired[bool]


class Claim(TypedDict):
    type: Literal["claim"]
    doc: str
    execution: Json


class Written(TypedDict):
    type: Literal["written"]
    doc: str


class Edit(TypedDict):
    type: Literal["edit"]
    doc: str
    edit: Json
    bases: list[str]
    hash: str | None


class Outputs(TypedDict):
    type: Literal["outputs"]
    id: str
    revision: int
    execution_count: int | None
    reset: bool
    changes: list[Json]
    more: NotRequired[bool]


ServerMessage = Ping | Opened | Claim | Written | Edit | Outputs
