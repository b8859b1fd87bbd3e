"""A hidden file beside another, which takes its place in one step."""

import os
import secrets
import stat
import sys
import time
from contextlib import suppress

from . import linux
from .stamp import ChangedMeanwhile, Stamp, stamp_of

#: Seconds after which a draft is taken for the remains of a process that was killed.
_STALE_AGE = 60
_LONGEST_NAME = 200


class CannotSwap(Exception):
    """A swap might change more than the file's content."""


class Draft:
    """A new file that is proven equal to its target in all but content, times and inode."""

    def __init__(self, target: str, new_mode: int) -> None:
        """Creates the draft, or raises CannotSwap. `new_mode` is for a target that is new."""
        self._target = target
        self._is_new = not os.path.exists(target)
        if not linux.is_local(os.path.dirname(target)):
            raise CannotSwap
        if not (self._is_new or (os.path.isfile(target) and os.access(target, os.W_OK))):
            raise CannotSwap
        try:
            self._path, self._descriptor = _create(target, new_mode if self._is_new else 0o600)
        except OSError as error:
            raise CannotSwap from error
        try:
            if not self._is_new:
                self._match_target()
        except (OSError, CannotSwap) as error:
            self.close()
            raise CannotSwap from error

    def write(self, data: bytes) -> None:
        """Writes and syncs. Jupyter calls this in a thread, but commits on the event loop."""
        rest = memoryview(data)
        while rest:
            rest = rest[os.write(self._descriptor, rest) :]
        os.fsync(self._descriptor)

    def commit(self, expected: Stamp | None) -> Stamp | None:
        """Swaps the draft in, and returns the new stamp. If it raises, the file is as it was."""
        new = stamp_of(self._descriptor)
        try:
            (linux.rename_to_new if self._is_new else linux.exchange)(self._path, self._target)
        except (FileExistsError, FileNotFoundError):
            raise ChangedMeanwhile from None
        except OSError as error:
            # The file is a mount point, for one.
            raise CannotSwap from error
        if not self._is_new:
            try:
                self._check_swapped_out(expected)
            except Exception:
                # A still later save has the last word.
                if stamp_of(self._target) == new:
                    linux.exchange(self._path, self._target)
                raise
        return new

    def close(self) -> None:
        os.close(self._descriptor)
        with suppress(OSError):
            os.remove(self._path)

    def _match_target(self) -> None:
        if sys.platform != "linux":
            raise CannotSwap
        wanted, own = linux.attributes_of(self._target), linux.attributes_of(self._path)
        if (own.owner, own.group) != (wanted.owner, wanted.group):
            os.chown(self._descriptor, wanted.owner, wanted.group)
        # Such as the ACL that a new file gets from its folder.
        for name in own.extended.keys() - wanted.extended.keys():
            os.removexattr(self._descriptor, name)
        for name, value in wanted.extended.items() - own.extended.items():
            os.setxattr(self._descriptor, name, value)
        os.chmod(self._descriptor, stat.S_IMODE(wanted.mode))
        if linux.attributes_of(self._path) != wanted:
            raise CannotSwap

    def _check_swapped_out(self, expected: Stamp | None) -> None:
        """Raises if the old file had changed. Nobody can reach it now, so no change slips past."""
        if expected and stamp_of(self._path) != expected:
            raise ChangedMeanwhile
        if linux.attributes_of(self._path) != linux.attributes_of(self._target):
            raise CannotSwap


def _create(target: str, mode: int) -> tuple[str, int]:
    folder, name = os.path.split(target)
    short_name = os.fsencode(name)[:_LONGEST_NAME].decode(errors="ignore")
    path = os.path.join(folder, f".~{short_name}.saving")
    with suppress(OSError):
        if time.time() - os.lstat(path).st_ctime > _STALE_AGE:
            os.remove(path)
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
    try:
        return path, os.open(path, flags, mode)
    except FileExistsError:
        path += f"-{secrets.token_hex(4)}"
        return path, os.open(path, flags, mode)
