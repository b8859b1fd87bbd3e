"""Which client a kernel's message answers. Clients choose their own ids, so ids can collide."""

from dataclasses import dataclass

from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.messages import Message

from .client_session import ClientSession

_MAX_IDS = 30_000
_MAX_PER_ID = 1000


@dataclass(slots=True)
class _Sent:
    """A request, and the client that sent it."""

    type: str
    client: ClientSession | None
    awaits_reply: bool


class Requesters:
    """Remembers the senders of requests in the order sent, which is the order of the replies."""

    def __init__(self) -> None:
        self._by_id: BoundedDict[str | None, list[_Sent]] = BoundedDict(_MAX_IDS)

    def note(self, request: Message, client: ClientSession | None) -> None:
        # One cell is in the kernel at a time, so an earlier one has had its reply or never will.
        replaces = request.type == "execute_request"
        earlier = [
            each
            for each in self._by_id.pop(request.id, ())
            if each.type != request.type or (each.awaits_reply and not replaces)
        ]
        asked = _Sent(request.type, client, request.type.endswith("_request"))
        self._by_id[request.id] = [*earlier, asked][-_MAX_PER_ID:]

    def of(self, message: Message) -> ClientSession | None:
        asked = self._find(message)
        return asked.client if asked else None

    def saw_reply(self, reply: Message) -> None:
        if asked := self._find(reply):
            asked.awaits_reply = False

    def _find(self, message: Message) -> _Sent | None:
        found = None
        for each in self._by_id.get(message.parent_id, ()):
            if message.parent.get("msg_type", each.type) == each.type:
                found = each
                if each.awaits_reply:
                    break
        return found
