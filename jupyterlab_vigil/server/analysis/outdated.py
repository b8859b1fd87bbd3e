"""The rule for outdated output. Pages and agents both go by it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from jupyterlab_vigil.core.reports import OutdatedReport

from .names import Binding, Names


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    """An execution that has started, with the names in its code."""

    id: str
    job_id: str
    kernel_id: str
    #: The same for the runs of one cell.
    cell: str
    count: int | None
    is_done: bool
    names: Names

    @property
    def sets(self) -> dict[str, Binding]:
        """What it is sure to have set."""
        return self.names.sets if self.is_done else self.names.sets_first


class Write(NamedTuple):
    """One setting of a name. `order` is its run's place in time."""

    order: int
    run: Run
    binding: Binding


class Dataflow:
    """Knows, of a notebook's runs in the order of their start, where each got its names from."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs = {run.id: (order, run) for order, run in enumerate(runs)}
        #: By execution id, the write behind each name that it read. None if no cell had set it.
        self._inputs: dict[str, dict[str, Write | None]] = {}
        #: By cell, its last write of each name.
        self._writes: dict[str, dict[str, Write]] = defaultdict(dict)
        namespace: dict[str, Write] = {}
        #: By execution id, the place of the first run of its kernel's process.
        self._born: dict[str, int] = {}
        kernel_id, count, born = "", 0, 0
        for order, run in enumerate(runs):
            # A count that starts over shows a restart.
            if run.kernel_id != kernel_id or (run.count or count + 1) < count or run.count == 1:
                born, count = order, 0
            kernel_id, count = run.kernel_id, run.count or count
            # A name from an earlier process is there if it was restored, and else reading it fails.
            self._inputs[run.id], self._born[run.id] = _inputs_of(run, namespace), born
            for name, binding in run.sets.items():
                namespace[name] = self._writes[run.cell][name] = Write(order, run, binding)

    def outdated(self, shown: Sequence[str], edited: Collection[str]) -> dict[str, OutdatedReport]:
        """Finds the runs with outdated inputs, among those that the cells show, from the top down.

        A name counts as set anew by a cell above, as far up as the nearest that sets it, or by the
        cell that it came from. So a notebook may use one name for several things.
        """
        known = [self._runs[each] for each in shown if each in self._runs]
        shown_in = {run.cell: run for _, run in known}
        found: dict[str, OutdatedReport] = {}
        #: By name, the cells above that have set it, from the nearest whose code still does.
        setters: dict[str, list[Run]] = defaultdict(list)

        def causes(order: int, run: Run) -> Iterator[OutdatedReport]:
            inputs = self._inputs[run.id]
            for name, seen in inputs.items():
                source = (
                    shown_in.get(seen.run.cell)
                    if seen and seen.order >= self._born[run.id]
                    else None
                )
                above = setters.get(name, [])
                for cell in filter(None, [*reversed(above), source]):
                    write = self._writes[cell.cell].get(name)
                    if not write or write.order <= order or cell is run:
                        continue
                    # A Run All goes on to the cells below, whatever an earlier one had left.
                    is_in_order = write.run.job_id == run.job_id and cell not in above
                    if not is_in_order and _differs(write, seen, run):
                        yield {"name": name, "by": cell.id, "direct": True}
            for name in inputs:
                setter = next(iter(setters.get(name, [])), None)
                binding = setter.names.sets.get(name) if setter else None
                if not (setter and binding) or binding.is_import:
                    continue
                if setter.id in edited or (setter.id in found and binding.fingerprint is None):
                    yield {"name": name, "by": setter.id, "direct": False}

        for order, run in known:
            if cause := next(causes(order, run), None):
                found[run.id] = cause
            for name in self._writes[run.cell].keys() - run.names.sets.keys():
                setters[name].append(run)
            setters.update((name, [run]) for name in run.names.sets)
        return found

    def upstream(self, execution_id: str) -> dict[str, list[str]]:
        """Returns the runs that a run's names came from, directly or not, with those names."""
        names: dict[str, dict[str, None]] = defaultdict(dict)
        pending = [execution_id]
        while pending:
            for name, write in self._inputs.get(pending.pop(), {}).items():
                if write:
                    pending += [] if write.run.id in names else [write.run.id]
                    names[write.run.id][name] = None
        return {key: list(names[key]) for key in sorted(names, key=lambda key: self._runs[key][0])}


def _inputs_of(run: Run, namespace: Mapping[str, Write]) -> dict[str, Write | None]:
    """Looks up the names that a run reads, itself or by the functions that it calls."""
    inputs: dict[str, Write | None] = {}
    names = list(run.names.reads)
    for name in names:
        if name not in inputs:
            inputs[name] = write = namespace.get(name)
            names += sorted(write.binding.uses - run.names.sets.keys()) if write else ()
    return inputs


def _differs(write: Write, seen: Write | None, reader: Run) -> bool:
    """Whether a later write may have given a name another value than its reader saw."""
    if seen is None:
        # The history may just lack the import that it ran with.
        return not (reader.is_done and write.binding.is_import)
    fingerprint = write.binding.fingerprint
    return fingerprint is None or fingerprint != seen.binding.fingerprint
