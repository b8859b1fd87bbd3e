"""The link to a kernel by way of its keeper."""

from collections.abc import Iterator

from jupyterlab_vigil.core.messages import FrameError, Message
from jupyterlab_vigil.core.outputs.streams import in_pieces
from jupyterlab_vigil.core.values import RawMessage

from ..compat.activity import ActivityRelay
from ..compat.managers import KernelManager
from ..transport.link import Link, LinkListener
from ..transport.wire import overrun_note, signed, verified
from ..transport.zmq_link import ZmqLink
from .channel import KeeperChannel
from .provisioner import channel_of

#: Between two positions there is room to count the outputs that Vigil adds itself.
_OWN_OUTPUT_BITS, _PIECE_BITS = 12, 20


def position_of(message_number: int, piece: int = 0) -> int:
    """Returns a place in a kernel's output, by which a new host knows what the journal has."""
    return (message_number << _PIECE_BITS | piece) << _OWN_OUTPUT_BITS


def open_local_link(manager: KernelManager, listener: LinkListener) -> Link:
    channel = channel_of(manager)
    return KeeperLink(manager, listener, channel) if channel else ZmqLink(manager, listener)


class KeeperLink:
    """Signs and checks messages as over ZeroMQ, and knows each one's position in the spool."""

    def __init__(
        self, manager: KernelManager, listener: LinkListener, channel: KeeperChannel
    ) -> None:
        self.position = 0
        self._session = manager.session
        self._listener = listener
        self._channel = channel
        self._activity = ActivityRelay(manager)
        self._is_open = True
        channel.start(self._receive)

    def send(self, message: Message) -> None:
        self._channel.send("send", signed(self._session, message), channel=message.channel)

    def receives_prompts(self) -> bool:
        return self._channel.receives_prompts

    def drain(self) -> None:
        """Does nothing: the keeper reports an exit only after the messages that came before it."""

    def close(self) -> None:
        self._is_open = False
        self._activity.close()

    def _receive(self, number: int, raw: RawMessage) -> Iterator[None]:
        if not self._is_open:
            return
        channel, frames = raw
        self.position = position_of(number)
        try:
            message = Message(channel, verified(self._session, frames))
        except FrameError as error:
            self._listener.faulted.emit(f"bad frame on {channel}: {error}")
            return
        if channel == "dropped":
            self._listener.overran.emit()
            self._listener.on_message(overrun_note(message))
            return
        for index, piece in enumerate(in_pieces(message)):
            if index:
                yield None
                self.position = position_of(number, index)
            if self._is_open:
                self._listener.on_message(piece)
        if channel == "iopub" and self._is_open:
            self._activity.relay(message, frames)
