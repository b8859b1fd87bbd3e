"""Reads and writes notebooks through the ContentsManager, without harming the file or its trust."""

import asyncio
import base64
import json
import os
import posixpath
from dataclasses import dataclass, field
from typing import Any

import nbformat
from jupyter_core.utils import ensure_async
from tornado.web import HTTPError

from ..core.errors import NotFound, Refusal
from ..core.values import Json, as_dict, one_line, well_formed
from ..faults import describe_io_error
from .exclusion import Exclusion
from .safe_save import guarded_save


class ChangedMeanwhile(Exception):
    """The file is no longer the one that was read."""


def clean_path(path: str) -> str:
    """As the ContentsManager spells it, and under the root."""
    if "\0" in path or well_formed(path) != path or len(path) > 4096:
        raise Refusal(f"{one_line(path)!r} is not a path.")
    cleaned = posixpath.normpath(path.strip("/"))
    if ".." in cleaned.replace(os.sep, "/").split("/"):
        raise Refusal(f"{one_line(path)} is outside the server's root folder.")
    if cleaned == ".":
        raise Refusal("The path is empty.")
    return cleaned


def as_notebook(content: object) -> Any:
    """Format 4, from JSON of any format version. Raises ValueError, saying what is wrong."""
    if not isinstance(as_dict(content).get("nbformat"), int):
        raise ValueError("it has no format version")
    try:
        notebook = nbformat.reads(json.dumps(content), as_version=4)
        for cell in notebook["cells"]:
            if not isinstance(cell["source"] + cell["cell_type"], str):
                raise TypeError("a cell's source is not text")
    except Exception as error:
        raise ValueError(one_line(f"{type(error).__name__}: {error}")) from None
    return notebook


def _sources(notebook: Json) -> list[str]:
    return ["".join(cell["source"]) for cell in notebook["cells"]]


def take_trust(cells: list[Json]) -> set[int]:
    """Removes Jupyter's marks of trust. Gives the `id()` of each code cell that had none."""
    return {
        id(cell)
        for cell in cells
        if cell.get("cell_type") == "code"
        and not cell.setdefault("metadata", {}).pop("trusted", False)
    }


@dataclass
class Loaded:
    """A notebook in format 4, with what it takes to save it as it was."""

    notebook: Any
    hash: str | None = None
    modified: float = 0
    writable: bool = True
    #: Code cells whose outputs the user does not trust, by `id()`.
    untrusted: set[int] = field(default_factory=set)
    #: False for a script that Jupytext shows as a notebook: a save would only reformat it.
    holds_outputs: bool = True
    #: The file that it was read from.
    path: str | None = None

    def set_outputs(self, cell: Json, outputs: list[Json], count: int | None) -> bool:
        """For outputs of the user's own kernel, which are trusted. Gives whether they are news."""
        self.untrusted.discard(id(cell))
        if cell.get("outputs") == outputs and cell.get("execution_count") == count:
            return False
        cell.update(outputs=outputs, execution_count=count)
        return True


class NotebookFiles:
    def __init__(self, serverapp: Any) -> None:
        self._serverapp = serverapp
        self._contents = serverapp.contents_manager
        self._exclusion = Exclusion(self._contents)

    async def read(self, path: str) -> Loaded:
        modified = await self.modified_at(path)
        try:
            model = await self._get(path, type="notebook")
            notebook = model["content"]
        except Refusal as refusal:
            if isinstance(refusal, NotFound):
                raise
            model, notebook = await self._read_leniently(path)
        cells = notebook.get("cells")
        if not isinstance(cells, list) or not all(isinstance(c.get("source"), str) for c in cells):
            raise Refusal(f"{path} is not a valid notebook: its cells are malformed.")
        loaded = Loaded(notebook, model.get("hash"), modified, model["writable"], take_trust(cells))
        loaded.path = path
        if (pairs := getattr(self._contents, "paired_notebooks", None)) is not None:
            _, formats = pairs.get(path, (None, ""))
            loaded.holds_outputs = path.endswith(".ipynb") or "ipynb" in formats
        return loaded

    async def modified_at(self, path: str) -> float:
        model = await self._get(path, content=False, with_hash=False)
        return float(model["last_modified"].timestamp())

    async def write(self, path: str, loaded: Loaded) -> str | None:
        """Gives the file's new hash, if it is known to be that of this very write."""
        if not loaded.writable:
            raise PermissionError(13, "read-only")
        async with self._exclusion.hold(path):
            if loaded.path == path and loaded.modified != await self.modified_at(path):
                raise ChangedMeanwhile("someone else saved it just then")
            return await self._save(path, loaded)

    async def _save(self, path: str, loaded: Loaded) -> str | None:
        notebook = loaded.notebook
        code_cells = [cell for cell in notebook["cells"] if cell.get("cell_type") == "code"]
        for cell in code_cells:
            cell["metadata"]["trusted"] = id(cell) not in loaded.untrusted
        content = notebook
        if notebook["metadata"].get("orig_nbformat") == 3:
            content = nbformat.convert(nbformat.from_dict(notebook), 3)
        try:
            await guarded_save(self._contents, path, {"type": "notebook", "content": content})
        finally:
            for cell in code_cells:
                cell["metadata"].pop("trusted", None)
        # Jupyter signs a notebook whose untrusted cells hold only text, which would trust them.
        if any(id(cell) in loaded.untrusted and cell.get("outputs") for cell in code_cells):
            self._contents.notary.unsign(nbformat.from_dict(content))
        new_hash = (await self._get(path, content=False)).get("hash")
        return new_hash if await self._still_holds(path, content) else None

    async def _still_holds(self, path: str, content: Json) -> bool:
        """Someone else may have written between the save and the reading of its hash."""
        if not path.endswith(".ipynb") or "cells" not in content:
            return True
        try:
            text = (await self._get(path, type="file", format="text"))["content"]
            return await asyncio.to_thread(lambda: _sources(json.loads(text)) == _sources(content))
        except (Refusal, ValueError, LookupError, TypeError):
            return False

    async def _get(self, path: str, with_hash: bool = True, **options: object) -> Json:
        try:
            try:
                getting = self._contents.get(path, require_hash=with_hash, **options)
            except TypeError:
                # A ContentsManager from before hashes.
                getting = self._contents.get(path, **options)
            model: Json = await ensure_async(getting)
        except Exception as error:
            if isinstance(error, HTTPError) and error.status_code == 404:
                raise NotFound(f"There is no file {path} under the server's root.") from None
            raise Refusal(f"Cannot read {path}: {describe_io_error(error)}.") from None
        return model

    async def _read_leniently(self, path: str) -> tuple[Json, Any]:
        """Jupyter takes only UTF-8 with no byte-order mark."""
        model = await self._get(path, type="file", format="base64")

        def parse() -> Any:
            data = base64.b64decode(model["content"])
            if not data.strip():
                raise ValueError("the file is empty")
            try:
                return as_notebook(json.loads(data))
            except json.JSONDecodeError as error:
                raise ValueError(f"broken JSON ({error})") from None

        try:
            notebook = await asyncio.to_thread(parse)
        except (ValueError, RecursionError) as error:
            raise Refusal(f"{path} is not a valid notebook: {error}.") from None
        self._contents.mark_trusted_cells(notebook, path)
        return model, notebook
