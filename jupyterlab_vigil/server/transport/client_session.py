"""One websocket session with a kernel. It outlives its sockets, so a reconnect misses nothing."""

import asyncio
from collections import deque
from typing import NamedTuple, Protocol

from jupyterlab_vigil.core.messages import SESSION, Message
from jupyterlab_vigil.core.outputs.limits import MAX_SIZE

from ..timer import Throttle

_MAX_RESCUED = 30_000
#: A parsed message takes more memory than its bytes.
_OVERHEAD = 1500
_DEFAULT_SIZE = 16 * 2**20
#: Past this much, a client that is away is kept no large display but its only copies.
_ROOM_FOR_COPIES, _LARGE = 2**18, 2**14
_DISPLAYS = ("display_data", "execute_result", "update_display_data")


class Socket(Protocol):
    """One websocket of a client."""

    #: The authorizer lets its user write files.
    may_write: bool

    def deliver(self, message: Message, limited: bool) -> None:
        """Sends the client a message. With `limited`, the server's rate limiter may drop it."""

    def ask_receipt(self, number: int) -> None:
        """Leads to `ClientSession.acknowledge(number)` once the other end has read this far."""


class Entry(NamedTuple):
    """A numbered message on its way to one client."""

    number: int
    message: Message
    limited: bool
    #: It answers one of this client's own requests.
    own: bool

    @property
    def size(self) -> int:
        return self.message.size + _OVERHEAD

    @property
    def is_only_copy(self) -> bool:
        """Whether it is a display for a client that cannot ask for it again, as a page can."""
        return self.own and self.limited and self.message.type in _DISPLAYS

    @property
    def vital(self) -> bool:
        """Whether without it the client would wait for ever, or not learn why its cell failed."""
        message = self.message
        return self.own and (message.channel != "iopub" or message.type in ("status", "error"))


class ClientSession:
    """Writes messages to a client, and keeps them for a reconnect until it has read them."""

    def __init__(self, session_id: str, max_backlog_size: int | None) -> None:
        self.id = session_id
        self.socket: Socket | None = None
        #: Grows each time that it loses its socket.
        self.absences = 0
        #: It has asked for the kernel's widgets, as a widget manager does.
        self.shows_widgets = False
        self._max_size = _DEFAULT_SIZE if max_backlog_size is None else max_backlog_size
        #: Stock keeps displays for an absent client whatever their size, so they have more room.
        self._max_display_size = MAX_SIZE if max_backlog_size is None else 0
        self._backlog: deque[Entry] = deque()
        self._size = self._display_size = 0
        #: Vital entries that the backlog had no room for.
        self._rescued: deque[Entry] = deque(maxlen=_MAX_RESCUED)
        self._first_missed: Entry | None = None
        self._unwritten: list[Entry] = []
        self._written = 0
        self._acknowledges = False
        self._flush_is_due = False
        self._kernel_session: object = SESSION
        self._throttle = Throttle(self.flush, 0)

    def push(self, entry: Entry, pause: float = 0) -> None:
        """Queues a message. The write may wait until `pause` seconds after the last one."""
        if self.socket is None and self._max_display_size and self._is_surplus(entry):
            self._note_missed(entry)
            return
        self._backlog.append(entry)
        self._count(entry, 1)
        while self._size > self._max_size + min(self._display_size, self._max_display_size):
            self._evict()
        if self.socket:
            self._unwritten.append(entry)
            if pause:
                self._throttle.interval = pause
                self._throttle.request()
            elif not self._flush_is_due:
                self._flush_is_due = True
                asyncio.get_running_loop().call_soon(self.flush)

    def flush(self) -> None:
        entries, self._unwritten, self._flush_is_due = self._unwritten, [], False
        if entries and (socket := self.socket):
            # The receipt is asked for first: a client may well stop reading after its reply.
            self._written = entries[-1].number
            socket.ask_receipt(self._written)
            for entry in entries:
                socket.deliver(self._in_kernel_session(entry.message), entry.limited)

    def acknowledge(self, number: int) -> None:
        self._acknowledges = True
        self._drop_through(number)

    def retract(self, message: Message) -> None:
        """Keeps a prompt that was answered elsewhere from being replayed."""
        for entries in (self._backlog, self._rescued):
            for entry in [each for each in entries if each.message is message]:
                entries.remove(entry)
                if entries is self._backlog:
                    self._count(entry, -1)

    def attach(self, socket: Socket) -> None:
        self.detach(self.socket)
        self.socket = socket
        missed = [*self._gap_notice(), *self._rescued, *self._backlog]
        # The backlog is bounded already.
        self._unwritten = [entry._replace(limited=False) for entry in missed]
        self.flush()

    def detach(self, socket: Socket | None) -> None:
        if socket is not None and socket is self.socket:
            self.socket = None
            self.absences += 1
            self._unwritten = []
            if not self._acknowledges:
                self._drop_through(self._written)

    def _in_kernel_session(self, message: Message) -> Message:
        """Gives Vigil's messages the kernel's session. JupyterLab takes another for a restart."""
        session = message.header.get("session")
        if session == SESSION:
            return message.with_session(self._kernel_session)
        self._kernel_session = session
        return message

    def _count(self, entry: Entry, sign: int) -> None:
        self._size += sign * entry.size
        if entry.is_only_copy:
            self._display_size += sign * (entry.size - _OVERHEAD)

    def _drop_through(self, number: int) -> None:
        while self._backlog and self._backlog[0].number <= number:
            self._count(self._backlog.popleft(), -1)
        while self._rescued and self._rescued[0].number <= number:
            self._rescued.popleft()
        if self._first_missed and self._first_missed.number <= number:
            self._first_missed = None

    def _evict(self) -> None:
        entry = self._backlog.popleft()
        self._count(entry, -1)
        if entry.vital:
            self._rescued.append(entry)
        else:
            self._note_missed(entry)

    def _is_surplus(self, entry: Entry) -> bool:
        """Whether it is a plot that a returning page gets from the journal, or another client's."""
        is_copy = entry.message.type in _DISPLAYS and not entry.is_only_copy
        return is_copy and entry.size > _LARGE and self._size > _ROOM_FOR_COPIES

    def _note_missed(self, entry: Entry) -> None:
        if entry.own and self._first_missed is None:
            self._first_missed = entry

    def _gap_notice(self) -> list[Entry]:
        missed = self._first_missed
        if missed is None:
            return []
        text = "[vigil] Some output was missed while this client was away. The job's log has it.\n"
        content = {"name": "stderr", "text": text}
        return [
            missed._replace(message=Message.new("iopub", "stream", content, missed.message.parent))
        ]
