"""Routes about the server itself: what it is, its notifications, and stopping it."""

import asyncio
import sys
from importlib.metadata import version

from jupyterlab_vigil.core.errors import Conflict

from ..announce.messages import trial
from .base import RUN, SEE, Route, needs


class AboutRoute(Route):
    """`about`: Vigil's version, the server's Python environment, and its rule on hidden files."""

    @needs(*SEE)
    async def get(self) -> None:
        await self.reply(
            {
                "version": await asyncio.to_thread(version, "jupyterlab-vigil"),
                "prefix": sys.prefix,
                "allow_hidden": self.contents_manager.allow_hidden,
            }
        )


class NotifyTestRoute(Route):
    """`notify/test`: sends a message to each of `notify_urls`, and says what came of it."""

    @needs(*RUN)
    async def post(self) -> None:
        webhooks = self.vigil.notifier.webhooks
        if not webhooks.urls:
            raise Conflict(
                "c.Vigil.notify_urls is empty. Set it in jupyter_server_config.py, and restart "
                "any server that is running."
            )
        await self.reply({"deliveries": await webhooks.send(trial(self.vigil.journal.root))})


class DetachRoute(Route):
    """`detach`: stops the server and leaves its kernels. It takes the right to shut down."""

    @needs(*RUN, ("write", "server"))
    async def post(self) -> None:
        await self.reply({"kernels": await self.vigil.detach()})
        assert self.serverapp is not None
        self.serverapp.stop()
