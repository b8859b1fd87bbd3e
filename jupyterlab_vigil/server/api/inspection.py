"""Routes that look inside a kernel while it works: its variables, and its workers' stacks."""

import asyncio
from contextlib import suppress

from jupyterlab_vigil.core.errors import Conflict, Forbidden, NotFound, Refusal

from .base import RUN, SEE, Route, needs
from .jobs import whole_number
from .queue import kernel_of

_MAX_NAME = 2000
_START_TIMEOUT = 10


class InspectionRoute(Route):
    """What the routes for values share. They take the right to execute, and are never cached."""

    async def ask(self, kernel_id: str, **question: object) -> None:
        kernel = await kernel_of(self.vigil, kernel_id)
        if not self.vigil.settings.show_variables:
            raise Forbidden("This server shows no variables (c.Vigil.show_variables).")
        with suppress(TimeoutError):
            if kernel.lifecycle.phase == "starting":
                await asyncio.wait_for(kernel.wait_for_start(), _START_TIMEOUT)
        if kernel.lifecycle.phase != "up":
            raise Conflict(f"The kernel is {kernel.to_json()['state']}.")
        if (inspector := kernel.inspector) is None:
            raise Conflict(
                "Only an IPython kernel on this machine shows its variables. "
                "One that an older Vigil has started must be restarted first."
            )
        answer = await inspector.ask(**question)
        self.set_header("Cache-Control", "no-store")
        await self.reply(answer)


class LiveVariablesRoute(InspectionRoute):
    """`kernels/{id}/variables`: all variables, largest first."""

    @needs(*RUN)
    async def get(self, kernel_id: str) -> None:
        await self.ask(kernel_id)


class ShowVariableRoute(InspectionRoute):
    """`kernels/{id}/variables/show`: one value. It is a POST, since a name may hold a secret."""

    @needs(*RUN)
    async def post(self, kernel_id: str) -> None:
        body = await self.body("name", "scope", "offset")
        name, scope = body.required("name", str), body.optional("scope", str)
        offset = whole_number(str(body.optional("offset", int) or 0), "offset", 0, 10**6)
        if len(name) + len(scope or "") > _MAX_NAME:
            raise Refusal(f"`name` is longer than {_MAX_NAME} characters.")
        await self.ask(kernel_id, name=name.strip(), scope=scope, offset=offset)


class WorkerStackRoute(Route):
    """`kernels/{id}/processes/{pid}/stack`: where one of a kernel's Python processes is."""

    @needs(*SEE)
    async def get(self, kernel_id: str, pid: str) -> None:
        kernel = await kernel_of(self.vigil, kernel_id)
        stack = await kernel.line_watch.worker_stack(whole_number(pid, "pid", 1, 2**31 - 1))
        if stack is None:
            raise NotFound(f"The kernel has no process {pid}.")
        await self.reply(stack)
