"""Writes a snapshot. `docs/reference/formats.md` describes its files."""

from __future__ import annotations

import enum
import json
import os
import pickle
import re
import sys
import types
from typing import Any, Dict, Iterator, Mapping

from .chunks import ChunkStore, ChunkWriter, NoRoom, Pieces, write_atomically
from .pickling import Unsaveable, VariablePickler
from .progress import Progress
from .secrets import SecretFinder

FORMAT = 1

#: One pickle, of a dictionary of variables: its `names`, `stream`, `buffers` and `has_code`.
Entry = Dict[str, Any]

_PLAIN = (str, bytes, int, float, complex, bool, type(None))
#: It makes no difference whether two variables share one of these, or each has its own.
_UNCHANGING = (*_PLAIN, tuple, frozenset, range, slice, enum.Enum, types.CodeType, types.ModuleType)


def reason_for(error: BaseException) -> str:
    """Says why something could not be saved or loaded. Another's message may quote data."""
    if isinstance(error, Unsaveable):
        return f"it holds {error}"
    known = re.search(r"cannot pickle '[\w.]+'|No module named '[\w.]+'", str(error))
    is_own = type(error) in (OSError, PermissionError) and error.errno is None  # type: ignore[attr-defined]
    return known[0] if known else str(error) if is_own else type(error).__name__


def _has_identity(value: Any) -> bool:
    if isinstance(value, (type, types.FunctionType)):
        return value.__module__ == "__main__" or "<locals>" in value.__qualname__
    is_dtype = type(value).__module__.startswith("numpy") and hasattr(type(value), "itemsize")
    is_scalar = is_dtype and not isinstance(value, sys.modules["numpy"].ndarray)
    return not (is_scalar or isinstance(value, (*_UNCHANGING, types.BuiltinFunctionType)))


class SnapshotWriter:
    """Pickles each variable alone, and those that share objects once more, together."""

    def __init__(self, store: ChunkStore, secrets: SecretFinder, progress: Progress) -> None:
        #: Why each variable is missing that could not be saved.
        self.left_out: dict[str, str] = {}
        self._store = store
        self._secrets = secrets
        self._progress = progress
        #: By the id of each object that has been pickled, that object and its variable.
        self._objects: dict[int, Any] = {}
        self._owners: dict[int, str] = {}
        #: By a buffer's address and length, its owner and its pieces, so that it is hashed once.
        self._buffers: dict[tuple[int, int], tuple[Any, Pieces]] = {}

    def write(self, variables: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Returns groups. Each has its variables `alone`, and `together` if there are several."""
        alone: dict[str, Entry] = {}
        groups: dict[str, list[str]] = {}
        for name, value in variables.items():
            self._progress.begin(name, may_stall=type(value) not in _PLAIN)
            if pickled := self.attempt(name, {name: value}):
                alone[name], memo = pickled
                joined = {name}.union(*(groups[other] for other in self._sharers(name, memo)))
                groups.update(dict.fromkeys(joined, sorted(joined)))
        self._objects.clear()
        self._owners.clear()
        found = []
        for names in {id(each): each for each in groups.values()}.values():
            group: dict[str, Any] = {"alone": [alone[name] for name in names]}
            if len(names) > 1:
                self._progress.begin(names[0])
                group["together"] = self._pickle({name: variables[name] for name in names})[0]
            found.append(group)
        return found

    def attempt(self, name: str, values: dict[str, Any]) -> tuple[Entry, Any] | None:
        try:
            return self._pickle(values)
        except NoRoom:
            raise
        except Exception as error:
            self.left_out[name] = reason_for(error)
            return None

    def _pickle(self, values: dict[str, Any]) -> tuple[Entry, Any]:
        file = ChunkWriter(self._store, self._secrets.check)
        buffers: list[pickle.PickleBuffer] = []
        pickler = VariablePickler(file, buffers.append)
        pickler.dump(values)
        entry = {"names": list(values), "stream": file.close(), "has_code": pickler.has_code}
        return {**entry, "buffers": list(map(self._put_buffer, buffers))}, pickler.memo

    def _put_buffer(self, buffer: pickle.PickleBuffer) -> Pieces:
        data = buffer.raw()
        owner = memoryview(buffer).obj
        address = getattr(owner, "__array_interface__", {}).get("data", [id(owner)])[0]
        key = (address, len(data))
        if key not in self._buffers:
            self._buffers[key] = owner, self._store.put(data)
        return self._buffers[key][1]

    def _sharers(self, name: str, memo: Any) -> set[str]:
        """Returns the earlier variables that hold an object of this one's."""
        objects = memo.copy()
        shared = objects.keys() & self._owners.keys()
        sharers = {self._owners[key] for key in shared if _has_identity(objects[key][1])}
        # They are kept alive, or an id could come again for another object.
        self._objects.update(objects)
        self._owners.update(dict.fromkeys(objects, name))
        return sharers


def _pieces_in(entries: list[Entry]) -> Iterator[tuple[str, int]]:
    for entry in entries:
        for pieces in (entry["stream"], *entry["buffers"]):
            yield from pieces


def write_snapshot(
    orders: Mapping[str, Any],
    variables: Mapping[str, Any],
    surroundings: Mapping[str, Any],
    states: Mapping[str, Any],
    secrets: SecretFinder,
    progress: Progress,
) -> None:
    """Writes all pieces, then `snapshot.json` in one step, and only then drops the last one's."""
    store = ChunkStore(orders["folder"], progress.advance)
    store.room, store.reserve = orders["room"], orders["reserve"]
    before = set(os.listdir(store.folder))
    writer = SnapshotWriter(store, secrets, progress)
    try:
        skipped = {name: why for name, why in orders["skip"].items() if name in variables}
        groups = writer.write({name: it for name, it in variables.items() if name not in skipped})
        left_out = {**skipped, **writer.left_out}
        pickled = (writer.attempt(name, {name: state}) for name, state in states.items())
        modules = [each[0] for each in pickled if each]
        index = {"groups": groups, "states": modules, **surroundings}
        index_pieces = store.put(memoryview(json.dumps(index).encode()))
        entries = [it for each in groups for it in (*each["alone"], each.get("together")) if it]
        sizes = dict([*_pieces_in(entries + modules), *index_pieces])
        summary = {
            "format": FORMAT,
            "python": sys.version_info[:2],
            "prefix": sys.prefix,
            "count": sum(len(each["alone"]) for each in groups),
            "size": sum(sizes.values()),
            "left_out": left_out,
            "index": index_pieces,
            **orders["about"],
        }
        store.sync()
        write_atomically(
            os.path.join(orders["folder"], "snapshot.json"), json.dumps(summary).encode()
        )
    except BaseException:
        # An interrupt may come just after the new snapshot has taken the old one's place.
        if not _is_written(orders):
            store.keep_only(before)
        raise
    store.sync()
    store.keep_only(sizes)


def _is_written(orders: Mapping[str, Any]) -> bool:
    try:
        with open(os.path.join(orders["folder"], "snapshot.json"), "rb") as file:
            return bool(json.load(file)["saved_at"] == orders["about"]["saved_at"])
    except OSError:
        return False
