"""Which client a kernel's message answers. Clients choose their own ids, so ids can collide."""

from dataclasses import dataclass

from ..core.messages import Message
from .client import Client

_MAX_IDS = 30_000
_MAX_PER_ID = 1000


@dataclass(slots=True)
class _Asked:
    type: str
    client: Client | None
    awaits_reply: bool


class Askers:
    """Remembers the senders of requests in the order sent, which is the order of the replies."""

    def __init__(self) -> None:
        self._by_id: dict[str | None, list[_Asked]] = {}

    def note(self, request: Message, client: Client | None) -> None:
        # One cell is in the kernel at a time, so an earlier one has had its reply or never will.
        replaces = request.type == "execute_request"
        earlier = [
            each
            for each in self._by_id.pop(request.id, ())
            if each.type != request.type or (each.awaits_reply and not replaces)
        ]
        asked = _Asked(request.type, client, request.type.endswith("_request"))
        self._by_id[request.id] = [*earlier, asked][-_MAX_PER_ID:]
        if len(self._by_id) > _MAX_IDS:
            del self._by_id[next(iter(self._by_id))]

    def of(self, message: Message) -> Client | None:
        asked = self._find(message)
        return asked.client if asked else None

    def saw_reply(self, reply: Message) -> None:
        if asked := self._find(reply):
            asked.awaits_reply = False

    def _find(self, message: Message) -> _Asked | None:
        found = None
        for each in self._by_id.get(message.parent_id, ()):
            if message.parent.get("msg_type", each.type) == each.type:
                found = each
                if each.awaits_reply:
                    break
        return found
