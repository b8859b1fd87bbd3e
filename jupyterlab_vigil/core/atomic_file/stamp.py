"""Tells whether a file has changed since it was read."""

import os
from collections.abc import Mapping
from typing import NamedTuple


class ChangedMeanwhile(Exception):
    """The file is no longer the one that was read."""

    def __init__(self, reason: str = "someone else saved it just then") -> None:
        super().__init__(reason)


class Stamp(NamedTuple):
    """A version of a file. It differs after any write to the file, and any replacement of it."""

    inode: int
    size: int
    modified: int


#: Files by real path, each with its stamp, or None if it must not exist.
Stamps = Mapping[str, Stamp | None]


def stamp_of(file: str | int) -> Stamp | None:
    """Returns the stamp of a path or a descriptor, or None if there is no such file."""
    try:
        info = os.stat(file)
    except FileNotFoundError:
        return None
    return Stamp(info.st_ino, info.st_size, info.st_mtime_ns)


def check_unchanged(expected: Stamps) -> None:
    if any(stamp_of(path) != stamp for path, stamp in expected.items()):
        raise ChangedMeanwhile
