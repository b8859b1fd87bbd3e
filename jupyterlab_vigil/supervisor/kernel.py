"""One watched kernel: where messages from its link and from its websockets meet."""

from collections import deque
from collections.abc import Callable
from typing import Any

from jupyter_server.gateway.managers import GatewayKernelManager

from ..core.coalescing import Care
from ..core.errors import Conflict
from ..core.messages import Message, status_message
from ..core.records import Execution
from ..core.values import Json, as_dict, as_text, iso
from ..faults import Faults
from ..journal.ledger import Ledger
from ..settings import Settings
from .client import Client, Socket
from .clock import AwakeClock
from .feed import Feed
from .gateway_lifecycle import GatewayLifecycle
from .lifecycle import Lifecycle
from .line import Line
from .link import News, OpenLink
from .pulse import Pulse
from .queue import Queue
from .recorder import Recorder
from .request import Intake, Request, capped
from .resources import Reading
from .turn import Parts, Turn

_SAMPLES = 30
_DEBUG_PAUSES = {"stopped": True, "continued": False}
_DEBUG_RESUMES = ("continue", "disconnect")


class WatchedKernel:
    """Owns a kernel's line, queue, feed and recorder, and passes messages between them."""

    def __init__(
        self,
        manager: Any,
        open_link: OpenLink,
        ledger: Ledger,
        settings: Settings,
        faults: Faults,
        on_change: Callable[["WatchedKernel"], None],
    ) -> None:
        self.id: str = manager.kernel_id
        self.manager = manager
        self.sessions: list[Json] = []
        self.readings: deque[Reading] = deque(maxlen=_SAMPLES)
        #: Each sees every IOPub message, and gives True to keep it from the journal and websockets.
        self.interceptors: list[Callable[[Message], bool]] = []
        self.feed = Feed(settings, cells_wait=lambda: bool(self.queue.waiting))
        self.line = Line(open_link, self, self._on_ready)
        self._recorder = Recorder(ledger, settings.max_output_size)
        parts = Parts(
            settings,
            ledger,
            self.line,
            self.feed,
            self._recorder,
            AwakeClock(needed=lambda: bool(self.queue.turn or self.queue.waiting)),
            interrupt=lambda: self.life.interrupt(),
            restart=lambda: self.life.restart(),
        )
        self.queue = Queue(parts, self._on_turn)
        kind = GatewayLifecycle if isinstance(manager, GatewayKernelManager) else Lifecycle
        self.life: Lifecycle = kind(manager, parts, self.queue, faults, self._on_phase)
        self._intake = Intake(self.id, ledger, settings)
        self._pulse = Pulse(manager, self.queue, ledger, settings.progress_interval, faults.log)
        self._ledger = ledger
        self._settings = settings
        self._faults = faults
        self._on_change = on_change
        self._prompt: Message | None = None
        self._closed_prompts: deque[str] = deque(maxlen=100)
        #: Requests that Vigil has answered for, should the kernel yet do so itself.
        self._ended: deque[Message] = deque(maxlen=20)
        self._absences_at_start = 0

    @property
    def running(self) -> Execution | None:
        """The execution that is in the kernel."""
        return self.queue.turn.execution if self.queue.turn else None

    @property
    def language(self) -> str | None:
        named = as_text(as_dict(self.line.info.get("language_info")).get("name"))
        if named or not getattr(self.manager, "provisioner", None):
            return named
        return as_text(self.manager.kernel_spec.language)

    def allows(self, msg_type: str) -> bool:
        allowed = self.manager.parent.allowed_message_types
        return not allowed or msg_type in allowed

    def attach(self, session_id: str, socket: Socket) -> Client:
        client = self.feed.attach(session_id, socket)
        if self.queue.turn is None:
            # As in stock, the statuses around a request tell a new client how things stand.
            self.line.send(Message.new("shell", "kernel_info_request", {}))
        elif self.queue.turn.attempt.started:
            self.feed.send(client, status_message("busy", None))
        return client

    def from_client(self, message: Message, client: Client) -> bool:
        """Gives whether it took the message. If not, the caller sends it on as stock would."""
        self.line.last_parent.saw_request(message)
        if message.channel == "control":
            self._watch_control(message)
        elif message.channel == "stdin":
            if message.parent_id in self._closed_prompts:
                return True
            if self._prompt and not message.parent.get("subshell_id"):
                self._send_answer(message)
                return True
        elif message.channel == "shell" and not message.header.get("subshell_id"):
            if message.type == "execute_request":
                self.submit(self._intake.take(message, client, self.sessions))
            else:
                self.queue.order.submit(message, client)
            return True
        return False

    def submit(self, request: Request) -> None:
        if request.execution:
            job = request.execution.job
            job.kernel_name, job.language = self.manager.kernel_name, self.language
        self.queue.submit(request)

    def answer(self, execution: Execution, value: str) -> None:
        if execution is not self.running or self._prompt is None:
            raise Conflict(f"The execution is not waiting for input: it is {execution.state}.")
        content = {"status": "ok", "value": value}
        self._send_answer(Message.new("stdin", "input_reply", content, self._prompt.header))

    def set_timeout(self, execution: Execution, timeout: float) -> None:
        """`timeout` counts from the cell's start; 0 lifts the deadline."""
        turn = self.queue.turn if execution is self.running else None
        if turn and turn.attempt.verdict:
            raise Conflict("It is too late to move the deadline: the cell was interrupted.")
        execution.timeout, execution.notice = capped(timeout, self._settings), None
        if turn:
            turn.deadline.update()
        self._ledger.tell(execution)

    def to_json(self) -> Json:
        life = self.life
        busy = self.queue.turn is not None
        reading = self.readings[-1] if self.readings and life.process else None
        return {
            "id": self.id,
            "name": self.manager.kernel_name,
            "language": self.language,
            "paths": [session["path"] for session in self.sessions],
            "sessions": self.sessions,
            "state": {"up": "busy" if busy else "idle", "gone": "dead"}.get(life.phase, life.phase),
            "alive": life.phase in ("starting", "up"),
            "busy": busy,
            "started_at": iso(life.started_at),
            "cause": life.cause,
            "pid": life.process.pid if life.process else None,
            "memory": reading and reading.memory,
            "memory_limit": reading and reading.limit,
            "memory_warning": bool(reading and reading.warning),
            "cpu": reading and reading.cpu,
            "samples": [{"cpu": each.cpu, "memory": each.memory} for each in self.readings],
        }

    def on_message(self, message: Message) -> None:
        message = self._without_traceback(message)
        held = self._faults.call("follow a cell", self._follow, message)
        if not held:
            recorded = None
            if message.channel == "iopub":
                recorded = self._faults.call("record output", self._record, message)
            self.feed.publish(*recorded or (message, Care.STOCK))
        self._faults.call("follow a cell", self.queue.other_work.hear, message)

    def on_fault(self, reason: str) -> None:
        self._faults.log.warning("Kernel %s: %s", self.id, reason)
        if self.queue.turn:
            self.queue.turn.recovery.on_fault(reason)

    def on_overrun(self) -> None:
        # The link's note in the output may itself end up in the gap between head and tail.
        if self.queue.turn:
            self.queue.turn.warn("Some output came too fast for the server, and is left out")

    def on_news(self, news: News) -> None:
        self._faults.call("follow a kernel", self.life.on_news, news)

    def _record(self, message: Message) -> tuple[Message, Care]:
        """Returns what websockets are to get of an IOPub message."""
        last_parent = self.line.last_parent
        if not last_parent.answers_query(message):
            return message, self._recorder.record(message)
        # A thread's output, which a page that loads has led astray.
        credited = last_parent.credited(message)
        care = self._recorder.record(credited)
        return (credited, care) if self._recorder.is_for_page(credited) else (message, Care.STOCK)

    def _follow(self, message: Message) -> bool:
        """Gives whether the message goes no further."""
        turn = self.queue.turn
        if turn and message.type == "debug_event":
            if (paused := _DEBUG_PAUSES.get(str(message.content.get("event")))) is not None:
                turn.pause(paused)
            return False
        if turn and not message.answers(turn.request.message):
            turn.make_way(message.channel)
            turn = None
        if message.channel == "stdin" and not message.parent.get("subshell_id"):
            self._prompt = message
            if turn:
                turn.prompt(message)
            return False
        if turn and turn.hear(message):
            return True
        if turn and message.type in ("comm_open", "comm_msg"):
            self.queue.order.cell_used_comm(message)
        if message.channel == "shell" or (status := message.status) == "idle":
            return any(map(message.answers, self._ended))
        if status == "busy" and not turn and self._is_outside_cell(message):
            self.queue.other_work.began(message.parent_id)
        return any(intercept(message) for intercept in self.interceptors)

    def _is_outside_cell(self, status: Message) -> bool:
        """Sent by a client with its own ZeroMQ sockets, such as `jupyter console --existing`."""
        parent = status.parent
        return parent.get("msg_type") == "execute_request" and not parent.get("subshell_id")

    def _without_traceback(self, message: Message) -> Message:
        if message.type not in ("error", "execute_reply"):
            return message
        kernels = self.manager.parent
        if kernels.allow_tracebacks or not ({"ename", "traceback"} & message.content.keys()):
            return message
        hidden = {
            "ename": "ExecutionError",
            "evalue": "Execution error",
            "traceback": [kernels.traceback_replacement_message],
        }
        return message.with_content({**message.content, **hidden})

    def _watch_control(self, message: Message) -> None:
        turn = self.queue.turn
        if message.type == "interrupt_request":
            self.queue.note_interrupt()
        elif message.type == "shutdown_request":
            cause = "The kernel was shut down"
            self.queue.abandon("interrupted", cause, cause)
        elif turn and message.content.get("command") in _DEBUG_RESUMES:
            turn.pause(False)

    def _send_answer(self, reply: Message) -> None:
        prompt, turn = self._prompt, self.queue.turn
        self._close_prompt()
        self.line.send(reply)
        if prompt and turn and prompt.answers(turn.request.message):
            turn.answer(str(reply.content.get("value", "")))

    def _close_prompt(self) -> None:
        prompt, self._prompt = self._prompt, None
        if prompt:
            self._closed_prompts.append(prompt.id)
            if asker := self.feed.asker_of(prompt):
                asker.retract(prompt)

    def _on_turn(self, turn: Turn, began: bool) -> None:
        client = turn.request.client
        if began:
            self._absences_at_start = client.absences if client and client.socket else -1
            self._pulse.start()
            if turn.execution:
                self.life.cause = None
                if self.life.process:
                    self.life.process.begin_cell()
        else:
            if not (turn.reply and turn.idle):
                self._ended.append(turn.request.message)
            self._close_prompt()
            self._pulse.stop()
            self._sync_widgets(attended=bool(client and client.absences == self._absences_at_start))
            # Where the kernel's `idle` was lost, Jupyter would say busy for good.
            self.manager.execution_state = "idle"
        self._on_change(self)

    def _sync_widgets(self, attended: bool) -> None:
        """A page tells the kernel what an Output widget captured. If it was away, Vigil does."""
        captured = self._recorder.router.take_captured()
        if not attended and self.life.phase == "up" and self.allows("comm_msg"):
            for comm_id, outputs in captured.items():
                data = {"method": "update", "state": {"outputs": outputs}, "buffer_paths": []}
                self.line.ask("comm_msg", {"comm_id": comm_id, "data": data})

    def _on_ready(self) -> None:
        if self.manager.execution_state == "starting":
            self.manager.execution_state = "idle"
        self.life.on_ready()

    def _on_phase(self) -> None:
        if self.life.phase == "starting":
            self._recorder.reset()
            self.readings.clear()
        elif self.life.phase == "gone":
            self._recorder.close()
        if self.life.phase != "up":
            self._close_prompt()
        self._on_change(self)
