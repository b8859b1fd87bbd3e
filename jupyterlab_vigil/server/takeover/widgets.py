"""A kernel's widget models in its keeper's checkpoint."""

from collections.abc import Mapping

from jupyterlab_vigil.core.widgets.mirror import WidgetMirror
from jupyterlab_vigil.core.widgets.snapshot import Snapshot

from .channel import KeeperChannel
from .snapshot import pack

WIDGET_PREFIX = "widget:"


class WidgetChanges:
    """The models as they were after one message, and how they differ from the keeper's."""

    def __init__(self, mirror: WidgetMirror, earlier: Mapping[str, Snapshot]) -> None:
        self.models = mirror.snapshots()
        self._is_complete = mirror.is_complete
        self._earlier = earlier
        self._entries: dict[str, bytes | None] = {}

    def encode(self) -> None:
        """Encodes the models that have changed. Call it in a worker thread."""
        self._entries = dict.fromkeys(self._earlier.keys() - self.models.keys())
        for model_id, model in self.models.items():
            if self._earlier.get(model_id) is not model:
                self._entries[model_id] = model.to_checkpoint()

    def stage(self, channel: KeeperChannel) -> None:
        channel.stage("widgets", pack({"is_complete": self._is_complete}))
        for model_id, entry in self._entries.items():
            channel.stage(WIDGET_PREFIX + model_id, entry)
