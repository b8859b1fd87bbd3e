"""Routes for a kernel and its queue."""

from jupyterlab_vigil.core.errors import NotFound, Refusal
from jupyterlab_vigil.core.values import one_line

from ..services import Services
from ..supervisor.kernel import WatchedKernel
from .base import RUN, SEE, Route, needs

_STEPS = {"up": -1, "down": 1}


async def kernel_of(vigil: Services, kernel_id: str) -> WatchedKernel:
    if kernel := await vigil.supervisor.watch_from_start(kernel_id):
        return kernel
    raise NotFound(f"There is no kernel {one_line(kernel_id)}.")


class KernelRoute(Route):
    """`kernels/{id}`: one kernel, as `status` has it."""

    @needs(*SEE)
    async def get(self, kernel_id: str) -> None:
        await self.reply((await kernel_of(self.vigil, kernel_id)).to_json())


class PauseRoute(Route):
    """`kernels/{id}/pause`: the running cell goes on, and no next one starts."""

    @needs(*RUN)
    async def post(self, kernel_id: str) -> None:
        kernel = await kernel_of(self.vigil, kernel_id)
        kernel.queue.set_paused(True)
        await self.reply(kernel.to_json())


class UnpauseRoute(Route):
    """`kernels/{id}/unpause`: the queue goes on."""

    @needs(*RUN)
    async def post(self, kernel_id: str) -> None:
        kernel = await kernel_of(self.vigil, kernel_id)
        kernel.queue.set_paused(False)
        await self.reply(kernel.to_json())


class MoveRoute(Route):
    """`executions/{id}/move`: moves a waiting cell one place up or down."""

    @needs(*RUN)
    async def post(self, execution_id: str) -> None:
        direction = (await self.body("direction")).choice("direction", _STEPS)
        if direction is None:
            raise Refusal("`direction` is missing. Give up or down.")
        await self.vigil.history.execution(execution_id)
        kernel, execution = self.vigil.supervisor.find_active(execution_id)
        kernel.queue.move(execution, _STEPS[direction])
        await self.reply(execution.to_json(with_code=True))
