"""The keeper's ZeroMQ sockets to its kernel. It reads no message's content."""

import os
import time
from contextlib import suppress

import zmq

from jupyterlab_vigil.core.values import Json, RawMessage

_MAX_WAITING = 200_000
#: A batch ends at this many messages, or bytes.
_BATCH, _BATCH_SIZE = 6000, 4 * 2**20
#: After this many reads in quick succession, reading at intervals beats waking for each message.
_FLOOD, _FLOOD_INTERVAL = 100, 0.01
#: pyzmq's own calls for whole messages spend most of their time on enum flags.
_NOW, _NOW_AND_MORE = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE)


def _receive(socket: "zmq.Socket[bytes]") -> list[bytes]:
    frames = []
    while True:
        frame = socket.recv(_NOW, copy=False)
        frames.append(frame.bytes)
        if not frame.more:
            return frames


class Relay:
    """Sends on shell and stdin, and reads those two and IOPub."""

    def __init__(self, connection: Json) -> None:
        #: IOPub is not to be read again before this time.
        self.rests_until = 0.0
        self._context = zmq.Context()
        self._streak, self._read_at = 0, 0.0
        # A prompt goes to the stdin socket with the identity of the shell socket that asked.
        identity = os.urandom(16).hex().encode()
        self.sockets: dict[str, zmq.Socket[bytes]] = {}
        for channel in ("iopub", "shell", "stdin"):
            socket = self._context.socket(zmq.SUB if channel == "iopub" else zmq.DEALER)
            socket.linger, socket.rcvhwm, socket.sndhwm = 0, _MAX_WAITING, _MAX_WAITING
            # The kernel takes a moment to listen, and the default of 100 ms would add to its start.
            socket.reconnect_ivl = 20
            if channel == "iopub":
                socket.subscribe(b"")
            else:
                socket.identity = identity
            # It is then writable only once connected.
            socket.immediate = channel == "stdin"
            if key := connection.get("curve_publickey"):
                socket.curve_publickey = socket.curve_serverkey = key.encode()
                socket.curve_secretkey = connection["curve_secretkey"].encode()
            separator = ":" if connection["transport"] == "tcp" else "-"
            port = connection[f"{channel}_port"]
            socket.connect(f"{connection['transport']}://{connection['ip']}{separator}{port}")
            self.sockets[channel] = socket

    def send(self, channel: str, frames: list[bytes]) -> None:
        """Sends a message, whose `frames` start with the delimiter and the signature."""
        send = self.sockets[channel].send
        with suppress(zmq.Again):
            for frame in frames[:-1]:
                send(frame, _NOW_AND_MORE)
            send(frames[-1], _NOW)

    def read(self, channel: str) -> list[RawMessage]:
        """Returns one batch of what has arrived."""
        messages: list[RawMessage] = []
        socket, size = self.sockets[channel], 0
        with suppress(zmq.Again):
            while len(messages) < _BATCH and size < _BATCH_SIZE:
                frames = _receive(socket)
                messages.append((channel, frames))
                size += sum(map(len, frames))
        if channel == "iopub":
            self._pace(is_behind=len(messages) == _BATCH or size >= _BATCH_SIZE)
        elif messages:
            self._streak, self.rests_until = 0, 0
        return messages

    def close(self) -> None:
        self._context.destroy()

    def _pace(self, is_behind: bool) -> None:
        now = time.monotonic()
        is_calm = now > max(self._read_at, self.rests_until) + 2 * _FLOOD_INTERVAL
        self._streak, self._read_at = 0 if is_calm else self._streak + 1, now
        is_flood = self._streak > _FLOOD and not is_behind
        self.rests_until = now + _FLOOD_INTERVAL if is_flood else 0
