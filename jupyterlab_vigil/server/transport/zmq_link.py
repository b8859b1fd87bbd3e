"""The link over ZeroMQ, to local and provisioned kernels."""

import time
import uuid
from collections import deque
from collections.abc import Iterator
from functools import partial

import zmq
from zmq.eventloop.zmqstream import ZMQStream

from jupyterlab_vigil.core.messages import FrameError, Message
from jupyterlab_vigil.core.outputs.limits import MAX_SIZE
from jupyterlab_vigil.core.outputs.streams import in_pieces
from jupyterlab_vigil.core.values import OVERRUN_SIZE

from ..compat.activity import ActivityRelay
from ..compat.managers import KernelManager
from ..timer import Timer
from .link import LinkListener
from .wire import overrun_note, signed, verified

#: IOPub may wait up to these bounds while the server is busy. ZeroMQ's own 1,000 loses messages.
_MAX_WAITING, _MAX_WAITING_SIZE = 200_000, MAX_SIZE
#: The longest that one kernel's flood holds the event loop.
_BATCH_TIME = 0.005
_DRAIN_TIME = 0.05
#: After this many messages with no status between, reading at intervals beats waking for each.
_FLOOD = 200
_FLOOD_INTERVAL = 0.01


def _connect_stdin(manager: KernelManager, identity: bytes) -> ZMQStream:
    """Connects stdin with `immediate`, so that its socket is writable only once connected."""
    # The identity comes later too: a kernel may refuse a second connection that bears it.
    stream = manager.connect_stdin()
    socket = stream.socket
    address = socket.getsockopt_string(zmq.LAST_ENDPOINT)
    socket.disconnect(address)
    socket.identity, socket.immediate = identity, True
    socket.connect(address)
    return stream


def _is_writable(stream: ZMQStream) -> bool:
    return bool(int(stream.socket.events) & zmq.POLLOUT)


class ZmqLink:
    """Vigil's own shell, stdin and IOPub sockets. It reads a flood in short batches."""

    position = 0

    def __init__(self, manager: KernelManager, listener: LinkListener) -> None:
        self._session = manager.session
        self._listener = listener
        self._activity = ActivityRelay(manager)
        # A prompt goes to the stdin socket with the identity of the shell socket that asked.
        identity = uuid.uuid4().hex.encode()
        self._iopub = manager.connect_iopub()
        self._streams = {
            "iopub": self._iopub,
            "shell": manager.connect_shell(identity=identity),
            "stdin": _connect_stdin(manager, identity),
        }
        # Never to be lowered later: ZeroMQ may then stop delivering for good.
        self._iopub.socket.rcvhwm = _MAX_WAITING
        self._inbox: deque[tuple[list[bytes], int]] = deque()
        self._inbox_size = 0
        #: What is left of the IOPub message that is being passed on.
        self._pieces: Iterator[Message] = iter(())
        self._dropping = False
        self._streak = 0
        self._poll_timer = Timer(self._poll)
        for channel, stream in self._streams.items():
            stream.on_recv(partial(self._on_frames, channel))

    def send(self, message: Message) -> None:
        stream = self._streams[message.channel]
        if stream.sending() or not _is_writable(stream):
            self._session.send_raw(stream, list(message.frames))  # type: ignore[arg-type]
            return
        # Send now, not on the next turn of the loop, so that the kernel starts this cell while
        # the server still publishes the previous result.
        self._session.send_raw(stream.socket, list(message.frames))
        # A send can swallow the signal that a reply has come. This has the stream check again.
        stream.on_recv(partial(self._on_frames, message.channel))

    def receives_prompts(self) -> bool:
        return _is_writable(self._streams["stdin"])

    def drain(self) -> None:
        if self._read_iopub(_DRAIN_TIME):
            self._start_polling()

    def close(self) -> None:
        self._poll_timer.cancel()
        self._activity.close()
        for stream in self._streams.values():
            stream.close(linger=0)

    def _on_frames(self, channel: str, frames: list[bytes]) -> None:
        if channel == "iopub":
            self._keep(frames)
            if self._read_iopub(_BATCH_TIME) or self._streak > _FLOOD:
                self._start_polling()
            return
        if channel == "stdin":
            # What was printed before a prompt comes before it.
            self.drain()
        self._receive(channel, frames)

    def _start_polling(self) -> None:
        if not self._iopub.closed():
            self._iopub.stop_on_recv()
            self._poll_timer.start(0)

    def _poll(self) -> None:
        before = self._streak
        self._poll_timer.start(_FLOOD_INTERVAL)
        if self._read_iopub(_BATCH_TIME):
            self._start_polling()
        elif self._streak <= before and not self._iopub.closed():
            self._poll_timer.cancel()
            self._streak = 0
            self._iopub.on_recv(partial(self._on_frames, "iopub"))

    def _read_iopub(self, duration: float) -> bool:
        """Reads and passes on IOPub for up to `duration`. Returns whether that ran out first."""
        until = time.monotonic() + duration
        # ZeroMQ bounds its queue by count alone, so large messages are taken out of it early.
        while not self._iopub.closed() and time.monotonic() < until:
            try:
                self._keep(self._iopub.socket.recv_multipart(zmq.NOBLOCK))
            except zmq.Again:
                break
            if len(self._inbox) >= _MAX_WAITING:
                break
        more = time.monotonic() >= until
        until = time.monotonic() + duration
        while not self._iopub.closed():
            if piece := next(self._pieces, None):
                self._listener.on_message(piece)
            elif self._inbox:
                frames, size = self._inbox.popleft()
                self._inbox_size -= size
                self._receive("iopub", frames)
            else:
                break
            if time.monotonic() > until:
                return True
        return more

    def _keep(self, frames: list[bytes]) -> None:
        size = sum(map(len, frames))
        if self._inbox_size > _MAX_WAITING_SIZE and size > OVERRUN_SIZE:
            # Only the first of a run of dropped messages leaves a note.
            if self._dropping or (note := self._note_in_place_of(frames)) is None:
                return
            frames, size, self._dropping = note, 0, True
            self._listener.overran.emit()
        elif self._inbox_size < _MAX_WAITING_SIZE / 2:
            self._dropping = False
        self._inbox.append((frames, size))
        self._inbox_size += size

    def _note_in_place_of(self, frames: list[bytes]) -> list[bytes] | None:
        try:
            dropped = Message("iopub", verified(self._session, frames))
        except FrameError:
            return None
        return signed(self._session, overrun_note(dropped))

    def _receive(self, channel: str, frames: list[bytes]) -> None:
        try:
            message = Message(channel, verified(self._session, frames))
        except FrameError as error:
            self._listener.faulted.emit(f"bad frame on {channel}: {error}")
            return
        if channel != "iopub":
            self._listener.on_message(message)
        else:
            self._pieces = in_pieces(message)
            self._listener.on_message(next(self._pieces))
            self._streak = 0 if message.type == "status" else self._streak + 1
            if not self._iopub.closed():
                self._activity.relay(message, frames)
