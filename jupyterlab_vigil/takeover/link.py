"""The link to a kernel by way of its keeper."""

from collections.abc import Iterator

from ..compat.activity import ActivityRelay
from ..compat.managers import KernelManager
from ..core.messages import FrameError, Message
from ..core.positions import position_of
from ..core.streams import in_pieces
from ..transport.link import Link, LinkListener
from ..transport.wire import overrun_note, signed, verified
from ..transport.zmq_link import ZmqLink
from .channel import KeeperChannel
from .provisioner import channel_of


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
        channel.receiver = self
        channel.start()

    def send(self, message: Message) -> None:
        self._channel.send("send", signed(self._session, message), channel=message.channel)

    def receives_prompts(self) -> bool:
        return self._channel.receives_prompts

    def drain(self) -> None:
        """The keeper reports an exit only after the messages that came before it."""

    def close(self) -> None:
        self._channel.receiver = None
        self._activity.close()

    def receive(self, number: int, channel: str, frames: list[bytes]) -> Iterator[None]:
        self.position = position_of(number)
        try:
            message = Message(channel, verified(self._session, frames))
        except FrameError as error:
            self._listener.on_fault(f"bad frame on {channel}: {error}")
            return
        if channel == "dropped":
            self._listener.on_overrun()
            self._listener.on_message(overrun_note(message))
            return
        for index, piece in enumerate(in_pieces(message)):
            if index:
                yield None
                self.position = position_of(number, index)
            if self._channel.receiver is self:
                self._listener.on_message(piece)
        if channel == "iopub" and self._channel.receiver is self:
            self._activity.relay(message, frames)
