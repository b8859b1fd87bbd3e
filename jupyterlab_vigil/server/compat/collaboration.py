"""A notebook's room in jupyter-collaboration. Every use of that package's insides is here."""

import asyncio
import time
from typing import Any

from jupyter_server.serverapp import ServerApp

from jupyterlab_vigil.core.errors import Conflict

_EXTENSION = "jupyter_server_ydoc"
_LOAD_TIME = 60


class Room:
    """The shared document of one notebook, and the means to save it."""

    @classmethod
    async def find(cls, serverapp: ServerApp, path: str) -> "Room | None":
        """Returns a notebook's room, once loaded. One outlives its last page by a minute."""
        settings = serverapp.web_app.settings
        apps = serverapp.extension_manager.extension_apps.get(_EXTENSION)
        if not apps or "file_id_manager" not in settings:
            return None
        app = next(iter(apps))
        file_id = settings["file_id_manager"].get_id(path)
        give_up = time.monotonic() + _LOAD_TIME
        while room := app.ywebsocket_server.rooms.get(f"json:notebook:{file_id}"):
            if room.ready and not room._update_lock.locked():
                return cls(room)
            if time.monotonic() > give_up:
                raise Conflict(f"The shared document of {path} has not finished loading.")
            await asyncio.sleep(0.02)
        return None

    def __init__(self, room: Any) -> None:
        self._room = room
        #: A `jupyter_ydoc.YNotebook`.
        self.document = room._document

    @property
    def is_neglected(self) -> bool:
        """Whether it has changes that the file lacks, and no page is left to save them."""
        return bool(self.document.dirty) and not self._room.clients

    async def notice_file_changes(self) -> None:
        """Has the room check its file now. By itself, it does so only once a second."""
        await self._room._file.maybe_notify()

    async def save(self) -> None:
        """Saves now, unless autosave is off. The room's own save may come after it has gone."""
        self.document.dirty = True
        wishes = [
            each.get("autosave", True) for each in self._room.awareness.states.values() if each
        ]
        if self._room.clients and wishes and not any(wishes):
            return
        if saving := self._room._save_to_disc():
            await asyncio.wait([saving])
        # The room only logs a failure. With a page in it, a later change may have taken over.
        if self.is_neglected:
            raise OSError("jupyter-collaboration did not save it; see the server's log")
