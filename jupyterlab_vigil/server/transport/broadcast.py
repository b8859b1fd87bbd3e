"""One kernel's messages, numbered and in one order, on their way to every websocket."""

import time

from jupyterlab_vigil.core.messages import Message

from ..settings import Settings
from ..timer import Timer, batch_interval
from .client_session import ClientSession, Entry, Socket
from .coalescing import WIDGET_DELIVERIES, Coalescer, Delivery
from .pace import FloodPace
from .requesters import Requesters

_LEAST_PAUSE = 1 / 32
_MAX_HELD_SIZE = 2**20
_MAX_ABSENT_CLIENTS = 8

_MERGEABLE = frozenset({"stream", "clear_output", "update_display_data"})


class Broadcaster:
    """Sends IOPub to every client and replies to their requesters, and merges floods."""

    def __init__(self, settings: Settings) -> None:
        #: While cells wait their turn, the kernel waits for no client, so writes can wait.
        self.cells_waiting = 0
        self._pace = FloodPace()
        self._coalesce = settings.coalesce
        self._max_backlog_size = settings.max_backlog_size
        self._clients: dict[str, ClientSession] = {}
        self._requesters = Requesters()
        self._number = 0
        self._held = Coalescer()
        self._moving_widgets = 0
        self._timer = Timer(self._release)

    def session(self, session_id: str) -> ClientSession:
        """Returns the client with this id. From now on, messages are kept for it."""
        known = self._clients.pop(session_id, None)
        self._clients[session_id] = known or ClientSession(session_id, self._max_backlog_size)
        return self._clients[session_id]

    def attach(self, session_id: str, socket: Socket) -> ClientSession:
        client = self.session(session_id)
        client.attach(socket)
        absent = [key for key, each in self._clients.items() if each.socket is None]
        for key in absent[:-_MAX_ABSENT_CLIENTS]:
            del self._clients[key]
        return client

    @property
    def sockets(self) -> int:
        return sum(client.socket is not None for client in self._clients.values())

    @property
    def widget_viewers(self) -> list[ClientSession]:
        return [each for each in self._clients.values() if each.shows_widgets and each.socket]

    def expect(self, request: Message, client: ClientSession | None) -> None:
        """Notes who sends `request`, so that its reply and prompts go to `client` alone."""
        self._requesters.note(request, client)

    def requester_of(self, message: Message) -> ClientSession | None:
        return self._requesters.of(message)

    def publish(self, message: Message, delivery: Delivery = Delivery.STOCK) -> None:
        if not self._clients or (
            delivery is Delivery.WITHHELD and not self._has_onlookers(message)
        ):
            return
        if message.channel != "iopub" or message.type in ("status", "error"):
            self._release()
        else:
            self._hold_if_flood(message, delivery)
        if self._timer.pending:
            self._held.add(message, delivery)
            if self._held.size > _MAX_HELD_SIZE:
                self._release()
        else:
            self._distribute(message, delivery)

    def send(self, client: ClientSession | None, message: Message) -> None:
        """Sends one client a message that Vigil made."""
        if client:
            self._release()
            self._number += 1
            client.push(Entry(self._number, message, limited=False, own=True))

    def broadcast(self, status: Message, requester: ClientSession | None) -> None:
        """Sends every client a status that Vigil made for `requester`'s request."""
        self._release()
        self._number += 1
        for client in self._clients.values():
            client.push(Entry(self._number, status, limited=False, own=client is requester))

    def flush(self) -> None:
        self._release()
        for client in self._clients.values():
            client.flush()

    def _hold_if_flood(self, message: Message, delivery: Delivery) -> None:
        now = time.monotonic()
        self._pace.count(now)
        may_merge = message.type in _MERGEABLE or delivery is Delivery.WIDGET_VALUES
        if self._coalesce and may_merge and not self._timer.pending and self._pace.must_hold(now):
            self._timer.start(self._pace.hold_time(self._moving_widgets, now))

    def _has_onlookers(self, message: Message) -> bool:
        requester = self.requester_of(message)
        return any(each.socket and each is not requester for each in self._clients.values())

    def _release(self) -> None:
        if not self._timer.pending and not self._held:
            return
        self._timer.cancel()
        held = self._held.take()
        self._moving_widgets = sum(delivery is Delivery.WIDGET_VALUES for _, delivery in held)
        for message, delivery in held:
            self._distribute(message, delivery)

    def _distribute(self, message: Message, delivery: Delivery) -> None:
        self._number += 1
        requester = self.requester_of(message)
        pause = batch_interval(self.cells_waiting, _LEAST_PAUSE) if self.cells_waiting else 0
        if delivery in WIDGET_DELIVERIES:
            for client in self._clients.values():
                is_own, limited = client is requester, not client.shows_widgets
                client.push(Entry(self._number, message, limited, is_own), pause)
            return
        if requester and delivery is not Delivery.WITHHELD:
            limited = delivery is Delivery.STOCK and message.type != "error"
            requester.push(Entry(self._number, message, limited, own=True), pause)
        if message.channel == "iopub":
            entry = Entry(self._number, message, limited=message.type != "error", own=False)
            for client in self._clients.values():
                if client is not requester:
                    client.push(entry, pause)
        elif message.channel != "stdin":
            self._requesters.saw_reply(message)
