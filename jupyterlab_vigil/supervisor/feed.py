"""One kernel's messages, numbered and in one order, on their way to every websocket."""

import time
from collections.abc import Callable

from ..core.coalescing import Care, Coalescer
from ..core.messages import Message
from ..settings import Settings
from ..timer import Timer
from .askers import Askers
from .client import Client, Entry, Socket

_HOLD_TIME = 0.05
_MAX_HELD_SIZE = 2**20
#: Up to this many messages pass at once, and this many more each second.
_BURST, _RATE = 20, 15
_MAX_ABSENT_CLIENTS = 8

_MERGEABLE = frozenset({"stream", "clear_output", "update_display_data"})


class Feed:
    def __init__(self, settings: Settings, cells_wait: Callable[[], bool]) -> None:
        self._cells_wait = cells_wait
        self._coalesce = settings.coalesce
        self._max_backlog_size = settings.max_backlog_size
        self._clients: dict[str, Client] = {}
        self._askers = Askers()
        self._number = 0
        self._held = Coalescer()
        self._timer = Timer(self._release)
        self._allowance = float(_BURST)
        self._allowance_at = 0.0

    def attach(self, session_id: str, socket: Socket) -> Client:
        client = self._clients.pop(session_id, None) or Client(self._max_backlog_size)
        self._clients[session_id] = client
        client.attach(socket)
        absent = [key for key, each in self._clients.items() if each.socket is None]
        for key in absent[:-_MAX_ABSENT_CLIENTS]:
            del self._clients[key]
        return client

    @property
    def sockets(self) -> int:
        return sum(client.socket is not None for client in self._clients.values())

    def expect(self, request: Message, client: Client | None) -> None:
        """`request` is being sent. Its reply and prompts go to `client` alone."""
        self._askers.note(request, client)

    def asker_of(self, message: Message) -> Client | None:
        return self._askers.of(message)

    def publish(self, message: Message, care: Care = Care.STOCK) -> None:
        if not self._clients or (care is Care.WITHHELD and not self._has_onlookers(message)):
            return
        if message.channel != "iopub" or message.type in ("status", "error"):
            self._release()
        elif self._timer.pending or (message.type in _MERGEABLE and self._is_flood()):
            self._held.add(message, care)
            self._timer.ensure(_HOLD_TIME)
            if self._held.size > _MAX_HELD_SIZE:
                self._release()
            return
        self._distribute(message, care)

    def send(self, client: Client | None, message: Message) -> None:
        """A message that Vigil made for one client."""
        if client:
            self._release()
            self._number += 1
            client.push(Entry(self._number, message, limited=False, own=True))

    def broadcast(self, status: Message, asker: Client | None) -> None:
        """A status that Vigil made for `asker`'s request. Like the kernel's own, all hear it."""
        self._release()
        self._number += 1
        for client in self._clients.values():
            client.push(Entry(self._number, status, limited=False, own=client is asker))

    def flush(self) -> None:
        self._release()
        for client in self._clients.values():
            client.flush()

    def _is_flood(self) -> bool:
        now = time.monotonic()
        self._allowance = min(_BURST, self._allowance + (now - self._allowance_at) * _RATE)
        self._allowance_at = now
        flood = self._allowance < 1
        self._allowance = max(0, self._allowance - 1)
        return flood and self._coalesce

    def _has_onlookers(self, message: Message) -> bool:
        asker = self.asker_of(message)
        return any(each.socket and each is not asker for each in self._clients.values())

    def _release(self) -> None:
        if not self._timer.pending and not self._held:
            return
        self._timer.cancel()
        for message, care in self._held.take():
            self._distribute(message, care)

    def _distribute(self, message: Message, care: Care) -> None:
        self._number += 1
        asker = self.asker_of(message)
        # While cells wait their turn, the kernel does not wait for a client: write in batches.
        hurry = not self._cells_wait()
        if asker and care is not Care.WITHHELD:
            limited = care is Care.STOCK and message.type != "error"
            asker.push(Entry(self._number, message, limited, own=True), hurry)
        if message.channel == "iopub":
            entry = Entry(self._number, message, limited=message.type != "error", own=False)
            for client in self._clients.values():
                if client is not asker:
                    client.push(entry, hurry)
        elif message.channel != "stdin":
            self._askers.saw_reply(message)
