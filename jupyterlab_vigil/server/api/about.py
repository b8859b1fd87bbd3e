"""The route by which the command learns whether a server can run its notebook."""

import asyncio
import sys
from importlib.metadata import version

from .base import SEE, Route, needs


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
