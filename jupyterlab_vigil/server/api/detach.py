"""The route that stops the server and leaves its kernels."""

from .base import RUN, Route, needs


class DetachRoute(Route):
    """`detach`: takes the right that Jupyter's own shutdown takes, too."""

    @needs(*RUN, ("write", "server"))
    async def post(self) -> None:
        await self.reply({"kernels": await self.vigil.detach()})
        assert self.serverapp is not None
        self.serverapp.stop()
