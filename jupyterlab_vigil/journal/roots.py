"""Which of the journal's jobs a server lists: those of every notebook under its root folder.

A job is stored with the root of the server that ran it, and with paths that count from there.
"""

import os
import sqlite3
from dataclasses import dataclass
from pathlib import PurePath


@dataclass(frozen=True)
class RootView:
    """How the paths of one stored root read from a server's root. At most one prefix is set."""

    stored_root: str
    #: The stored root as a folder under the server's, with a closing slash.
    added: str = ""
    #: The server's root as a folder under the stored one, with a closing slash.
    removed: str = ""

    def shown(self, path: str) -> str:
        """Returns a stored path as the server names it. One outside its root begins with `..`."""
        if path.startswith(self.removed):
            return self.added + path.removeprefix(self.removed)
        return "../" * self.removed.count("/") + path

    def stored(self, path: str) -> str | None:
        """Returns a path of the server's as it is stored, or None if it is outside that root."""
        return self.removed + path.removeprefix(self.added) if path.startswith(self.added) else None

    def condition(self) -> tuple[str, list[object]]:
        """Returns the SQL that picks the jobs in view, and its values."""
        if not self.removed:
            return "root = ?", [self.stored_root]
        values = [self.stored_root, len(self.removed), self.removed]
        return "root = ? AND substr(path, 1, ?) = ?", values


def view_of(stored_root: str, root: str) -> RootView | None:
    """Relates a stored root to a server's. Returns None if neither holds the other."""
    if stored_root == root:
        return RootView(root)
    stored, own = (PurePath(os.path.realpath(each)) for each in (stored_root, root))
    if stored.is_relative_to(own):
        return RootView(stored_root, added=_prefix(stored, own))
    return (
        RootView(stored_root, removed=_prefix(own, stored)) if own.is_relative_to(stored) else None
    )


def views_from(db: sqlite3.Connection, root: str) -> list[RootView]:
    """Returns a view of each stored root that may have notebooks under `root`."""
    views, stored = [], ""
    # This steps through the index, where DISTINCT would read all of it.
    while stored := db.execute("SELECT min(root) FROM jobs WHERE root > ?", [stored]).fetchone()[0]:
        views.append(view_of(stored, root))
    return list(filter(None, views))


def _prefix(inner: PurePath, outer: PurePath) -> str:
    return "".join(f"{part}/" for part in inner.relative_to(outer).parts)
