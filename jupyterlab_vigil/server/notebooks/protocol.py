"""The messages on a page's event stream. `src/server/protocol.ts` explains each of them.

A page's messages are typed as it ought to send them, so check a field before relying on it.
"""

from typing import Literal, NotRequired, TypedDict

from jupyterlab_vigil.core.cells import CellRef
from jupyterlab_vigil.core.values import Json


class Attention(TypedDict):
    type: Literal["attention"]
    looking: bool


class Open(TypedDict):
    type: Literal["open"]
    doc: str
    ref: int
    page: str
    path: str
    hash: str | None
    saving: NotRequired[bool]
    shared: bool
    saves_widgets: bool


class Close(TypedDict):
    type: Literal["close"]
    doc: str
    discard: bool
    shown: NotRequired[list[str]]


class Saved(TypedDict):
    type: Literal["saved"]
    doc: str
    revisions: dict[str, int]
    homes: dict[str, CellRef | None]
    unseen: list[str]
    hash: str | None


class Edited(TypedDict):
    type: Literal["edited"]
    doc: str
    edited: bool


class Withdraw(TypedDict):
    type: Literal["withdraw"]
    id: str
    withdrawn: bool


class ExecutionRequest(TypedDict):
    type: Literal["dismiss", "follow", "unfollow", "clear"]
    id: str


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


PageMessage = Attention | Open | Close | Saved | Edited | Withdraw | ExecutionRequest
ServerMessage = Ping | Opened | Claim | Written | Edit | Outputs
