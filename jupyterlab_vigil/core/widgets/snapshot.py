"""A model at one moment. It never changes, so threads may read it and its JSON is made once."""

import base64
import json
import re
from collections.abc import Mapping
from functools import cached_property

from ..values import Json
from .state import Buffer, WidgetState

_REFERENCE = re.compile(r'"(?:IPY_MODEL_|model_id":")([^"\\]+)"')
_IDENTITY = ("model_name", "model_module", "model_module_version")


def _pack(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def references_in(value: object) -> list[str]:
    """Returns the ids of the models that a value names, as children or as views in outputs."""
    return _REFERENCE.findall(_pack(value))


class Snapshot:
    """The values and buffers of one model, and when they last changed."""

    def __init__(self, values: Json, buffers: list[Buffer], changed_at: float) -> None:
        self.values = values
        self.buffers = buffers
        self.changed_at = changed_at

    @cached_property
    def packed(self) -> str:
        """A model without its buffers, as `update_states` has it."""
        return _pack(self._entry(self.values))

    @cached_property
    def references(self) -> list[str]:
        return _REFERENCE.findall(self.packed)

    def to_saved(self) -> Json:
        """Returns the model as a notebook's metadata has it, without a password box's text."""
        is_secret = self.values.get("_model_name") == "PasswordModel"
        entry = self._entry({**self.values, "value": ""} if is_secret else self.values)
        return {**entry, "buffers": self._encoded_buffers()} if self.buffers else entry

    def to_checkpoint(self) -> bytes:
        rest = _pack({"buffers": self._encoded_buffers(), "changed_at": self.changed_at})
        return f"{self.packed[:-1]},{rest[1:]}".encode()

    def _entry(self, values: Json) -> Json:
        return {**{name: values.get(f"_{name}") for name in _IDENTITY}, "state": values}

    def _encoded_buffers(self) -> list[Json]:
        return [
            {"data": base64.b64encode(content).decode(), "encoding": "base64", "path": path}
            for path, content in self.buffers
        ]


def state_from_checkpoint(entry: Json) -> WidgetState:
    buffers = [(each["path"], base64.b64decode(each["data"])) for each in entry["buffers"]]
    return WidgetState(entry["state"], buffers)


def states_message(comm_id: str, models: Mapping[str, Snapshot]) -> tuple[bytes, list[bytes]]:
    """Returns the content and the buffers of a kernel's answer to `request_states`."""
    buffers = [
        ([model_id, "state", *path], content)
        for model_id, model in models.items()
        for path, content in model.buffers
    ]
    states = ",".join(f"{_pack(model_id)}:{model.packed}" for model_id, model in models.items())
    paths = _pack([path for path, _ in buffers])
    data = f'{{"method":"update_states","buffer_paths":{paths},"states":{{{states}}}}}'
    content = f'{{"comm_id":{_pack(comm_id)},"data":{data}}}'
    return content.encode(), [each for _, each in buffers]
