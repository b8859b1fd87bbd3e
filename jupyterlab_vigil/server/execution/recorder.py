"""Turns one kernel's messages into the outputs, logs and progress of its executions."""

import math
import time
from collections import deque
from weakref import WeakKeyDictionary

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.outputs.area import OUTPUT_TYPES, OutputArea
from jupyterlab_vigil.core.outputs.limits import FloodMeter, Pace
from jupyterlab_vigil.core.outputs.routing import OutputRouter
from jupyterlab_vigil.core.progress import ProgressReader
from jupyterlab_vigil.core.records import Execution
from jupyterlab_vigil.core.reports import PromptReport
from jupyterlab_vigil.core.values import OVERRUN_SIZE, Json, as_count, as_dict, as_text
from jupyterlab_vigil.core.widgets.mirror import WidgetMirror
from jupyterlab_vigil.core.widgets.state import viewed_model

from ..jobs.store import JobStore
from ..settings import Settings
from ..transport.coalescing import Delivery
from ..transport.parents import COMM_WARNINGS
from .widget_delivery import WidgetDeliveries

#: Ended executions stay open to late output, up to so many of them, with so many outputs in all...
_MAX_OPEN, _MAX_OPEN_OUTPUTS = 500, 50_000
#: ...and this many more stay open to updates of their displays, which wait in the journal.
_MAX_WITH_DISPLAYS = 10_000

_MAX_OWN_OUTPUTS = 20
#: Of what Output widgets took of one cell: how many widgets, and the characters of each.
_MAX_CAPTURES, _MAX_CAPTURE = 20, 100_000

_HIDDEN_ANSWER = "········"


def add_output(store: JobStore, execution: Execution, msg_type: str, content: Json) -> None:
    """Adds an output of Vigil's own, which no kernel sent."""
    if execution.area:
        execution.area.add(msg_type, content, len(str(content)))
        execution.cursor += 1
        execution.own_outputs.append((execution.cursor, msg_type, content))
        del execution.own_outputs[:-_MAX_OWN_OUTPUTS]
        if msg_type == "stream":
            store.journal.log(execution, content["text"])
        store.note_output(execution)


def _count_outputs(execution: Execution) -> int:
    return len(execution.area.items) if execution.area else 0


