"""The link across restarts: whether it is ready, and Vigil's own requests on it."""

import asyncio
from collections import deque
from collections.abc import Callable

from jupyterlab_vigil.core.bounded import BoundedDict
from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.values import Json

from ..timer import Timer
from .link import Link, LinkEvent, OpenLink
from .parents import LastParent

#: Called with "shell" when the kernel has replied, and with "iopub" when it has said `idle`.
OnAnswer = Callable[[str], None]

_MAX_UNSENT = 1000
_MAX_OWN = 1000
_FIRST_GREETING_PAUSE = 0.05
_LONGEST_GREETING_PAUSE = 5
#: Stdin connects on its own, and may be last. A kernel that has none is waited for 3 s.
_STDIN_PAUSE, _STDIN_CHECKS = 0.01, 300
_SETUP_TIMEOUT = 5


class KernelConnection:
    """Opens a link to each process of a kernel, and holds messages until the kernel listens."""

    def __init__(
        self, open_link: OpenLink, setup_request: Callable[[], Json | None] = lambda: None
    ) -> None:
        """`setup_request` gives any `execute_request` that a new process gets before all else."""
        self.ready = asyncio.Event()
        #: The kernel's last `kernel_info_reply`.
        self.info: Json = {}
        self.last_parent = LastParent()
        self.became_ready: Emitter[[]] = Emitter()
        #: Listeners get the content of the reply to that request.
        self.setup_answered: Emitter[[Json]] = Emitter()
        #: Every message but the answers to Vigil's own requests.
        self.received: Emitter[[Message]] = Emitter()
        #: These three are what the link reports: see `LinkListener`.
        self.faulted: Emitter[[str]] = Emitter()
        self.overran: Emitter[[]] = Emitter()
        self.link_changed: Emitter[[LinkEvent]] = Emitter()
        self._open_link = open_link
        self._setup_request = setup_request
        self._own_reply: Json = {}
        self._link: Link | None = None
        self._resumed: LastParent | None = None
        self._unsent: deque[Message] = deque(maxlen=_MAX_UNSENT)
        self._own: BoundedDict[str | None, OnAnswer | None] = BoundedDict(_MAX_OWN)
        self._greeted: set[str] = set()
        self._greeting_pause = _FIRST_GREETING_PAUSE
        self._greeting = Timer(self._greet)
        self._stdin_checks_left = _STDIN_CHECKS
        self._stdin_check = Timer(self._open_if_greeted)
        self._needs_setup = False
        self._setup = Timer(self._open_if_greeted)

    def open(self) -> None:
        self.close()
        resumed, self._resumed = self._resumed, None
        self.last_parent = resumed or LastParent()
        self._link = self._open_link(self)
        self._greeting_pause = _FIRST_GREETING_PAUSE
        self._needs_setup = not resumed
        if resumed:
            self._greeted = {"shell", "iopub"}
            self._open_if_greeted()
        else:
            self._greet()

    def resume(self, info: Json, last_parent: LastParent) -> None:
        """Has the next link skip the greeting: an earlier host did it, and a cell may run."""
        self.info, self._resumed = info, last_parent

    @property
    def position(self) -> int:
        return self._link.position if self._link else 0

    @property
    def is_greeted(self) -> bool:
        """Whether this process has answered on both shell and IOPub."""
        return len(self._greeted) == 2

    def pause(self) -> None:
        """Holds new messages for the next process, but still receives from the one that ends."""
        self.ready.clear()
        self._greeting.cancel()
        self._own.update(dict.fromkeys(self._own))
        self._greeted = set()
        self._setup.cancel()
        self._stdin_check.cancel()
        self._stdin_checks_left = _STDIN_CHECKS

    def close(self) -> None:
        self.pause()
        link, self._link = self._link, None
        if link:
            link.close()

    def drain(self) -> None:
        if self._link:
            self._link.drain()

    def send(self, message: Message) -> None:
        if self._link and self.ready.is_set():
            self._link.send(message)
        else:
            self._unsent.append(message)

    def ask(self, msg_type: str, content: Json, on_answer: OnAnswer | None = None) -> None:
        """Sends a shell message of which websockets see neither reply nor status."""
        if self._link is None:
            return
        message = Message.new("shell", msg_type, content)
        self._own[message.id] = on_answer
        self._link.send(message)

    def probe(self, on_answer: OnAnswer | None = None) -> None:
        """Sends a `kernel_info_request`. Its answer shows that nothing earlier is still to come."""
        self.ask("kernel_info_request", {}, on_answer)

    def on_event(self, event: LinkEvent) -> None:
        if event == "dropped":
            self.ready.clear()
        self.link_changed.emit(event)
        # A new greeting would wait behind the running cell.
        if event == "resumed":
            self._open_if_greeted()

    def on_message(self, message: Message) -> None:
        if message.parent_id not in self._own:
            if message.status == "busy":
                self.last_parent.saw_busy(message)
            self.received.emit(message)
        elif message.channel == "shell" or message.status == "idle":
            self._own_reply = message.content
            if message.type == "kernel_info_reply":
                self.info = message.content
            if on_answer := self._own[message.parent_id]:
                on_answer(message.channel)
        elif message.type not in ("status", "execute_input"):
            self.received.emit(self.last_parent.credited(message))

    def _greet(self) -> None:
        # A new IOPub subscription takes effect some time later, and only a message proves it.
        self.probe(self._on_greeting)
        self._greeting.start(self._greeting_pause)
        self._greeting_pause = min(self._greeting_pause * 2, _LONGEST_GREETING_PAUSE)

    def _on_greeting(self, channel: str) -> None:
        if self.ready.is_set():
            return
        if channel == "shell" and not self._greeted:
            self._greeting_pause = _FIRST_GREETING_PAUSE
            self._greeting.start(_FIRST_GREETING_PAUSE)
        self._greeted.add(channel)
        self._open_if_greeted()

    def _set_up(self) -> None:
        def on_answer(channel: str) -> None:
            if channel == "shell":
                self.setup_answered.emit(self._own_reply)
                if self._setup.pending:
                    self._setup.start(0)

        self._needs_setup = False
        if content := self._setup_request():
            self.ask("execute_request", content, on_answer)
            self._setup.start(_SETUP_TIMEOUT)

    def _open_if_greeted(self) -> None:
        if not self.is_greeted or self._link is None:
            return
        self._greeting.cancel()
        if self._needs_setup:
            self._set_up()
        if self._setup.pending:
            return
        if self._stdin_checks_left and not self._link.receives_prompts():
            self._stdin_checks_left -= 1
            self._stdin_check.start(_STDIN_PAUSE)
            return
        self._stdin_check.cancel()
        self.ready.set()
        while self._unsent:
            self.send(self._unsent.popleft())
        self.became_ready.emit()
