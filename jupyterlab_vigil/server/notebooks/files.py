"""Reads and writes notebooks through the ContentsManager, without harming the file or its trust."""

import asyncio
import base64
import json
import os
import posixpath
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

import nbformat
from jupyter_core.utils import ensure_async
from jupyter_server.serverapp import ServerApp
from tornado.web import HTTPError

from jupyterlab_vigil.core.atomic_file import ChangedMeanwhile, Stamp
from jupyterlab_vigil.core.cells import count_runnable
from jupyterlab_vigil.core.errors import NotFound, Refusal
from jupyterlab_vigil.core.values import Json, as_dict, one_line, parse_in_steps, well_formed

from ..compat.contents_lock import ContentsLock
from ..compat.full_disk import retry_on_full_disk
from ..compat.own_writes import FileAccess, guard_own_writes, mode_of, tracking
from ..compat.validation_log import unquoted_validation
from ..faults import describe_io_error

#: Tools such as git remove a file, or empty it, a moment before they write it anew.
_RETRY_DELAYS = (0.05, 0.1, 0.2)
#: No code cell takes fewer bytes of a file.
_SMALLEST_CELL = 30
_TIME_PER_CELL, _TIME_PER_BYTE = 3e-4, 2e-8


def clean_path(path: str) -> str:
    """Returns a path as the ContentsManager spells it. Refuses one outside the root."""
    if "\0" in path or well_formed(path) != path or len(path) > 4096:
        raise Refusal(f"{one_line(path)!r} is not a path.")
    cleaned = posixpath.normpath(path.strip("/"))
    if ".." in cleaned.replace(os.sep, "/").split("/"):
        raise Refusal(f"{one_line(path)} is outside the server's root folder.")
    if cleaned == ".":
        raise Refusal("The path is empty.")
    return cleaned


def as_notebook(content: object) -> Json:
    """Converts JSON of any format version to format 4. Raises ValueError, saying what is wrong."""
    if not isinstance(as_dict(content).get("nbformat"), int):
        raise ValueError("it has no format version")
    try:
        with unquoted_validation():
            notebook: Json = nbformat.reads(json.dumps(content), as_version=4)
        for cell in notebook["cells"]:
            if not isinstance(cell["source"] + cell["cell_type"], str):
                raise TypeError("a cell's source is not text")
    except Exception as error:
        raise ValueError(one_line(f"{type(error).__name__}: {error}")) from None
    return notebook


def _sources(notebook: Json) -> list[str]:
    return ["".join(cell["source"]) for cell in notebook["cells"]]


def take_trust(cells: list[Json]) -> set[int]:
    """Removes Jupyter's marks of trust. Returns the `id()` of each code cell that had none."""
    return {
        id(cell)
        for cell in cells
        if cell.get("cell_type") == "code"
        and not cell.setdefault("metadata", {}).pop("trusted", False)
    }


@dataclass
class Loaded:
    """A notebook in format 4, with what it takes to save it as it was."""

    notebook: Json
    hash: str | None = None
    modified: float = 0
    writable: bool = True
    #: Code cells whose outputs the user does not trust, by `id()`.
    untrusted: set[int] = field(default_factory=set)
    #: False for a script that Jupytext shows as a notebook: a save would only reformat it.
    holds_outputs: bool = True
    #: It was read from a document that people edit together.
    is_shared: bool = False
    #: The file that it was read from.
    path: str | None = None
    #: That file's bytes, where the ContentsManager tells.
    size: int = 0
    #: The files on disk behind `path`, as they were before they were read.
    stamps: dict[str, Stamp | None] = field(default_factory=dict)
    #: It is to become a file that does not exist yet.
    is_new: bool = False
    #: The keys of its metadata that have been changed since it was read.
    new_metadata: set[str] = field(default_factory=set)

    @property
    def write_time(self) -> float:
        """Roughly the seconds that Jupyter takes to check, sign and save it."""
        return len(self.notebook["cells"]) * _TIME_PER_CELL + self.size * _TIME_PER_BYTE

    def set_metadata(self, values: Json) -> bool:
        """Updates the notebook's metadata, and returns whether any value differed."""
        metadata = self.notebook["metadata"]
        differing = {key: value for key, value in values.items() if metadata.get(key) != value}
        metadata.update(differing)
        self.new_metadata.update(differing)
        return bool(differing)

    def set_outputs(self, cell: Json, outputs: list[Json], count: int | None) -> bool:
        """Sets outputs of the user's own kernel, which are trusted. Returns whether they differ."""
        self.untrusted.discard(id(cell))
        if cell.get("outputs") == outputs and cell.get("execution_count") == count:
            return False
        cell.update(outputs=outputs, execution_count=count)
        return True


