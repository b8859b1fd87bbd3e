"""Replies for clients that were away when their requests ended, and would wait for ever."""

from jupyterlab_vigil.core.messages import status_message
from jupyterlab_vigil.core.values import Json

from ..execution.intake import Request
from ..execution.replies import error_content, execute_reply
from ..transport.broadcast import Broadcaster
from ..transport.client_session import ClientSession
from .channel import KeeperChannel
from .snapshot import ReplyEntry, pack

_MAX_OWED = 10_000


def owed_reply(request: Request, client_id: str) -> ReplyEntry:
    execution = request.execution
    content: Json = {"status": "ok", "execution_count": execution and execution.execution_count}
    if execution and execution.state == "skipped":
        content = {"status": "aborted"}
    elif execution and execution.state != "done":
        content.update(error_content(execution.state, execution.cause or ""), status="error")
    return {"client": client_id, "parent": request.message.header, "content": content}


class OwedReplies:
    """Keeps owed replies in the checkpoint, from host to host, until their client is back."""

    def __init__(self, channel: KeeperChannel, broadcaster: Broadcaster) -> None:
        self._channel = channel
        self._broadcaster = broadcaster
        self._clients: dict[int, ClientSession] = {}

    def note_end(self, number: int, request: Request) -> None:
        if request.client and request.client.socket is None:
            self._keep(number, owed_reply(request, request.client.id), request.client)

    def resume(self, number: int, owed: ReplyEntry) -> None:
        client = self._broadcaster.session(owed["client"])
        self._broadcaster.send(client, execute_reply(owed["content"], owed["parent"]))
        self._broadcaster.send(client, status_message("idle", owed["parent"]))
        self._keep(number, owed, client)

    def drop_delivered(self) -> None:
        for number in [number for number, client in self._clients.items() if client.socket]:
            del self._clients[number]
            self._channel.stage(f"reply:{number}", None)

    def _keep(self, number: int, owed: ReplyEntry, client: ClientSession) -> None:
        if len(self._clients) < _MAX_OWED:
            self._clients[number] = client
            self._channel.stage(f"reply:{number}", pack(owed))