class OutputRecorder:
    """Applies each IOPub message to the execution that it belongs to, running or lately ended."""

    def __init__(self, store: JobStore, settings: Settings) -> None:
        self.widgets = WidgetMirror(settings.max_widget_size, settings.max_output_size)
        #: An execution's outputs show the widget with this id.
        self.widget_shown: Emitter[[Execution, str]] = Emitter()
        self._store = store
        self._limit = settings.max_output_size
        self._rate_limit = settings.rate_limit if self._limit is None else None
        self._meters: WeakKeyDictionary[Execution, FloodMeter] = WeakKeyDictionary()
        self._with_displays: deque[Execution] = deque()
        self._deliveries = WidgetDeliveries()
        self._open: dict[str | None, Execution] = {}
        self._owners: WeakKeyDictionary[OutputArea, str] = WeakKeyDictionary()
        #: Vigil's own outputs that an earlier host did not get into the journal.
        self._to_replay: dict[Execution, list[tuple[int, str, Json]]] = {}
        self.reset()

    def reset(self) -> None:
        """Forgets the displays and widgets of the last process."""
        self.router = OutputRouter()
        while self._with_displays:
            self._store.journal.release(self._with_displays.pop())
        self.widgets.reset()

    def close(self) -> None:
        for execution in self._open.values():
            self._store.journal.release(execution)
        self._open = {}
        self.reset()

    def admit(self, execution: Execution) -> None:
        execution.area = OutputArea(self._limit)
        self._owners[execution.area] = execution.id

    def resume(self, execution: Execution, was_sent: bool) -> None:
        """Takes up an execution of an earlier host, whose area has what the journal had."""
        area, own = execution.area, execution.own_outputs
        assert area is not None
        self._owners[area] = execution.id
        execution.own_outputs = [each for each in own if each[0] <= execution.cursor]
        self._to_replay[execution] = own[len(execution.own_outputs) :]
        for item in area.items:
            if item.display_id:
                self.router.add_display(item.display_id, area, item)
            self._note_view(execution, item.fields)
        if was_sent:
            self._keep_open(execution)
            execution.progress_reader = ProgressReader(sees_all=False) if execution.active else None

    def finish_replay(self) -> None:
        for execution in self._to_replay:
            self._replay_own_outputs(execution, math.inf)
            if not execution.active:
                self.end(execution)
        self._to_replay = {}

    def _replay_own_outputs(self, execution: Execution, before: float) -> None:
        outputs = self._to_replay.get(execution, [])
        while outputs and outputs[0][0] < before:
            _, msg_type, content = outputs.pop(0)
            add_output(self._store, execution, msg_type, content)

    def begin(self, request_id: str, execution: Execution | None) -> None:
        # A client may use an id again.
        if earlier := self._open.pop(request_id, None):
            self._store.journal.release(earlier)
        if execution is None:
            return
        count = sum(map(_count_outputs, self._open.values()))
        while len(self._open) >= _MAX_OPEN or count > _MAX_OPEN_OUTPUTS:
            oldest = self._open.pop(next(iter(self._open)))
            count -= _count_outputs(oldest)
            self._retire(oldest)
        self._keep_open(execution)
        execution.progress_reader = ProgressReader()

    def end(self, execution: Execution) -> None:
        execution.progress_reader = None
        if execution.area:
            execution.area.end_flood()
        if self._open.get(execution.request_id) is not execution:
            self._store.journal.release(execution)

    def note_overrun(self, execution: Execution) -> None:
        """Notes that the link has dropped at least one large message of this execution."""
        if execution.area:
            execution.area.note_lost(OVERRUN_SIZE)

    def is_for_page(self, message: Message) -> bool:
        execution = self._open.get(message.parent_id)
        return execution is not None and execution.page is not None

    def record(self, message: Message, position: int) -> Delivery:
        """Records a message, unless the journal has it already. Returns how to deliver it."""
        execution = self._open.get(message.parent_id)
        reader = execution.progress_reader if execution else None
        if message.type in OUTPUT_TYPES:
            if execution and position:
                if position <= execution.cursor:
                    # Widgets come from the keeper's checkpoint, which the journal can be ahead of.
                    self.widgets.capture(message)
                    return Delivery.WITHHELD
                self._replay_own_outputs(execution, position)
                execution.cursor = position
            delivery = self._record_output(message, execution)
            has_moved = reader and reader.feed(message.type, message.content, time.time())
        elif change := self.widgets.from_kernel(message):
            delivery = self._deliveries.of(change)
            has_moved = reader and reader.feed_widget(change, self.widgets.models, time.time())
            if execution and has_moved:
                # To a person, a widget's bar that moves is output.
                execution.last_output_at = time.time()
        else:
            if execution and message.type == "execute_input":
                self._count(execution, message.content)
            return Delivery.STOCK
        if execution and has_moved:
            self._store.publish_soon(execution)
        return delivery

    def record_reply(self, execution: Execution, content: Json) -> None:
        self._count(execution, content)
        payload = content.get("payload")
        if content.get("status") == "ok" and isinstance(payload, list):
            # The help that `name?` returns. JupyterLab shows the first page only.
            for page in [each for each in payload if as_dict(each).get("source") == "page"][:1]:
                add_output(self._store, execution, "display_data", {"data": page.get("data")})

    def record_answer(self, execution: Execution, prompt: PromptReport, value: str) -> None:
        shown = _HIDDEN_ANSWER if prompt["password"] else value
        content = {"name": "stdin", "text": f"{prompt['text']} {shown}\n"}
        add_output(self._store, execution, "stream", content)

    def _keep_open(self, execution: Execution) -> None:
        self._open[execution.request_id] = execution
        self.widgets.is_only_copy |= execution.job.origin == "api" and execution.job.saves_widgets

    def _retire(self, execution: Execution) -> None:
        """Frees an old execution's outputs from memory. Its displays can still be updated."""
        journal, area = self._store.journal, execution.area
        if not (area and area.displays):
            journal.release(execution)
            return
        area.max_loaded = 0
        journal.save(execution)
        self._with_displays.append(execution)
        if len(self._with_displays) > _MAX_WITH_DISPLAYS:
            journal.release(self._with_displays.popleft())

    def _pace(self, execution: Execution, message: Message, text: str) -> Pace:
        """Rates an output against Jupyter's limit, which does not apply to `POST jobs`."""
        if self._rate_limit is None or execution.job.origin == "api":
            return Pace.CALM
        if (meter := self._meters.get(execution)) is None:
            meter = self._meters[execution] = FloodMeter(self._rate_limit)
        return meter.pace(len(text), message.sent_at or time.time())

    def _note_view(self, execution: Execution, output: Json) -> None:
        if "data" in output and (model_id := viewed_model(output)):
            self.widget_shown.emit(execution, model_id)

    def _keep_capture(self, execution: Execution, model_id: str, message: Message) -> None:
        """Keeps what an Output widget took, for the command and agents, which show no widgets."""
        captures = execution.captures
        if execution.job.origin == "api":
            if model_id not in captures:
                captures[model_id] = OutputArea(_MAX_CAPTURE)
            if len(captures) > _MAX_CAPTURES:
                del captures[next(iter(captures))]
            captures[model_id].add(message.type, message.content, len(message.frames[3]))
            execution.captured = True
        self._store.publish_soon(execution)

    def _count(self, execution: Execution, content: Json) -> None:
        count = as_count(content.get("execution_count"))
        if count is not None and count != execution.execution_count:
            execution.execution_count = count
            self._store.note_output(execution)

    def _record_output(self, message: Message, execution: Execution | None) -> Delivery:
        if message.content.get("name") == "stderr" and b"No such comm" in message.frames[3]:
            rest = COMM_WARNINGS.sub("", as_text(message.content.get("text")) or "")
            if not rest:
                return Delivery.STOCK
            message = message.with_content({**message.content, "text": rest})
        own = execution.area if execution else None
        captured = self.widgets.capture(message)
        is_headless = execution is not None and execution.job.origin == "api"
        text = (message.type == "stream" and as_text(message.content.get("text"))) or ""
        pace = self._pace(execution, message, text) if execution and own else Pace.CALM
        if execution and own and text:
            self._store.journal.log(execution, text)
        for area in self.router.route(message, None if captured else own, is_headless, pace):
            owner = execution if area is own else self._store.executions.get(self._owners[area])
            if owner:
                self._store.note_output(owner)
        if execution is None or own is None:
            return Delivery.STOCK
        execution.last_output_at = time.time()
        if captured:
            self._keep_capture(execution, captured, message)
        else:
            self._note_view(execution, message.content)
        if captured or execution.page is None:
            return Delivery.STOCK
        # An update may be for a display in another cell.
        withheld = own.shortened and message.type != "update_display_data"
        return Delivery.WITHHELD if withheld else Delivery.BOUNDED
