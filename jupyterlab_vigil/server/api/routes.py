"""Every route, under `{base_url}vigil/api/`."""

import re

from ..services import Services
from .cards import CardEventsRoute, CardsRoute
from .deletion import NotebookJobsRoute
from .events import EventsRoute
from .executions import (
    CancelExecutionRoute,
    ExecutionRoute,
    InputRoute,
    LogRoute,
    OutputsRoute,
    StackRoute,
)
from .inspection import LiveVariablesRoute, ShowVariableRoute, WorkerStackRoute
from .jobs import CancelJobRoute, JobRoute, JobsRoute, StatusRoute
from .notebook import EditRoute, NotebookRoute
from .queue import KernelRoute, MoveRoute, PauseRoute, UnpauseRoute
from .runs import CellRunsRoute, CompareRoute, OutdatedRoute
from .server import AboutRoute, DetachRoute, NotifyTestRoute
from .variables import (
    CancelVariablesRoute,
    KeepRoute,
    RestoreRoute,
    SaveRoute,
    SnapshotRoute,
    SnapshotsRoute,
)

#: Spelled as in `openapi.yaml`.
ROUTES = {
    "about": AboutRoute,
    "status": StatusRoute,
    "jobs": JobsRoute,
    "jobs/{id}": JobRoute,
    "jobs/{id}/cancel": CancelJobRoute,
    "jobs/{id}/cards": CardsRoute,
    "jobs/{id}/cards/{card_id}/events": CardEventsRoute,
    "executions/{id}": ExecutionRoute,
    "executions/{id}/cancel": CancelExecutionRoute,
    "executions/{id}/move": MoveRoute,
    "executions/{id}/compare": CompareRoute,
    "executions/{id}/input": InputRoute,
    "executions/{id}/outputs": OutputsRoute,
    "executions/{id}/log": LogRoute,
    "executions/{id}/stack": StackRoute,
    "kernels/{id}": KernelRoute,
    "kernels/{id}/pause": PauseRoute,
    "kernels/{id}/unpause": UnpauseRoute,
    "kernels/{id}/processes/{pid}/stack": WorkerStackRoute,
    "kernels/{id}/variables": LiveVariablesRoute,
    "kernels/{id}/variables/show": ShowVariableRoute,
    "kernels/{id}/variables/save": SaveRoute,
    "kernels/{id}/variables/restart": KeepRoute,
    "kernels/{id}/variables/cancel": CancelVariablesRoute,
    "variables": SnapshotsRoute,
    "variables/restore": RestoreRoute,
    "snapshots/{id}": SnapshotRoute,
    "notebook": NotebookRoute,
    "notebook/edit": EditRoute,
    "notebook/jobs": NotebookJobsRoute,
    "notebook/outdated": OutdatedRoute,
    "notebook/runs": CellRunsRoute,
    "notify/test": NotifyTestRoute,
    "detach": DetachRoute,
    "events": EventsRoute,
}


def routes(services: Services) -> list[tuple[str, type, dict[str, Services]]]:
    return [
        ("vigil/api/" + re.sub(r"\{\w+\}", "([^/]+)", route), handler, {"vigil": services})
        for route, handler in ROUTES.items()
    ]
