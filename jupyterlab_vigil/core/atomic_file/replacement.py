"""Chooses between a swap and a write in place."""

import os
import stat
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from io import FileIO

from .draft import CannotSwap, Draft
from .in_place import InPlaceWrite, Writer
from .stamp import Stamp, Stamps, check_unchanged


class Replacement:
    """New content for a file: `write` it, `commit` it, and `close` in any case.

    Where a swap provably changes nothing else, the file is whole at every moment. Everywhere else
    it is written in place. Both raise ChangedMeanwhile if any `expected` file has changed.
    """

    def __init__(
        self,
        path: str,
        widest_mode: int = 0o7777,
        expected: Stamps | None = None,
        writer: Writer | None = None,
        may_swap: bool = True,
    ) -> None:
        self.path = os.path.realpath(path)
        self._expected = expected or {}
        self._drafted: list[bytes] = []
        self._draft: Draft | None = None
        new_mode = 0o666 & widest_mode
        plain: Writer = partial(_open_raw, path)
        self._in_place = InPlaceWrite(self.path, writer or plain, self._expected, new_mode)
        with suppress(FileNotFoundError):
            mode = stat.S_IMODE(os.stat(path).st_mode)
            if mode & ~widest_mode and os.path.isfile(path):
                os.chmod(path, mode & widest_mode)
        if may_swap:
            with suppress(CannotSwap):
                self._draft = Draft(self.path, new_mode)

    def write(self, data: str | bytes) -> int:
        encoded = data.encode() if isinstance(data, str) else data
        if self._draft:
            self._drafted.append(encoded)
        (self._draft or self._in_place).write(encoded)
        return len(data)

    def commit(self) -> Stamp | None:
        """Puts the new content in place, and returns the file's new stamp."""
        if self._draft:
            check_unchanged(self._expected)
            with suppress(CannotSwap):
                return self._draft.commit(self._expected.get(self.path))
            self._close_draft()
        for piece in self._drafted or [b""]:
            self._in_place.write(piece)
        return self._in_place.commit()

    def close(self) -> None:
        self._close_draft()
        self._in_place.close()

    def _close_draft(self) -> None:
        if self._draft:
            self._draft.close()
            self._draft = None


def _open_raw(path: str, opener: Callable[[str, int], int]) -> FileIO:
    return FileIO(path, "w", opener=opener)
