"""A widget's values and binary buffers, in the form that its messages give them."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..values import Json, as_dict

WIDGET_TARGET = "jupyter.widget"
CONTROL_TARGET = "jupyter.widget.control"
VIEW_TYPE = "application/vnd.jupyter.widget-view+json"
REFERENCE_PREFIX = "IPY_MODEL_"

#: Where it belongs among the values, starting with a value's name, and its bytes.
Buffer = tuple[list[str | int], bytes]


@dataclass(slots=True)
class WidgetState:
    """All of a widget's values, or the ones that an update sets."""

    values: Json = field(default_factory=dict)
    buffers: list[Buffer] = field(default_factory=list)

    @classmethod
    def from_message(cls, data: Json, buffers: Sequence[bytes]) -> "WidgetState":
        paths = data.get("buffer_paths")
        pairs = zip(paths, buffers, strict=False) if buffers and isinstance(paths, list) else ()
        valid = [(p, b) for p, b in pairs if isinstance(p, list) and p and isinstance(p[0], str)]
        return cls(as_dict(data.get("state")), valid)

    @property
    def names(self) -> list[str]:
        """The names of its values, with those that are one buffer and so missing from `values`."""
        return list(dict.fromkeys([*self.values, *(str(path[0]) for path, _ in self.buffers)]))

    def apply(self, update: "WidgetState") -> None:
        if self.buffers or update.buffers:
            replaced = set(update.names)
            kept = [each for each in self.buffers if each[0][0] not in replaced]
            self.buffers = kept + update.buffers
            for name in replaced - update.values.keys():
                self.values.pop(name, None)
        for name, value in update.values.items():
            # Thousands of models share a few dozen names.
            self.values[sys.intern(name)] = value

    def as_update(self) -> tuple[Json, list[bytes]]:
        """Returns the `data` and the buffers of a comm message that sets these values."""
        paths = [path for path, _ in self.buffers]
        data = {"method": "update", "state": self.values, "buffer_paths": paths}
        return data, [content for _, content in self.buffers]


def viewed_model(output: Json) -> str | None:
    """Returns the id of the widget that an output, or a display message's content, shows."""
    model_id = as_dict(as_dict(output.get("data")).get(VIEW_TYPE)).get("model_id")
    return model_id if isinstance(model_id, str) else None
