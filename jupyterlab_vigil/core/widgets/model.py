"""One widget, as the mirror holds it."""

from ..outputs.area import OutputArea
from ..values import Json, as_dict
from .snapshot import Snapshot
from .state import REFERENCE_PREFIX, WidgetState

#: What a model, and each of its values, counts for beside its text and buffers.
_MODEL_SIZE, _VALUE_SIZE = 500, 40
_SMALL_TEXT = 40
_CORE_MODULES = ("@jupyter-widgets/base", "@jupyter-widgets/controls", "@jupyter-widgets/output")


class WidgetModel:
    """A widget's latest values. An Output widget has its outputs in `area`."""

    __slots__ = ("_sizes", "_snapshot", "area", "box_id", "changed_at", "id", "size", "state")

    def __init__(self, model_id: str, area: OutputArea | None) -> None:
        self.id = model_id
        self.area = area
        self.state = WidgetState()
        #: The box that last named it as a child.
        self.box_id: str | None = None
        self.changed_at = 0.0
        #: In bytes, roughly.
        self.size = 0
        self._sizes: dict[str, int] = {}
        self._snapshot: Snapshot | None = None

    @property
    def values(self) -> Json:
        return self.state.values

    @property
    def name(self) -> str:
        return str(self.values.get("_model_name"))

    @property
    def is_ipywidgets_own(self) -> bool:
        return self.values.get("_model_module") in _CORE_MODULES

    @property
    def child_ids(self) -> list[str]:
        children = self.values.get("children")
        listed = children if isinstance(children, list) else []
        return [str(child).removeprefix(REFERENCE_PREFIX) for child in listed]

    def apply(self, update: WidgetState, message_size: int, now: float) -> None:
        self.state.apply(update)
        self._measure(update, message_size)
        if self.area and isinstance(outputs := update.values.get("outputs"), list):
            self.values["outputs"] = []
            self._sizes.pop("outputs", None)
            self.area.clear()
            for output in map(as_dict, outputs):
                self.area.add(str(output.get("output_type")), output, len(str(output)))
        self.touch(now)

    def touch(self, now: float) -> None:
        self.changed_at, self._snapshot = now, None
        large = sum(self._sizes.values()) + (self.area.size if self.area else 0)
        self.size = _MODEL_SIZE + _VALUE_SIZE * len(self.values) + large

    def snapshot(self) -> Snapshot:
        if self._snapshot is None:
            outputs = {"outputs": self.area.to_json()} if self.area else {}
            values = {**self.values, **outputs}
            self._snapshot = Snapshot(values, self.state.buffers, self.changed_at)
        return self._snapshot

    def _measure(self, update: WidgetState, message_size: int) -> None:
        sizes, nested = self._sizes, []
        for name in update.names if sizes else ():
            sizes.pop(name, None)
        for name, value in update.values.items():
            if isinstance(value, str) and len(value) > _SMALL_TEXT:
                sizes[name] = len(value)
            elif isinstance(value, list | dict) and value:
                nested.append(name)
        for name in nested:
            # The message's size saves a walk through what may be a large value.
            is_alone = len(update.values) == 1 and message_size
            sizes[name] = message_size if is_alone else len(str(update.values[name]))
        for path, content in update.buffers:
            sizes[str(path[0])] = sizes.get(str(path[0]), 0) + len(content)
