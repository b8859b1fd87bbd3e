"""What passes between a keeper and its host. `docs/reference/formats.md` lists the frames."""

import json
import os
import socket
import struct
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, Generic, Literal, NamedTuple, NotRequired, Required, TypedDict, TypeVar

from jupyterlab_vigil.core import unix
from jupyterlab_vigil.core.values import Json

#: Covers the frames and the checkpoint. A host takes over every version up to its own.
VERSION = 1

#: The number of parts, and the size of all that follows.
_PREFIX = struct.Struct("!IQ")
_MAX_FDS = 4
_LARGE_FRAME = 8 * 2**20

#: "borrower" is a server that the command started. It hands back the kernels that it took over.
Role = Literal["server", "borrower", "stand-in"]


class Host(TypedDict):
    """The process that runs a kernel's queue."""

    id: str
    pid: int
    role: Role
    #: The id of the last real server, whose kernels stay together.
    group: str
    root: str
    #: Seconds for which an idle kernel waits for a server.
    keep: float
    #: Where a stand-in answers HTTP.
    socket: str | None
    #: The Jupyter config that a stand-in is to run with.
    config: Json
    #: The module whose `main` runs a stand-in.
    stand_in_module: NotRequired[str]


class KernelDescription(TypedDict):
    """All that it takes to manage a kernel that is running already."""

    id: str
    name: str
    spec: Json
    connection: Json
    connection_file: str
    cwd: str | None
    #: What the kernel's environment has beyond its server's.
    env: dict[str, str]
    side_channel_secret: str | None


class KeeperDescription(TypedDict):
    """A keeper's answer to `describe` and to `claim`."""

    version: int
    kernel: KernelDescription
    pid: int
    #: The present host if `is_hosted`, else the last.
    host: Host
    is_hosted: bool
    #: The socket of the stand-in that hosts it, or that is starting in order to.
    stand_in: str | None
    #: Seconds until it gives up, if it has no host and its stand-in has failed.
    ends_in: NotRequired[float | None]
    #: As `surroundings.py` has them. Keepers of release 0.1.0 say none of these three.
    hub_server: NotRequired[str | None]
    pid_namespace: NotRequired[str | None]


class Launch(TypedDict):
    """The first frame to a new keeper. `path` is that of its socket."""

    type: Literal["launch"]
    command: list[str]
    env: dict[str, str]
    kernel: KernelDescription
    host: Host
    path: str


class Granted(KeeperDescription):
    """The answer to a `claim` that succeeds. Its parts are the checkpoint's entries, by `keys`."""

    type: Literal["granted"]
    keys: list[str]
    stored: int
    last: int
    has_gap: bool


CommandType = Literal["send", "signal", "stored", "update", "end with host", "finish"]


class CommandFields(TypedDict, total=False):
    """The arguments of `send`, `signal` and `stored`, in that order."""

    channel: str
    number: int
    through: int


class Command(CommandFields):
    """A host's frame. It also sets entries of the checkpoint, to its first parts, or deletes."""

    type: CommandType
    set: list[str]
    delete: list[str]


class Report(TypedDict, total=False):
    """A keeper's frame. `messages` has `first` and `shape`; `exit` has `code` and `stderr`."""

    type: Required[Literal["messages", "stdin", "exit"]]
    first: int
    shape: list[tuple[str, int]]
    code: int
    stderr: list[tuple[float, str]]


Header = TypeVar("Header")


class Frame(NamedTuple, Generic[Header]):
    """A JSON header with a `type`, and any number of binary parts."""

    header: Header
    parts: list[bytes]


def encode(header: Mapping[str, object], parts: Sequence[bytes] = ()) -> bytes:
    pieces = [json.dumps(header).encode(), *parts]
    sizes = list(map(len, pieces))
    prefix = _PREFIX.pack(len(sizes), 4 * len(sizes) + sum(sizes))
    return b"".join([prefix, struct.pack(f"!{len(sizes)}I", *sizes), *pieces])


def _decode(count: int, body: bytes | memoryview) -> Frame[Any]:
    bounds = accumulate(struct.unpack_from(f"!{count}I", body), initial=4 * count)
    header, *parts = [bytes(body[start:end]) for start, end in pairwise(bounds)]
    return Frame(json.loads(header), parts)


class FrameReader(Generic[Header]):
    """Cuts a stream of bytes into frames. A frame counts only once all of it has come."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def take(self) -> Frame[Header] | None:
        if len(self._buffer) < _PREFIX.size:
            return None
        count, size = _PREFIX.unpack_from(self._buffer)
        end = _PREFIX.size + size
        if len(self._buffer) < end:
            return None
        # A large output is copied only once. For many small parts, slices of bytes are faster.
        with memoryview(self._buffer)[_PREFIX.size : end] as body:
            frame = _decode(count, body if size > _LARGE_FRAME else bytes(body))
        del self._buffer[:end]
        return frame


def send_opening(
    peer: socket.socket,
    header: Mapping[str, object],
    parts: Sequence[bytes] = (),
    fds: Sequence[int] = (),
) -> None:
    """Sends the first frame of a connection, which may carry file descriptors. It blocks."""
    if fds:
        unix.send_fds(peer, [b"V"], fds)
    else:
        peer.sendall(b"V")
    peer.sendall(encode(header, parts))


def receive_opening(peer: socket.socket) -> tuple[Frame[Any], list[int]]:
    """Reads the first frame of a connection and no further. It blocks."""
    _, fds, _, _ = unix.recv_fds(peer, 1, _MAX_FDS)
    for fd in fds:
        os.set_inheritable(fd, False)
    count, size = _PREFIX.unpack(_read_exactly(peer, _PREFIX.size))
    return _decode(count, _read_exactly(peer, size)), fds


def _read_exactly(peer: socket.socket, size: int) -> bytes:
    data = bytearray()
    while len(data) < size:
        if not (piece := peer.recv(min(size - len(data), 2**20))):
            raise ConnectionResetError("the connection closed in the middle of a frame")
        data += piece
    return bytes(data)
