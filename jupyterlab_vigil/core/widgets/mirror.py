"""The reducer: comm messages of both directions in, a kernel's widget models out."""

import time
from collections import OrderedDict
from collections.abc import Mapping
from typing import NamedTuple

from ..bounded import BoundedDict
from ..emitter import Emitter
from ..messages import Message
from ..outputs.area import OutputArea
from ..outputs.limits import FLOOD_SIZE, MAX_SIZE
from ..values import Json, as_count, as_dict, as_text
from .model import WidgetModel
from .snapshot import Snapshot, state_from_checkpoint
from .state import WIDGET_TARGET, WidgetState

_DEFAULT_SIZE = 32 * 2**20
_MAX_CLOSING = 10_000


class WidgetChange(NamedTuple):
    """What a kernel's message did to a model."""

    model: WidgetModel
    #: `open`, `close`, or the message's method, such as `update`, `echo_update` or `custom`.
    kind: str
    #: What each value that it set had been before.
    previous: Json


class WidgetMirror:
    """Holds the models of one kernel, up to `max_size` bytes. Past that, the stalest go."""

    def __init__(self, max_size: int | None, output_limit: int | None) -> None:
        self.models: OrderedDict[str, WidgetModel] = OrderedDict()
        #: Whether it has every model of the kernel. None until the kernel has run code.
        self.is_complete: bool | None = None
        self.size = 0
        #: Grows with each change.
        self.version = 0
        self.changed: Emitter[[]] = Emitter()
        self.closed: Emitter[[WidgetModel]] = Emitter()
        #: An Output widget has taken this message, or the kernel has echoed a page's outputs.
        self.outputs_changed: Emitter[[WidgetModel, Message]] = Emitter()
        self.overflowed: Emitter[[]] = Emitter()
        #: The models are about to go, with their process.
        self.resetting: Emitter[[]] = Emitter()
        self._set_size, self._set_output_limit = max_size, output_limit
        #: Its state is to be saved where no page has a copy, so the default bounds are wider.
        self.is_only_copy = False
        #: Output widgets that capture a request's output. The last one for a request wins.
        self._capturing: dict[WidgetModel, str] = {}
        #: By message id, the comms whose closing the kernel has yet to come to.
        self._closing: BoundedDict[str | None, str] = BoundedDict(_MAX_CLOSING)

    @property
    def max_size(self) -> int:
        default = MAX_SIZE if self.is_only_copy else _DEFAULT_SIZE
        return default if self._set_size is None else self._set_size

    @property
    def _output_limit(self) -> int:
        """The text that an Output widget keeps: less than would get its model dropped."""
        return self._set_output_limit or max(self.max_size * 3 // 4, FLOOD_SIZE)

    def reset(self) -> None:
        self.resetting.emit()
        self.models, self._capturing = OrderedDict(), {}
        self._closing.clear()
        self.is_complete, self.size, self.is_only_copy = None, 0, False

    def snapshots(self) -> dict[str, Snapshot]:
        return {model_id: model.snapshot() for model_id, model in self.models.items()}

    def resume(self, entries: Mapping[str, Json], is_complete: bool | None) -> None:
        """Rebuilds the models from what `Snapshot.to_checkpoint` gave under an earlier host."""
        # What the earlier host held must fit, whichever bound it had.
        self.is_complete, self.is_only_copy = is_complete, True
        for model_id, entry in sorted(entries.items(), key=lambda pair: pair[1]["changed_at"]):
            self._open(model_id, state_from_checkpoint(entry)).touch(entry["changed_at"])
        self.is_only_copy = self.size > _DEFAULT_SIZE
        self._link_boxes()

    def from_kernel(self, message: Message) -> WidgetChange | None:
        """Applies any IOPub message but an output. Returns None unless it is a widget's."""
        kind, content = message.type, message.content
        if kind == "status" and (closing := self._closing.pop(message.parent_id, None)):
            self._close(closing)
        elif kind == "execute_input" and self.is_complete is None:
            # A kernel that has run cells before may have widgets that no message told of.
            self.is_complete = (as_count(content.get("execution_count")) or 0) <= 1
        if not kind.startswith("comm_"):
            return None
        comm_id, data = as_text(content.get("comm_id")) or "", as_dict(content.get("data"))
        if kind == "comm_open" and content.get("target_name") == WIDGET_TARGET:
            state = WidgetState.from_message(data, message.buffers)
            return WidgetChange(self._open(comm_id, state), "open", dict.fromkeys(state.values))
        model, method = self.models.get(comm_id), str(data.get("method"))
        if model is None:
            self._on_unknown_comm(method, data, message)
            return None
        if kind == "comm_close":
            self._close(comm_id)
            return WidgetChange(model, "close", {})
        previous = {}
        if method in ("update", "echo_update"):
            previous = self._update(model, message, data, is_from_page=method != "update")
        if method == "echo_update" and model.area and "outputs" in as_dict(data.get("state")):
            self.outputs_changed.emit(model, message)
        return WidgetChange(model, method, previous)

    def from_client(self, message: Message) -> None:
        """Applies a client's comm message at once, though a busy kernel takes it only later."""
        content = message.content
        comm_id, data = as_text(content.get("comm_id")) or "", as_dict(content.get("data"))
        model = self.models.get(comm_id)
        if message.type == "comm_open" and content.get("target_name") == WIDGET_TARGET:
            self._open(comm_id, WidgetState.from_message(data, message.buffers))
        elif model and message.type == "comm_msg" and data.get("method") == "update":
            self._update(model, message, data, is_from_page=True)
        elif model and message.type == "comm_close":
            # A page with no widget manager closes every comm, while the cell goes on using it.
            self._closing[message.id] = comm_id

    def capture(self, message: Message) -> str | None:
        """Returns the id of the Output widget that took this output, if one did."""
        if not self._capturing or message.type == "update_display_data":
            return None
        for model, request_id in reversed(self._capturing.items()):
            if request_id == message.parent_id and model.area:
                before = model.size
                model.area.add(message.type, message.content, len(message.frames[3]))
                model.touch(time.time())
                self._account(model, before)
                self.outputs_changed.emit(model, message)
                return model.id
        return None

    def _open(self, model_id: str, state: WidgetState) -> WidgetModel:
        self._remove(model_id)
        is_output = state.values.get("_model_name") == "OutputModel"
        model = WidgetModel(model_id, OutputArea(self._output_limit) if is_output else None)
        self.models[model_id] = model
        self._apply(model, state, 0)
        return model

    def _update(self, model: WidgetModel, message: Message, data: Json, is_from_page: bool) -> Json:
        update = WidgetState.from_message(data, message.buffers)
        if is_from_page and model.area:
            # A page reports what it has captured, which lags behind what the mirror has.
            update.values = {key: each for key, each in update.values.items() if key != "outputs"}
        previous = {name: model.values.get(name) for name in update.values}
        self._apply(model, update, len(message.frames[3]))
        return previous

    def _apply(self, model: WidgetModel, update: WidgetState, message_size: int) -> None:
        before = model.size
        model.apply(update, message_size, time.time())
        if model.area and "msg_id" in update.values:
            self._capturing.pop(model, None)
            if request_id := as_text(update.values["msg_id"]):
                self._capturing[model] = request_id
        if "children" in update.values:
            self._link_children(model)
        self._account(model, before)

    def _link_boxes(self) -> None:
        for model in self.models.values():
            self._link_children(model)

    def _link_children(self, box: WidgetModel) -> None:
        for child in filter(None, map(self.models.get, box.child_ids)):
            child.box_id = box.id

    def _account(self, model: WidgetModel, size_before: int) -> None:
        self.size += model.size - size_before
        self.models.move_to_end(model.id)
        if self.size > self.max_size:
            if model.size > self.max_size:
                self._remove(model.id)
            while self.size > self.max_size:
                self._remove(next(iter(self.models)))
            self.is_complete = False
            self.overflowed.emit()
        self.version += 1
        self.changed.emit()

    def _close(self, model_id: str) -> None:
        if model := self._remove(model_id):
            self.closed.emit(model)
            self.changed.emit()

    def _remove(self, model_id: str) -> WidgetModel | None:
        if model := self.models.pop(model_id, None):
            self.size -= model.size
            self.version += 1
            self._capturing.pop(model, None)
        return model

    def _on_unknown_comm(self, method: str, data: Json, message: Message) -> None:
        if method == "update" and "buffer_paths" in data:
            self.is_complete = False
        elif method == "update_states" and not self.is_complete:
            self._adopt_states(data, message)

    def _adopt_states(self, data: Json, message: Message) -> None:
        """Fills the mirror's gaps from `update_states`, in which the kernel lists every model."""
        if message.size > self.max_size:
            return
        states = {
            model_id: WidgetState(as_dict(as_dict(entry).get("state")))
            for model_id, entry in as_dict(data.get("states")).items()
        }
        for path, content in WidgetState.from_message(data, message.buffers).buffers:
            if len(path) > 2 and (state := states.get(str(path[0]))):
                state.buffers.append((path[2:], content))
        self.is_complete = True
        for model_id in self.models.keys() - states.keys():
            self._remove(model_id)
        for model_id in states.keys() - self.models.keys():
            self._open(model_id, states[model_id])
        self._link_boxes()
