"""Keeps each client's other shell messages behind the cells that it sent before them."""

import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.states import RequestState

from ..timer import Timer
from ..transport.client_session import ClientSession
from ..transport.connection import KernelConnection
from .inflight import InFlightRequest
from .intake import Request
from .shell_requests import PendingShellRequests

#: Past these bounds, the sender's messages go ahead of its cells.
_MAX_HELD, _MAX_HELD_SIZE = 10_000, 64 * 2**20
#: How long a message is held before the running cell is suspected of waiting for it.
_HOLD_TIMEOUT = 1
_MAX_COMMS = 1000

_AWAITS = re.compile(r"\bawait\b|\basync\s+(for|with)\b")


@dataclass
class _Sender:
    """What waits of one client, numbered in the order in which it came."""

    cells: dict[Request, int] = field(default_factory=dict)
    held: deque[tuple[int, Message]] = field(default_factory=deque)


@dataclass
class _Running:
    """What shows that the running cell takes messages."""

    request: Request
    request_state: RequestState
    #: The comms that it has opened or written to.
    comms: set[str] = field(default_factory=set)
    probed: bool = False
    #: The kernel has answered a request in the middle of it, as under jupyter-ui-poll.
    polls: bool = False
    awaits: bool | None = None


def _comm_id(message: Message) -> str:
    return str(message.content.get("comm_id"))


class MessageOrder:
    """Holds a client's messages behind its queued cells, unless the running cell may need them."""

    def __init__(self, connection: KernelConnection, shell_requests: PendingShellRequests) -> None:
        self._connection = connection
        self._shell_requests = shell_requests
        self._senders: dict[ClientSession, _Sender] = {}
        self._numbers = count()
        self._held = self._held_size = 0
        self._running: _Running | None = None
        self._is_paused = False
        self._review = Timer(self._release_awaited)
        self._hold_timer = Timer(self._on_hold_timeout)

    def cell_waits(self, request: Request) -> None:
        if request.client:
            sender = self._senders.setdefault(request.client, _Sender())
            sender.cells[request] = next(self._numbers)

    def cell_left(self, request: Request) -> None:
        """Releases what waited behind a cell that was sent, or answered in the kernel's place."""
        client = request.client
        if client is None or (sender := self._senders.get(client)) is None:
            return
        sender.cells.pop(request, None)
        while sender.held and not (
            sender.cells and next(iter(sender.cells.values())) < sender.held[0][0]
        ):
            self._release(sender.held.popleft()[1], client)
        if not sender.cells:
            del self._senders[client]

    def cell_runs(self, in_flight: InFlightRequest | None) -> None:
        self._running = _Running(in_flight.request, in_flight.request_state) if in_flight else None
        self._hold_timer.cancel()
        self._watch()

    def cell_used_comm(self, message: Message) -> None:
        if self._running and len(self._running.comms) < _MAX_COMMS:
            self._running.comms.add(_comm_id(message))

    def submit(self, message: Message, client: ClientSession) -> None:
        sender = self._senders.get(client)
        if sender is None or self._is_paused:
            self._shell_requests.send(message, client)
            return
        sender.held.append((next(self._numbers), message))
        self._held += 1
        self._held_size += message.size
        if self._held > _MAX_HELD or self._held_size > _MAX_HELD_SIZE:
            self._release_where(client, lambda message: True)
        self._watch()

    def set_paused(self, is_paused: bool) -> None:
        """Lets completions and widgets go ahead during a pause, which may last for long."""
        self._is_paused = is_paused
        for client in self._senders if is_paused else ():
            self._release_where(client, lambda message: True)

    def drop_held(self) -> None:
        """Drops the held messages, which were meant for a process that is gone."""
        for sender in self._senders.values():
            sender.held.clear()
        self._held = self._held_size = 0

    def _watch(self) -> None:
        if self._held and self._running:
            self._review.ensure(0)
            self._hold_timer.ensure(_HOLD_TIMEOUT)

    def _release_awaited(self) -> None:
        running = self._running
        if running is None:
            return
        if running.awaits is None:
            running.awaits = bool(_AWAITS.search(str(running.request.code)))
        if running.polls:
            for client in self._senders:
                self._release_where(client, lambda message: True)
        elif running.awaits:
            self._release_comms(lambda comm_id: True)

    def _on_hold_timeout(self) -> None:
        running = self._running
        if running is None:
            return
        self._release_comms(running.comms.__contains__)

        def on_answer(channel: str) -> None:
            if channel == "shell" and running is self._running and not running.request_state.ending:
                running.polls = True
                self._release_awaited()

        if self._held and not running.probed:
            running.probed = True
            self._connection.probe(on_answer)
        if self._held:
            self._hold_timer.start(_HOLD_TIMEOUT)

    def _release_comms(self, chosen: Callable[[str], bool]) -> None:
        """Releases messages of the chosen open comms. A `comm_open` may need a cell's target."""
        for client, sender in self._senders.items():
            unopened = {_comm_id(each) for _, each in sender.held if each.type == "comm_open"}

            def may_pass(message: Message, unopened: set[str] = unopened) -> bool:
                comm_id = _comm_id(message)
                is_comm = message.type in ("comm_msg", "comm_close")
                return is_comm and comm_id not in unopened and chosen(comm_id)

            self._release_where(client, may_pass)

    def _release_where(self, client: ClientSession, chosen: Callable[[Message], bool]) -> None:
        sender = self._senders[client]
        held, sender.held = sender.held, deque()
        for number, message in held:
            if chosen(message):
                self._release(message, client)
            else:
                sender.held.append((number, message))

    def _release(self, message: Message, client: ClientSession) -> None:
        self._held -= 1
        self._held_size -= message.size
        self._shell_requests.send(message, client)
