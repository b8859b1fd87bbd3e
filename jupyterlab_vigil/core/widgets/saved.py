"""Widget state as a notebook holds it, in `metadata.widgets`. It may be large: use a thread."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from ..values import Json, as_dict
from .snapshot import Snapshot, references_in
from .state import viewed_model

STATE_TYPE = "application/vnd.jupyter.widget-state+json"


@dataclass(frozen=True)
class JobWidgets:
    """What a job has of its widgets, until it has ended and the journal has them."""

    #: Words for each widget that it showed, by model id. None if that was closed.
    summaries: Mapping[str, str | None] = field(default_factory=dict)
    #: All of its kernel's models. None if the job saves none, or they are in the journal.
    models: Mapping[str, Snapshot] | None = None
    shown: Iterable[str] = ()
    since: float = 0

    def saved_models(self) -> Json:
        """Returns the models that the job made, changed or showed, with all that they need."""
        models = self.models or {}
        touched = [key for key, model in models.items() if model.changed_at >= self.since]
        links = [key for key, model in models.items() if _is_link(model.values)]
        kept = _needed([*self.shown, *touched], links, models, lambda key: models[key].references)
        return {key: model.to_saved() for key, model in models.items() if key in kept}


def views_in(cells: Iterable[Json]) -> list[str]:
    outputs = (output for cell in cells for output in cell.get("outputs") or ())
    return list(filter(None, map(viewed_model, map(as_dict, outputs))))


def merged_metadata(widgets: object, new: Json, other_views: list[str]) -> Json:
    """Returns `metadata.widgets` with `new`, and of what it had, all that `other_views` need."""
    models = {**as_dict(as_dict(as_dict(widgets).get(STATE_TYPE)).get("state")), **new}
    links = [key for key, model in models.items() if _is_link(as_dict(as_dict(model).get("state")))]
    kept = _needed(other_views, links, models, lambda key: references_in(models[key])) | new.keys()
    rest = {key: value for key, value in as_dict(widgets).items() if key != STATE_TYPE}
    state = {key: model for key, model in models.items() if key in kept}
    saved = {"state": state, "version_major": 2, "version_minor": 0}
    return {**rest, STATE_TYPE: saved} if state else rest


def _is_link(values: Json) -> bool:
    """Whether a model is a link: it joins two widgets, and neither of them names it."""
    return "source" in values and "target" in values and not values.get("_view_name")


def _needed(
    roots: list[str],
    links: list[str],
    models: Mapping[str, object],
    references: Callable[[str], list[str]],
) -> set[str]:
    found: set[str] = set()
    waiting = list(roots)
    while waiting:
        while waiting:
            if (key := waiting.pop()) in models and key not in found:
                found.add(key)
                waiting += references(key)
        waiting = [
            link for link in links if link not in found and found.intersection(references(link))
        ]
    return found
