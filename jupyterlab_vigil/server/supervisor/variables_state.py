"""How a kernel process's variables stand with their snapshot. `server/variables/` keeps it up."""

from dataclasses import asdict, dataclass, field

from jupyterlab_vigil.core.reports import VariablesActivity, VariablesOutcome, VariablesReport
from jupyterlab_vigil.core.values import Json, iso


@dataclass
class VariablesState:
    """All but `activity` and `outcome` is of the present process. Times are seconds."""

    is_supported: bool = False
    #: How long its cells have run, and how much of that came after the last save.
    computed: float = 0
    unsaved: float = 0
    #: The ids of the snapshot that its saves replace, and of the one that was restored into it.
    snapshot: str | None = None
    restored: str | None = None
    #: The times, from and to, in which the cells ran whose variables it has from earlier processes.
    spans: list[list[float]] = field(default_factory=list)
    #: The variables at which a save has stalled, each with that reason.
    stalled: dict[str, str] = field(default_factory=dict)
    #: The answers to its password prompts, which a save must leave out.
    passwords: list[str] = field(default_factory=list)
    activity: VariablesActivity | None = None
    outcome: VariablesOutcome | None = None

    def reset(self) -> None:
        """Starts over for a new process. The activity of a restart that keeps them goes on."""
        vars(self).update(vars(VariablesState(activity=self.activity)))

    def checkpoint(self) -> Json:
        return {**asdict(self), "activity": None, "outcome": None}

    def resume(self, checkpoint: Json) -> None:
        vars(self).update({key: checkpoint[key] for key in vars(self).keys() & checkpoint.keys()})

    def to_json(self) -> VariablesReport | None:
        if not (self.is_supported or self.activity or self.outcome):
            return None
        return {
            "computed": int(self.computed),
            "unsaved": int(self.unsaved),
            "snapshots": [each for each in (self.snapshot, self.restored) if each],
            "restored_spans": [[iso(each) for each in span] for span in self.spans],
            "activity": self.activity,
            "outcome": self.outcome,
        }
