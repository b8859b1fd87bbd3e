"""The link to a kernel by way of its keeper."""

from collections.abc import Iterator

from ..compat.activity import ActivityRelay
from ..compat.managers import KernelManager
from ..core.messages import FrameError, Message
from ..core.positions import position_of
from ..core.streams import in_pieces
from ..keeper.spool import RawMessage
from ..transport.link import Link, LinkListener
from ..transport.wire import overrun_note, signed, verified
from ..transport.zmq_link import ZmqLink
from .channel import KeeperChannel
from .provisioner import channel_of

#: So many messages at once are a flood.
_FLOOD = 25
_PARSED_AT_ONCE = 100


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

    def set_flood_interval(self, seconds: float) -> None:
        self._channel.send("pace", seconds=seconds)

    def drain(self) -> None:
        """The keeper reports an exit only after the messages that came before it."""

    def close(self) -> None:
        self._channel.receiver = None
        self._activity.close()

    def receive(self, first: int, messages: list[RawMessage], is_new: bool) -> Iterator[int | None]:
        # The journal may hold the start of what an earlier host got, so that is taken one by one.
        thinner = self._listener.thinner if is_new and len(messages) >= _FLOOD else None
        needless = thinner.overwritten([frames for _, frames in messages]) if thinner else ()
        parsed: dict[int, Message] = {}
        faults: dict[int, str] = {}
        for index, (channel, frames) in enumerate(messages):
            if index in needless:
                continue
            try:
                parsed[index] = Message(channel, verified(self._session, frames))
            except FrameError as error:
                faults[index] = f"bad frame on {channel}: {error}"
            if len(parsed) % _PARSED_AT_ONCE == 0:
                yield None
        if thinner and not faults:
            thinner.join_streams(parsed)
        for index in sorted([*parsed, *faults]):
            if self._channel.receiver is not self:
                return
            self.position = position_of(first + index)
            if index in faults:
                self._listener.on_fault(faults[index])
            else:
                yield from self._pass_on(first + index, parsed[index], messages[index][1])
            yield first + index

    def _pass_on(self, number: int, message: Message, frames: list[bytes]) -> Iterator[None]:
        if message.channel == "dropped":
            self._listener.on_overrun()
            self._listener.on_message(overrun_note(message))
            return
        for index, piece in enumerate(in_pieces(message)):
            if index:
                yield None
                self.position = position_of(number, index)
            if self._channel.receiver is self:
                self._listener.on_message(piece)
        if message.channel == "iopub" and self._channel.receiver is self:
            self._activity.relay(message, frames)