class NotebookFiles:
    """The notebooks of the server's ContentsManager."""

    def __init__(self, serverapp: ServerApp, make_room: Callable[[str], Awaitable[bool]]) -> None:
        self._serverapp = serverapp
        self._contents = serverapp.contents_manager
        guard_own_writes(self._contents)
        retry_on_full_disk(self._contents, make_room)
        self._lock = ContentsLock(self._contents)

    async def read(self, path: str) -> Loaded:
        modified = await self.modified_at(path)
        with tracking(FileAccess()) as access:
            try:
                model = await self._get(path, type="notebook")
                notebook = model["content"]
            except Refusal:
                model, notebook = await self._read_leniently(path)
        # Jupyter has just checked its signature, on the event loop.
        await asyncio.sleep(0)
        cells = notebook.get("cells")
        if not isinstance(cells, list) or not all(isinstance(c.get("source"), str) for c in cells):
            raise Refusal(f"{path} is not a valid notebook: its cells are malformed.")
        loaded = Loaded(notebook, model.get("hash"), modified, model["writable"], take_trust(cells))
        loaded.path, loaded.stamps, loaded.size = path, access.stamps, model.get("size") or 0
        if (pairs := getattr(self._contents, "paired_notebooks", None)) is not None:
            _, formats = pairs.get(path, (None, ""))
            loaded.holds_outputs = path.endswith(".ipynb") or "ipynb" in formats
        return loaded

    async def read_with_retries(self, path: str) -> Loaded:
        """As `read`, but waits a moment for a file that another program may be writing."""
        for delay in _RETRY_DELAYS:
            try:
                return await self.read(path)
            except Refusal:
                await asyncio.sleep(delay)
        return await self.read(path)

    async def is_gone(self, path: str) -> bool:
        """Whether a file is missing, after waiting a moment as `read_with_retries` does."""
        for delay in (0, *_RETRY_DELAYS):
            await asyncio.sleep(delay)
            if await ensure_async(self._contents.file_exists(path)):
                return False
        return True

    async def has_more_code_cells(self, path: str, limit: int) -> bool:
        """Counts cells against `limit`, without the cost of `read`. False if it cannot tell."""
        try:
            size = (await self._get(path, content=False, with_hash=False)).get("size") or 0
            if size < limit * _SMALLEST_CELL or not path.endswith(".ipynb"):
                return False
            text = (await self._get(path, type="file", format="text", with_hash=False))["content"]
            if text.count('"code"') <= limit:
                return False
            return count_runnable(await asyncio.to_thread(parse_in_steps, text)) > limit
        except (Refusal, ValueError, RecursionError):
            return False

    async def modified_at(self, path: str) -> float:
        model = await self._get(path, content=False, with_hash=False)
        return float(model["last_modified"].timestamp())

    async def check_writable(self, path: str) -> None:
        """Refuses what Jupyter's own route refuses before it calls the ContentsManager."""
        contents = self._contents
        try:
            is_hidden = not contents.allow_hidden and await ensure_async(contents.is_hidden(path))
        except OSError as error:
            raise Refusal(f"Cannot write {path}: {describe_io_error(error)}.") from None
        if is_hidden:
            raise Refusal(f"Cannot write {path}: this server does not allow hidden files.")

    async def make_folders(self, path: str) -> None:
        """Creates the folders that a file at `path` needs."""
        folder = posixpath.dirname(path)
        if folder and not await ensure_async(self._contents.dir_exists(folder)):
            await self.make_folders(folder)
            try:
                await ensure_async(self._contents.save({"type": "directory"}, folder))
            except Exception:
                # Another job may have made it just then.
                if not await ensure_async(self._contents.dir_exists(folder)):
                    raise

    async def write(self, path: str, loaded: Loaded, copy_of: str | None = None) -> str | None:
        """Saves a notebook. Returns the new hash, if that is known to be of this very write.

        If it raises, the file is as it was. A copy is no more widely readable than its source.
        """
        await self.check_writable(path)
        # NFS may have answered from an old cache, which reading the file has refreshed since.
        if not (loaded.writable or (await self._get(path, False, content=False))["writable"]):
            raise PermissionError(13, "read-only")
        access = FileAccess(must_be_new=loaded.is_new, keep_inode=self._ids_follow_inodes())
        if copy_of:
            # Its owner must be able to add outputs to it.
            access.widest_mode = mode_of(self._contents, copy_of) | 0o600
        async with self._lock.hold(path):
            if loaded.path == path and loaded.stamps:
                access.stamps = dict(loaded.stamps)
                changed = not access.is_current
            elif loaded.path == path:
                changed = await self._has_changed(path, loaded)
            else:
                changed = loaded.is_new and await ensure_async(self._contents.file_exists(path))
            if changed:
                raise ChangedMeanwhile
            return await self._save(path, loaded, access)

    def _ids_follow_inodes(self) -> bool:
        """Whether file ids follow inodes, so that a replaced notebook would pass for another."""
        manager = self._serverapp.web_app.settings.get("file_id_manager")
        return any(kind.__name__ == "LocalFileIdManager" for kind in type(manager).__mro__)

    async def _has_changed(self, path: str, loaded: Loaded) -> bool:
        """Compares hash and time, for managers with no local files. Times may be whole seconds."""
        model = await self._get(path, content=False)
        modified = model["last_modified"].timestamp()
        return (model.get("hash"), modified) != (loaded.hash, loaded.modified)

    async def _save(self, path: str, loaded: Loaded, access: FileAccess) -> str | None:
        notebook = loaded.notebook
        code_cells = [cell for cell in notebook["cells"] if cell.get("cell_type") == "code"]
        for cell in code_cells:
            cell["metadata"]["trusted"] = id(cell) not in loaded.untrusted
        content = notebook
        if notebook["metadata"].get("orig_nbformat") == 3:
            content = nbformat.convert(nbformat.from_dict(notebook), 3)
        # Jupyter signs a notebook on the event loop, which is as long a step as should be taken.
        await asyncio.sleep(0)
        try:
            with tracking(access):
                model = {"type": "notebook", "content": content}
                await ensure_async(self._contents.save(model, path))
        except Exception as error:
            if access.failure or not access.written:
                raise access.failure or error from None
            self._serverapp.log.warning("Saved %s, but then: %s", path, type(error).__name__)
        finally:
            for cell in code_cells:
                cell["metadata"].pop("trusted", None)
        # Jupyter signs a notebook whose untrusted cells hold only text, which would trust them.
        if any(id(cell) in loaded.untrusted and cell.get("outputs") for cell in code_cells):
            notary = self._contents.notary
            signature = await asyncio.to_thread(notary.compute_signature, content)
            notary.store.remove_signature(signature, notary.algorithm)
        try:
            new_hash: str | None = (await self._get(path, content=False)).get("hash")
        except Refusal:
            return None
        return new_hash if access.is_current or await self._still_holds(path, content) else None

    async def _still_holds(self, path: str, content: Json) -> bool:
        """Whether the file has these cells, after a hook or another program has rewritten it."""
        if not path.endswith(".ipynb") or "cells" not in content:
            return True
        try:
            text = (await self._get(path, type="file", format="text"))["content"]
            return await asyncio.to_thread(
                lambda: _sources(parse_in_steps(text)) == _sources(content)
            )
        except (Refusal, ValueError, LookupError, TypeError):
            return False

    async def _get(self, path: str, with_hash: bool = True, **options: object) -> Json:
        try:
            try:
                getting = self._contents.get(path, require_hash=with_hash, **options)
                model: Json = await ensure_async(getting)
            except TypeError:
                # A ContentsManager from before hashes.
                model = await ensure_async(self._contents.get(path, **options))
        except Exception as error:
            if isinstance(error, HTTPError) and error.status_code == 404:
                raise NotFound(f"There is no file {path} under the server's root.") from None
            raise Refusal(f"Cannot read {path}: {describe_io_error(error)}.") from None
        return model

    async def _read_leniently(self, path: str) -> tuple[Json, Json]:
        """Reads a notebook that Jupyter refuses, as for UTF-16 or a byte-order mark."""
        model = await self._get(path, type="file", format="base64")

        def parse() -> Json:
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
