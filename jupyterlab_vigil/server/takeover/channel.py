"""A host's connection to one keeper."""

import asyncio
import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Protocol, Unpack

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

#: Yields wherever the event loop may run: the number of a message, once it is dealt with.
Steps = Iterator[int | None]


class Receiver(Protocol):
    """Takes a kernel's messages from a channel."""

    def receive(self, first: int, messages: list[RawMessage], is_new: bool) -> Steps:
        """Handles messages. Unless `is_new`, an earlier host may have dealt with some."""

    def flush(self) -> Steps:
        """Deals with the messages that it has kept back."""


class KeeperChannel:
    """Carries a kernel's messages and the checkpoint. It reads nothing until `start`."""

    def __init__(self, peer: socket.socket, stored: int = 0, backlog: int = 0) -> None:
        """The messages after number `stored`, through `backlog`, came before this host."""
        peer.setblocking(False)
        self.receiver: Receiver | None = None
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
        self._is_flush_due = False
        self._flush_timer = Timer(self._on_flush_due)

    def start(self) -> None:
        self._timer.ensure(0)

    def flush_in(self, seconds: float) -> None:
        """Has the receiver flush then, even if no more messages come."""
        self._flush_timer.start(seconds)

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
        self._flush_timer.cancel()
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

    def _on_flush_due(self) -> None:
        self._is_flush_due = True
        self._pump()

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
        if self._is_flush_due:
            self._is_flush_due, self._steps = False, self._flush()
            return True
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
            self._steps = self._lose_keeper()
        return True

    def _lose_keeper(self) -> Iterator[None]:
        yield from self._flush()
        self.freeze()
        self.exited.emit(None)

    def _end_backlog(self) -> None:
        if self._backlog is not None:
            self._backlog = None
            self.caught_up.emit()

    def _handle(self, frame: Frame[Report]) -> Iterator[None]:
        header, parts = frame
        if header["type"] == "stdin":
            self.receives_prompts = True
        elif header["type"] == "exit":
            yield from self._flush()
            self.last_stderr = header["stderr"]
            self.exited.emit(header["code"])
        elif header["type"] == "messages":
            yield from self._receive(header["first"], header["shape"], parts)

    def _receive(
        self, first: int, shape: list[tuple[str, int]], parts: list[bytes]
    ) -> Iterator[None]:
        ends = accumulate(count for _, count in shape)
        messages = [
            (channel, parts[end - count : end])
            for (channel, count), end in zip(shape, ends, strict=True)
        ]
        # A keeper sends a batch again whole, though its start may have been stored.
        stored = max(0, self.received + 1 - first)
        if receiver := self.receiver:
            is_new = self._backlog is None
            yield from self._follow(receiver.receive(first + stored, messages[stored:], is_new))
        if not receiver or receiver is not self.receiver:
            self.received = max(self.received, first + len(messages) - 1)

    def _flush(self) -> Iterator[None]:
        if self.receiver:
            yield from self._follow(self.receiver.flush())

    def _follow(self, steps: Steps) -> Iterator[None]:
        for number in steps:
            self.received = number or self.received
            yield None
