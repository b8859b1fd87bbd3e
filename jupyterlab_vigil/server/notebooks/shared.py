"""With jupyter-collaboration, an open notebook is its shared document, and not its file."""

import asyncio
import copy
from dataclasses import dataclass, field
from typing import Any

import nbformat

from jupyterlab_vigil.core.values import Json

from ..compat.collaboration import Room
from .files import Loaded, NotebookFiles, take_trust

_OWN_KEYS = ("cell_type", "source", "outputs", "execution_count")


@dataclass
class _Origin:
    """Where a cell is from, and what it held, so that only Vigil's own changes are sent back."""

    cell: Json
    shared_id: str
    held: Json
    #: A page was running it, and has left it so.
    running: bool


@dataclass
class _SharedCopy(Loaded):
    """A notebook that was read from a shared document."""

    room: Room | None = None
    #: By the cell's `id()`.
    origins: dict[int, _Origin] = field(default_factory=dict)
    taken_over: set[int] = field(default_factory=set)

    def set_outputs(self, cell: Json, outputs: list[Json], count: int | None) -> bool:
        differs = super().set_outputs(cell, outputs, count)
        if self.origins[id(cell)].running:
            self.taken_over.add(id(cell))
        return differs or id(cell) in self.taken_over or bool(self.room and self.room.is_neglected)


class SharedFiles(NotebookFiles):
    """Reads and writes a notebook's shared document, or its file where it has no room."""

    async def read(self, path: str) -> Loaded:
        room = await Room.find(self._serverapp, path)
        if room is None:
            return await super().read(path)
        model = await self._get(path, content=False)
        await room.notice_file_changes()
        notebook, origins = await _copy_of(room.document)
        return _SharedCopy(
            notebook,
            modified=model["last_modified"].timestamp(),
            writable=model["writable"],
            untrusted=take_trust(notebook["cells"]),
            is_shared=True,
            room=room,
            origins=origins,
        )

    async def write(self, path: str, loaded: Loaded, copy_of: str | None = None) -> str | None:
        room = await Room.find(self._serverapp, path)
        if room is None:
            return await super().write(path, loaded, copy_of)
        if not loaded.writable:
            raise PermissionError(13, "read-only")
        document = room.document
        if isinstance(loaded, _SharedCopy) and loaded.room and loaded.room.document is document:
            with document.ydoc.transaction():
                _send_back(loaded, document)
        else:
            cells = [_with_trust(cell, loaded) for cell in loaded.notebook["cells"]]
            document.set({**loaded.notebook, "cells": cells})
        await room.save()
        return None


async def _copy_of(document: Any) -> tuple[Json, dict[int, _Origin]]:
    while True:
        marks = [(each["id"], each.get("execution_state")) for each in document.ycells]
        try:
            content = await document.aget(deduplicate=False)
        except IndexError:
            continue
        # People may have moved cells meanwhile.
        if [each["id"] for each in document.ycells] == [shared_id for shared_id, _ in marks]:
            break
    notebook = await asyncio.to_thread(nbformat.from_dict, content)
    return notebook, {
        id(cell): _Origin(
            cell, shared_id, {key: cell.get(key) for key in _OWN_KEYS}, state == "running"
        )
        for cell, (shared_id, state) in zip(notebook["cells"], marks, strict=True)
    }


def _with_trust(cell: Json, loaded: Loaded) -> Json:
    if cell["cell_type"] != "code":
        return cell
    return {**cell, "metadata": {**cell["metadata"], "trusted": id(cell) not in loaded.untrusted}}


def _send_back(loaded: _SharedCopy, document: Any) -> None:
    """Applies Vigil's changes to the shared document. What people changed meanwhile stays."""
    for name in loaded.new_metadata:
        _set_metadata(document, name, loaded.notebook["metadata"].get(name))
    shared = document.ycells
    order: list[str] = [each["id"] for each in shared]
    cells = loaded.notebook["cells"]
    for key in loaded.origins.keys() - set(map(id, cells)):
        if (gone := loaded.origins[key].shared_id) in order:
            del shared[order.index(gone)]
            order.remove(gone)
    places = {shared_id: at for at, shared_id in enumerate(order)}
    at, inserted = -1, 0
    for cell in cells:
        origin = loaded.origins.get(id(cell))
        if origin is None:
            at, inserted = at + 1, inserted + 1
            shared.insert(at, document.create_ycell(_with_trust(cell, loaded)))
        elif origin.shared_id in places:
            at = places[origin.shared_id] + inserted
            _update(document, at, origin, loaded)


def _update(document: Any, at: int, origin: _Origin, loaded: _SharedCopy) -> None:
    cell = origin.cell
    changed = {key for key in _OWN_KEYS if cell.get(key) != origin.held[key]}
    taken_over = id(cell) in loaded.taken_over
    if "cell_type" in changed:
        document.set_cell(at, _with_trust(cell, loaded))
        return
    if "source" in changed:
        _set_text(document.ycells[at]["source"], cell["source"])
    if not taken_over and changed <= {"source"}:
        return
    shared = document.ycells[at]
    # Nothing that the page wrote is kept: its late additions would merge into it.
    _set_outputs(shared["outputs"], [] if taken_over else origin.held["outputs"], cell["outputs"])
    if id(cell) not in loaded.untrusted:
        shared["metadata"]["trusted"] = True
    shared["execution_count"] = cell["execution_count"]
    shared["execution_state"] = "idle"


def _set_metadata(document: Any, name: str, value: Json | None) -> None:
    from pycrdt import Map

    metadata = document.ydoc.get("meta", type=Map)["metadata"]
    if value:
        metadata[name] = value
    else:
        metadata.pop(name, None)


def _set_text(shared: Any, text: str) -> None:
    old = str(shared)
    if not text.startswith(old):
        shared.clear()
        old = ""
    shared += text[len(old) :]


def _set_outputs(shared: Any, old: list[Json], new: list[Json]) -> None:
    """Updates a shared cell's outputs. A stream that has grown is sent only its new text."""
    from pycrdt import Map, Text

    kept = 0
    for before, after in zip(old if len(old) == len(shared) else [], new, strict=False):
        if before != after:
            text = shared[kept].get("text")
            same_stream = isinstance(text, Text) and before.get("name") == after.get("name")
            if not (same_stream and after["text"].startswith(str(text))):
                break
            _set_text(text, after["text"])
        kept += 1
    if kept < len(shared):
        del shared[kept:]
    for output in copy.deepcopy(new[kept:]):
        text = {"text": Text(output["text"])} if output["output_type"] == "stream" else {}
        shared.append(Map({**output, **text}))
