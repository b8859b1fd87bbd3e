"""One card: its props, the history of its numbers, and their bounds."""

import base64
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeGuard

from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.core.values import Json

MAX_SIZE = 1_000_000
MAX_POINTS = 1000
MAX_SERIES = 32


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


class Series:
    """The values of one prop. When full it drops every other point, so the whole run shows."""

    def __init__(self) -> None:
        self.points: list[tuple[float, float]] = []
        self._stride = 1
        self._seen = 0

    def add(self, n: float, value: float) -> None:
        # The latest point always shows, but stays only if it falls on the stride.
        if self._seen and (self._seen - 1) % self._stride:
            self.points.pop()
        if len(self.points) >= MAX_POINTS:
            self.points = self.points[::2]
            self._stride *= 2
        self.points.append((n, value))
        self._seen += 1


@dataclass(eq=False)
class StoredCard:
    """A card as the server keeps it."""

    id: str
    job_id: str
    execution_id: str
    name: str
    #: Among the cards of its job, from 0.
    place: int
    props: Json = field(default_factory=dict)
    buffers: list[bytes] = field(default_factory=list)
    revision: int = 0
    history: dict[str, Series] = field(default_factory=dict)
    _sizes: dict[str, int] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """About as many bytes as it takes in the journal."""
        points = sum(len(series.points) for series in self.history.values())
        return sum(self._sizes.values()) + sum(map(len, self.buffers)) + 32 * points

    def update(self, props: object, buffers: Sequence[bytes]) -> None:
        """Merges props, and adds numbers to their series. If it refuses, nothing changes."""
        if not isinstance(props, dict):
            raise Refusal(f"The props of card {self.name!r} must be a JSON object.")
        try:
            sizes = {key: len(json.dumps([key, props[key]], allow_nan=False)) for key in props}
        except (ValueError, RecursionError):
            raise Refusal(f"The props of card {self.name!r} are not plain JSON.") from None
        sizes = self._sizes | sizes
        kept = list(buffers) or self.buffers
        size = sum(sizes.values()) + sum(len(each) + 4 for each in kept)
        if size > MAX_SIZE:
            raise Refusal(
                f"Card {self.name!r} would take {size:,} bytes; the limit is {MAX_SIZE:,}."
            )
        # A new dict, since another thread may be encoding the old one.
        self.props = self.props | props
        self.buffers, self._sizes = kept, sizes
        self.revision += 1
        step = props.get("step")
        for key, value in props.items():
            has_room = key in self.history or len(self.history) < MAX_SERIES
            if key != "step" and is_number(value) and has_room:
                series = self.history.setdefault(key, Series())
                series.add(step if is_number(step) else self._next_step(series), value)

    def _next_step(self, series: Series) -> float:
        """Returns the step for an update that gives none: after the last one, or the revision."""
        last = self.props.get("step")
        if not is_number(last):
            return self.revision
        return max(last, series.points[-1][0] + 1) if series.points else last

    @classmethod
    def from_json(cls, body: Json, job_id: str, place: int) -> "StoredCard":
        card = cls(body["id"], job_id, body["execution_id"], body["name"], place)
        card.update(body["props"], [base64.b64decode(each) for each in body["buffers"]])
        card.revision, card.history = body["revision"], {}
        for key, points in body["history"].items():
            series = card.history[key] = Series()
            for n, value in points:
                series.add(n, value)
        return card

    def to_json(self) -> Json:
        return {
            "id": self.id,
            "execution_id": self.execution_id,
            "name": self.name,
            "props": self.props,
            "revision": self.revision,
            "history": {key: list(series.points) for key, series in self.history.items()},
            "buffers": [base64.b64encode(each).decode() for each in self.buffers],
        }
