"""The folder of snapshots. All of this blocks: call it in a thread."""

import json
import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from jupyterlab_vigil.core.errors import Conflict, NotFound
from jupyterlab_vigil.core.values import Json, as_dict, one_line

_ID = re.compile("[0-9a-f]{16}")
#: A save stops short of a disk's last tenth, or of this much, so that notebooks can still be saved.
_MAX_RESERVE = 2**31


def read_json(file: Path) -> Json:
    """Returns nothing for a file that is missing, or is being written."""
    try:
        return as_dict(json.loads(file.read_bytes()))
    except (OSError, ValueError):
        return {}


def write_json(file: Path, value: Json) -> None:
    draft = file.with_name(f"{file.name}.{secrets.token_hex(4)}.draft")
    try:
        with open(draft, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as stream:
            json.dump(value, stream)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


@dataclass(frozen=True)
class Snapshot:
    """One kernel process's last save. `docs/reference/formats.md` has the fields of its files."""

    folder: Path
    #: Written by the server: whose it is.
    owner: Json
    #: Written by the kernel. Empty until its first save is whole.
    summary: Json

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def saved_at(self) -> float:
        return float(self.summary.get("saved_at") or self.owner.get("made_at") or 0)


class Snapshots:
    """Makes, lists and deletes the snapshots of one user, of any server."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def all(self) -> list[Snapshot]:
        """Returns them newest first, with those that have no whole save yet."""
        folders = self._folder.iterdir() if self._folder.is_dir() else ()
        found = [self._read(each) for each in folders if _ID.fullmatch(each.name)]
        return sorted(found, key=lambda each: each.saved_at, reverse=True)

    def get(self, snapshot_id: str) -> Snapshot:
        if not (_ID.fullmatch(snapshot_id) and (self._folder / snapshot_id).is_dir()):
            raise NotFound(f"There are no saved variables with the id {one_line(snapshot_id)}.")
        return self._read(self._folder / snapshot_id)

    def check_private(self, snapshot: Snapshot) -> None:
        """Refuses a snapshot that anyone else could have written: to load it is to run code."""
        if sys.platform == "win32":
            # There, the folder inherits the rights of the user's profile.
            return
        for folder in (self._folder, snapshot.folder):
            status = folder.stat()
            if (
                status.st_uid != os.getuid()
                or status.st_mode & 0o077
                or snapshot.folder.is_symlink()
            ):
                raise Conflict(f"{folder} is not private to this user, so Vigil does not use it.")

    def prepare(self, snapshot_id: str | None, owner: Json) -> Snapshot:
        """Returns the folder for a process's next save: its own, or else a new one."""
        if not (snapshot_id and (self._folder / snapshot_id / "chunks").is_dir()):
            snapshot_id = secrets.token_hex(8)
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            (self._folder / snapshot_id).mkdir(0o700)
            (self._folder / snapshot_id / "chunks").mkdir(0o700)
            owner = {**owner, "made_at": time.time()}
        snapshot = self.get(snapshot_id)
        # The next cell waits for this, so it spares the disk where it can.
        if not owner.items() <= snapshot.owner.items():
            snapshot = self.update(snapshot, owner)
        self.check_private(snapshot)
        (snapshot.folder / "progress.json").unlink(missing_ok=True)
        return snapshot

    def update(self, snapshot: Snapshot, owner: Json) -> Snapshot:
        write_json(snapshot.folder / "owner.json", {**snapshot.owner, **owner})
        return self._read(snapshot.folder)

    def limits(self, max_size: int) -> Json:
        """Returns how much a save may write, and how much it must leave free."""
        used = sum(each.summary.get("size", 0) for each in self.all())
        reserve = min(_MAX_RESERVE, shutil.disk_usage(self._folder).total // 10)
        return {"room": max_size - used if max_size else 2**62, "reserve": reserve}

    def delete(self, snapshot: Snapshot) -> None:
        # This first, so that a deletion that is cut short leaves nothing that seems whole.
        (snapshot.folder / "snapshot.json").unlink(missing_ok=True)
        shutil.rmtree(snapshot.folder, ignore_errors=True)

    def prune(self, max_age: float, in_use: Collection[str | None]) -> None:
        """Deletes the old, and what is left of first saves that failed a day ago or more."""
        for snapshot in self.all():
            limit = max_age if snapshot.summary else 86400
            if limit and time.time() - snapshot.saved_at > limit and snapshot.id not in in_use:
                self.delete(snapshot)

    def follow(self, moved: Callable[[str], str | None]) -> bool:
        """Gives each its notebook's new path, or for None deletes it. True if any changed."""
        before = self.all()
        for snapshot in before:
            old = snapshot.owner.get("path", "")
            if (new := moved(old)) is None:
                self.delete(snapshot)
            elif new != old:
                with suppress(OSError):
                    self.update(snapshot, {"path": new})
        return before != self.all()

    @staticmethod
    def _read(folder: Path) -> Snapshot:
        return Snapshot(
            folder, read_json(folder / "owner.json"), read_json(folder / "snapshot.json")
        )
