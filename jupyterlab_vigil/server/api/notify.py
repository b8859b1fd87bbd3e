"""The route that tries out `notify_urls`."""

from jupyterlab_vigil.core.errors import Conflict

from ..announce.messages import trial
from .base import RUN, Route, needs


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
