"""The keeper's end of its connection to a host."""

import socket
from collections.abc import Iterator

from .protocol import Command, Frame, FrameReader


class HostConnection:
    """Reads and writes frames without blocking."""

    def __init__(self, peer: socket.socket) -> None:
        peer.setblocking(False)
        self.socket = peer
        #: The host has closed it, or has died.
        self.has_ended = False
        self._reader = FrameReader[Command]()
        self._unwritten = memoryview(b"")

    @property
    def is_writing(self) -> bool:
        return bool(self._unwritten)

    def write(self, data: bytes = b"") -> None:
        """Starts to write `data`, or without it goes on with what is left of the last write."""
        self._unwritten = self._unwritten or memoryview(data)
        try:
            self._unwritten = self._unwritten[self.socket.send(self._unwritten) :]
        except BlockingIOError:
            pass
        except OSError:
            # What the host wrote before it died is still to be read.
            self._unwritten = memoryview(b"")
        if not self._unwritten:
            self._unwritten = memoryview(b"")

    def read(self) -> Iterator[Frame[Command]]:
        while not self.has_ended:
            try:
                data = self.socket.recv(2**18)
            except BlockingIOError:
                return
            except OSError:
                data = b""
            self.has_ended = not data
            self._reader.feed(data)
            while frame := self._reader.take():
                yield frame
            if 0 < len(data) < 2**18:
                return
