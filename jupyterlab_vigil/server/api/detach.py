"""The route that stops the server and leaves its kernels."""

from .base import RUN, Route, needs


class DetachRoute(Route):
    """`detach`: stops the server and leaves its kernels. It takes the right to shut down."""

    @needs(*RUN, ("write", "server"))
    async def post(self) -> None:
        await self.reply({"kernels": await self.vigil.detach()})
        assert self.serverapp is not None
        self.serverapp.stop()
