"""The link over ZeroMQ, to local and provisioned kernels."""

import time
import uuid
from functools import partial
from hmac import compare_digest
from typing import Any

import zmq
from jupyter_client.session import DELIM

from ..core.messages import FrameError, Message
from .link import LinkListener

#: IOPub messages that may wait while the event loop is busy. ZeroMQ's default of 1,000 loses some.
_BACKLOG = 200_000
#: The longest that one kernel's flood holds the event loop.
_BATCH_TIME = 0.005
_DRAIN_TIME = 0.05


class ZmqLink:
    def __init__(self, manager: Any, listener: LinkListener) -> None:
        self._session = manager.session
        self._listener = listener
        # A prompt goes to the stdin socket with the identity of the shell socket that asked.
        identity = uuid.uuid4().hex.encode()
        self._streams = {
            "iopub": manager.connect_iopub(),
            "shell": manager.connect_shell(identity=identity),
            "stdin": manager.connect_stdin(identity=identity),
        }
        self._streams["iopub"].socket.rcvhwm = _BACKLOG
        for channel, stream in self._streams.items():
            stream.on_recv(partial(self._on_frames, channel))

    def send(self, message: Message) -> None:
        self._session.send_raw(self._streams[message.channel], list(message.frames))

    def drain(self) -> None:
        self._read_iopub(_DRAIN_TIME)

    def close(self) -> None:
        for stream in self._streams.values():
            stream.close(linger=0)

    def _on_frames(self, channel: str, frames: list[bytes]) -> None:
        if channel == "stdin":
            # What was printed before a prompt comes before it.
            self.drain()
        self._receive(channel, frames)
        if channel == "iopub":
            self._read_iopub(_BATCH_TIME)

    def _read_iopub(self, duration: float) -> None:
        stream = self._streams["iopub"]
        until = time.monotonic() + duration
        while not stream.closed() and time.monotonic() < until:
            try:
                frames = stream.socket.recv_multipart(zmq.NOBLOCK)
            except zmq.Again:
                return
            self._receive("iopub", frames)

    def _receive(self, channel: str, frames: list[bytes]) -> None:
        try:
            message = Message(channel, self._verified(frames))
        except FrameError as error:
            self._listener.on_fault(f"bad frame on {channel}: {error}")
        else:
            self._listener.on_message(message)

    def _verified(self, frames: list[bytes]) -> list[bytes]:
        if DELIM not in frames[:-1]:
            raise FrameError("it has no delimiter")
        signature, *parts = frames[frames.index(DELIM) + 1 :]
        if self._session.auth and not compare_digest(signature, self._session.sign(parts[:4])):
            raise FrameError("its signature is wrong")
        return parts
