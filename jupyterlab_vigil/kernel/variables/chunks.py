"""A snapshot's bytes: files of up to 8 MB, named by SHA-256, so that none is written twice."""

from __future__ import annotations

import base64
import contextlib
import errno
import hashlib
import io
import os
import shutil
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable, Iterable, Iterator, List, Tuple

SIZE = 8 * 2**20
#: A piece this small is kept in the index, as base64 after an `=`.
_INLINE = 2048

#: A piece's name and length. Longer data is a list of these.
Piece = Tuple[str, int]
Pieces = List[Piece]


def write_atomically(path: str, data: bytes | memoryview) -> None:
    """Writes a file that only its owner can read, and that is whole or absent after any crash."""
    draft = f"{path}.{os.getpid()}-{threading.get_ident()}.draft"
    with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    os.replace(draft, path)


def _sync_folder(path: str) -> None:
    # Windows cannot open a folder, and does not need to.
    with contextlib.suppress(PermissionError):
        fd = os.open(path, os.O_RDONLY)
        try:
            os.fsync(fd)
        finally:
            os.close(fd)


@contextlib.contextmanager
def locked(folder: str) -> Iterator[None]:
    """Waits for any other use of a snapshot, such as by the child of a kernel that has died."""
    if sys.platform == "win32":
        # There, only the kernel itself saves.
        yield
        return
    import fcntl

    fd = os.open(os.path.join(folder, "lock"), os.O_RDWR | os.O_CREAT, 0o600)
    try:
        fcntl.flock(fd, fcntl.LOCK_EX)
        yield
    finally:
        os.close(fd)


def _for_each(work: Callable[[Any], Any], parts: list[Any]) -> Iterator[Any]:
    """Maps in a few threads where that pays: hashing and files release the GIL."""
    if len(parts) < 3:
        yield from map(work, parts)
        return
    with ThreadPoolExecutor(3) as pool:
        yield from pool.map(work, parts)


class ChunkStore:
    """The pieces in one snapshot's folder. `on_progress` gets each one's length once it is done."""

    def __init__(self, folder: str, on_progress: Callable[[int], None]) -> None:
        self.folder = os.path.join(folder, "chunks")
        #: How many more bytes may be written, and how many must stay free on the disk.
        self.room, self.reserve = 2**62, 0
        self.written = 0
        self._on_progress = on_progress

    def put(self, data: memoryview) -> Pieces:
        pieces = []
        parts = [data[at : at + SIZE] for at in range(0, len(data), SIZE)]
        for piece in _for_each(self._put_one, parts):
            pieces.append(piece)
            self._on_progress(piece[1])
        return pieces

    def read_into(self, target: memoryview, pieces: Pieces) -> None:
        parts, at = [], 0
        for name, length in pieces:
            parts.append((name, target[at : at + length]))
            at += length
        for length in _for_each(self._read_one, parts):
            self._on_progress(length)

    def read(self, pieces: Pieces) -> bytearray:
        data = bytearray(sum(length for _, length in pieces))
        self.read_into(memoryview(data), pieces)
        return data

    def sync(self) -> None:
        _sync_folder(self.folder)
        _sync_folder(os.path.dirname(self.folder))

    def keep_only(self, names: Iterable[str]) -> None:
        for name in set(os.listdir(self.folder)).difference(names):
            with contextlib.suppress(OSError):
                os.remove(os.path.join(self.folder, name))

    def _put_one(self, part: memoryview) -> Piece:
        if len(part) <= _INLINE:
            return "=" + base64.b64encode(part).decode(), len(part)
        name = hashlib.sha256(part).hexdigest()
        path = os.path.join(self.folder, name)
        if not os.path.exists(path):
            self.written += len(part)
            if self.written > self.room:
                raise NoRoom(errno.EDQUOT, "saved variables would pass c.Vigil.max_variables_size")
            if shutil.disk_usage(self.folder).free - len(part) < self.reserve:
                raise NoRoom(errno.ENOSPC, "the disk is nearly full")
            try:
                write_atomically(path, part)
            except OSError as error:
                raise NoRoom(error.errno, error.strerror) from None
        return name, len(part)

    def _read_one(self, part: tuple[str, memoryview]) -> int:
        name, target = part
        if name.startswith("="):
            target[:] = base64.b64decode(name[1:])
            return len(target)
        with open(os.path.join(self.folder, os.path.basename(name)), "rb") as file:
            file.readinto(target)
        if hashlib.sha256(target).hexdigest() != name:
            raise OSError("its saved data is damaged")
        return len(target)


class NoRoom(OSError):
    """The snapshot cannot be written. Unlike a variable's own failure, this ends the save."""


class ChunkWriter:
    """The file that a pickler writes to. `check` sees all bytes before any of them is stored."""

    def __init__(self, store: ChunkStore, check: Callable[[bytes], None]) -> None:
        self._store = store
        self._check = check
        self._pieces: Pieces = []
        self._pending = bytearray()

    def write(self, data: Any) -> None:
        view = memoryview(data).cast("B")
        for at in range(0, len(view), SIZE):
            self._pending += view[at : at + SIZE]
            # What follows a piece is checked with it, so that no secret can hide on the border.
            while len(self._pending) >= 2 * SIZE:
                self._store_some(SIZE)

    def close(self) -> Pieces:
        self._store_some(len(self._pending))
        return self._pieces

    def _store_some(self, length: int) -> None:
        data = bytes(self._pending[: length + _INLINE])
        self._check(data)
        self._pieces += self._store.put(memoryview(data)[:length])
        del self._pending[:length]


class ChunkReader(io.RawIOBase):
    """The file that an unpickler reads from. It holds one piece at a time."""

    def __init__(self, store: ChunkStore, pieces: Pieces) -> None:
        self._parts = (memoryview(store.read([piece])) for piece in pieces)
        self._part = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, target: Any) -> int:
        self._part = self._part or next(self._parts, self._part)
        length = min(len(target), len(self._part))
        target[:length], self._part = self._part[:length], self._part[length:]
        return length
