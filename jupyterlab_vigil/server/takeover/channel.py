"""A host's connection to one keeper."""

import asyncio
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Unpack

from jupyterlab_vigil.core.emitter import Emitter
from jupyterlab_vigil.core.values import RawMessage
from jupyterlab_vigil.keeper.protocol import (
    Command,
    CommandFields,
    CommandType,
    Frame,
    FrameReader,
    Report,
    encode,
)

from ..timer import Timer

#: The longest that one kernel's flood holds the event loop.
_BATCH_TIME = 0.005
_CLOSE_TIMEOUT = 2

#: Handles a message, given with its number. It yields wherever the event loop may run.
Receiver = Callable[[int, RawMessage], Iterator[None]]


class KeeperChannel:
    """Carries a kernel's messages and the checkpoint. It reads nothing until `start`."""

    def __init__(self, peer: socket.socket, stored: int = 0, backlog: int = 0) -> None:
        """The messages after number `stored`, through `backlog`, came before this host."""
        peer.setblocking(False)
        #: The number of the last message that has been dealt with whole.
        self.received = stored
        #: Bytes that the keeper has sent so far.
        self.received_size = 0
        self.receives_prompts = backlog > 0
        #: A frame is about to leave, and takes along what is staged.
        self.sending: Emitter[[]] = Emitter()
        self.caught_up: Emitter[[]] = Emitter()
        #: Listeners get the kernel's exit code, or None if the keeper itself is gone.
        self.exited: Emitter[[int | None]] = Emitter()
        self.last_stderr: list[tuple[float, str]] = []
        self.is_open = True
        self._socket = peer
        self._backlog: int | None = backlog
        self._loop = asyncio.get_running_loop()
        self._reader = FrameReader[Report]()
        self._steps: Iterator[None] = iter(())
        self._staged: dict[str, bytes | None] = {}
        self._unwritten = bytearray()
        self._is_reading = self._is_writing = False
        self._timer = Timer(self._pump)
        self._receiver: Receiver | None = None

    def start(self, receiver: Receiver | None = None) -> None:
        """Starts to read, if it has not yet. Messages go to the last receiver that was given."""
        self._receiver = receiver or self._receiver
        self._timer.ensure(0)

    def stage(self, key: str, value: bytes | None) -> None:
        """Sets an entry of the checkpoint, or with None deletes it, as part of the next frame."""
        self._staged[key] = value

    def send(
        self, kind: CommandType, parts: Sequence[bytes] = (), **fields: Unpack[CommandFields]
    ) -> None:
        if not self.is_open:
            return
        self.sending.emit()
        staged, self._staged = self._staged, {}
        if kind == "update" and not staged:
            return
        values = {key: value for key, value in staged.items() if value is not None}
        deleted = [key for key in staged if key not in values]
        header: Command = {"type": kind, "set": list(values), "delete": deleted, **fields}
        self._unwritten += encode(header, [*values.values(), *parts])
        self._write()

    def freeze(self) -> None:
        """Stops for good, but stays connected, so that no other host can start yet."""
        self.is_open = False
        self._timer.cancel()
        self._watch_reads(False)
        # Whoever waits for the backlog must not wait for ever.
        self._end_backlog()

    async def close(self) -> None:
        self.freeze()
        give_up_at = time.monotonic() + _CLOSE_TIMEOUT
        while self._unwritten and time.monotonic() < give_up_at:
            await asyncio.sleep(0.01)
        self._unwritten.clear()
        self._write()
        self._socket.close()

    def _write(self) -> None:
        try:
            if self._unwritten:
                with suppress(BlockingIOError):
                    del self._unwritten[: self._socket.send(self._unwritten)]
        except OSError:
            self._unwritten.clear()
        if self._unwritten and not self._is_writing:
            self._loop.add_writer(self._socket, self._write)
        elif self._is_writing and not self._unwritten:
            self._loop.remove_writer(self._socket)
        self._is_writing = bool(self._unwritten)

    def _watch_reads(self, wanted: bool) -> None:
        if wanted and not self._is_reading:
            self._loop.add_reader(self._socket, self._pump)
        elif self._is_reading and not wanted:
            self._loop.remove_reader(self._socket)
        self._is_reading = wanted

    def _pump(self) -> None:
        until, has_more = time.monotonic() + _BATCH_TIME, True
        try:
            while has_more and self.is_open and time.monotonic() < until:
                has_more = self._step()
        finally:
            # While it is behind, the keeper holds the rest.
            self._watch_reads(self.is_open and not has_more)
            if self.is_open and has_more:
                self._timer.start(0)

    def _step(self) -> bool:
        """Does one piece of work. Returns False once there is nothing left to read."""
        if next(self._steps, False) is None:
            return True
        if self._backlog is not None and self.received >= self._backlog:
            self._end_backlog()
        if frame := self._reader.take():
            self._steps = self._handle(frame)
            return True
        try:
            data = self._socket.recv(2**18)
        except BlockingIOError:
            return False
        except OSError:
            data = b""
        self._reader.feed(data)
        self.received_size += len(data)
        if not data:
            self.freeze()
            self.exited.emit(None)
        return True

    def _end_backlog(self) -> None:
        if self._backlog is not None:
            self._backlog = None
            self.caught_up.emit()

    def _handle(self, frame: Frame[Report]) -> Iterator[None]:
        header, parts = frame
        if header["type"] == "stdin":
            self.receives_prompts = True
        elif header["type"] == "exit":
            self.last_stderr = header["stderr"]
            self.exited.emit(header["code"])
        elif header["type"] == "messages":
            yield from self._receive(header["first"], header["shape"], parts)

    def _receive(
        self, first: int, shape: list[tuple[str, int]], parts: list[bytes]
    ) -> Iterator[None]:
        ends = accumulate(count for _, count in shape)
        for number, ((channel, count), end) in enumerate(zip(shape, ends, strict=True), first):
            # A keeper sends a batch again whole, though its start may have been stored.
            if number > self.received:
                if self._receiver:
                    yield from self._receiver(number, (channel, parts[end - count : end]))
                self.received = number
                yield None
