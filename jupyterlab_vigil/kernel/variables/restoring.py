"""Loads a snapshot into the kernel. Its namespace changes only once all that can be loaded is."""

from __future__ import annotations

import builtins
import contextlib
import importlib
import io
import json
import os
import pickle
import sys
import threading
import traceback
import warnings
from typing import Any, Callable, Iterator, Mapping

from . import surroundings
from .chunks import SIZE, ChunkReader, ChunkStore, Pieces, locked
from .progress import Progress
from .saving import FORMAT, Entry, reason_for

_WRITE_FLAGS = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC


@contextlib.contextmanager
def _no_writing() -> Iterator[None]:
    """Keeps this thread from opening files for writing, as some objects do when they are loaded."""
    thread: int | None = threading.get_ident()

    def guarded(original: Callable[..., Any], key: str) -> Callable[..., Any]:
        def open_(*args: Any, **options: Any) -> Any:
            how = args[1] if len(args) > 1 else options.get(key, "r")
            writes = how & _WRITE_FLAGS if isinstance(how, int) else set(how) & set("wax+")
            if writes and thread == threading.get_ident() and not _is_importing():
                raise PermissionError("it would open a file for writing")
            return original(*args, **options)

        return open_

    places = [(builtins, "mode"), (io, "mode"), (sys.modules["_io"], "mode"), (os, "flags")]
    originals = [module.open for module, _ in places]
    try:
        for (module, key), original in zip(places, originals):
            vars(module)["open"] = guarded(original, key)
        yield
    finally:
        # A module that was imported meanwhile may have kept the guard.
        thread = None
        for (module, _), original in zip(places, originals):
            vars(module)["open"] = original


def _is_importing() -> bool:
    """Whether a package is being imported. It may write caches of its own."""
    frames = traceback.walk_stack(sys._getframe())
    return any("importlib._bootstrap" in frame.f_code.co_filename for frame, _ in frames)


class SnapshotReader:
    """Loads variables, and notes why each is missing that could not be."""

    def __init__(self, folder: str, saved_at: float, progress: Progress) -> None:
        self.missing: dict[str, str] = {}
        self._progress = progress
        self._store = ChunkStore(folder, progress.advance)
        with open(os.path.join(folder, "snapshot.json"), "rb") as file:
            self._summary = json.load(file)
        if self._summary["format"] > FORMAT:
            raise OSError("the snapshot is from a newer release of Vigil than the kernel has")
        if self._summary["saved_at"] != saved_at:
            raise OSError("a later save has just replaced the snapshot")
        self._index = json.loads(self._store.read(self._summary["index"]))

    def restore(self, shell: Any) -> int:
        """Returns how many variables it has set."""
        folder, path = os.getcwd(), list(sys.path)
        try:
            surroundings.enter(self._index, self._summary["prefix"] == sys.prefix)
            with _no_writing(), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                variables = self._load_variables()
                states = [self._load(entry, {}) for entry in self._index["states"]]
        except BaseException:
            os.chdir(folder)
            sys.path[:] = path
            raise
        shell.user_ns.update(variables)
        for name in set(self._index["extensions"]) - shell.extension_manager.loaded:
            with contextlib.suppress(Exception):
                shell.extension_manager.load_extension(name)
        shell.InteractiveTB.set_mode(self._index["traceback_mode"])
        for name, state in (item for each in states if each for item in each.items()):
            with contextlib.suppress(Exception):
                surroundings.set_state(name, state)
        return len(variables)

    def _load_variables(self) -> dict[str, Any]:
        variables: dict[str, Any] = {}
        for group in self._index["groups"]:
            together = self._load(group["together"], {}) if "together" in group else None
            for entry in () if together else group["alone"]:
                variables.update(self._load(entry, self.missing) or {})
            variables.update(together or {})
        for name in self._index["imports"]:
            if name not in sys.modules and name.partition(".")[0] in sys.modules:
                with contextlib.suppress(Exception):
                    importlib.import_module(name)
        return variables

    def _load(self, entry: Entry, failures: dict[str, str]) -> dict[str, Any] | None:
        self._progress.begin(entry["names"][0], may_stall=True)
        major, minor = self._summary["python"]
        try:
            if entry["has_code"] and (major, minor) != sys.version_info[:2]:
                raise OSError(f"it holds code from Python {major}.{minor}")
            stream = io.BufferedReader(ChunkReader(self._store, entry["stream"]))
            return dict(pickle.load(stream, buffers=map(self._buffer, entry["buffers"])))
        except Exception as error:
            failures[entry["names"][0]] = reason_for(error)
            return None

    def _buffer(self, pieces: Pieces) -> Any:
        length = sum(length for _, length in pieces)
        numpy = sys.modules.get("numpy")
        # Unlike a bytearray, an array's memory is not filled with zeros first.
        memory = numpy.empty(length, "B") if numpy and length > SIZE else bytearray(length)
        self._store.read_into(memoryview(memory), pieces)
        return memory


def restore_snapshot(shell: Any, orders: Mapping[str, Any]) -> dict[str, Any]:
    with locked(orders["folder"]):
        reader = SnapshotReader(orders["folder"], orders["saved_at"], Progress(orders["folder"]))
        return {"count": reader.restore(shell), "missing": reader.missing}
