"""The link to a kernel by way of its keeper."""

import time
from collections.abc import Iterator

from jupyterlab_vigil.core.messages import FrameError, Message
from jupyterlab_vigil.core.outputs.streams import in_pieces
from jupyterlab_vigil.core.values import RawMessage
from jupyterlab_vigil.keeper.protocol import FLOOD_INTERVAL

from ..compat.activity import ActivityRelay
from ..compat.managers import KernelManager
from ..transport.link import Link, LinkListener
from ..transport.thinning import Thinner
from ..transport.wire import overrun_note, signed, verified
from ..transport.zmq_link import ZmqLink
from .channel import KeeperChannel, Steps
from .provisioner import channel_of

#: So many messages at once are a flood.
_FLOOD = 25
_PER_STEP = 100
#: A keeper sends this many batches during a hold, and at least one in so many seconds.
_BATCHES_PER_HOLD, _LONGEST_PACE = 4, 0.2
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
        self._thinner = listener.make_thinner()
        self._gathers_until = 0.0
        channel.receiver = self
        channel.start()

    def send(self, message: Message) -> None:
        self._channel.send("send", signed(self._session, message), channel=message.channel)

    def receives_prompts(self) -> bool:
        return self._channel.receives_prompts

    def gather_flood(self, hold_time: float) -> None:
        pace = hold_time / _BATCHES_PER_HOLD
        if pace > 2 * FLOOD_INTERVAL:
            self._channel.send("pace", seconds=min(pace, _LONGEST_PACE), lasts=1.5 * hold_time)
        # A long hold is spent here, so that little is left to read when the cell ends.
        self._gathers_until = time.monotonic() + hold_time if pace > _LONGEST_PACE else 0

    def drain(self) -> None:
        """Does nothing: the keeper reports an exit only after the messages that came before it."""

    def close(self) -> None:
        self._channel.receiver = None
        self._activity.close()

    def receive(self, first: int, messages: list[RawMessage], is_new: bool) -> Steps:
        is_flood = len(messages) >= _FLOOD or time.monotonic() < self._gathers_until
        # The journal may hold the start of what an earlier host got, so that is taken one by one.
        if not (self._thinner and is_new and is_flood):
            yield from self.flush()
            yield from self._pass_on_all(dict(enumerate(messages, first)))
            return
        for start in range(0, len(messages), _PER_STEP):
            self._thinner.add(first + start, messages[start : start + _PER_STEP])
            yield None
        time_left = self._gathers_until - time.monotonic()
        if time_left > 0 and self._thinner.may_wait:
            self._channel.flush_in(time_left)
        else:
            yield from self.flush()

    def flush(self) -> Steps:
        if self._thinner and (messages := self._thinner.take()):
            has_waited = 0 < self._gathers_until <= time.monotonic()
            if has_waited:
                self._gathers_until = 0
            yield from self._pass_on_all(messages, self._thinner)
            if has_waited:
                self._listener.on_flood_gathered()

    def _pass_on_all(self, raw: dict[int, RawMessage], thinner: Thinner | None = None) -> Steps:
        parsed: dict[int, Message] = {}
        faults: dict[int, str] = {}
        for number, (channel, frames) in raw.items():
            try:
                parsed[number] = Message(channel, verified(self._session, frames))
            except FrameError as error:
                faults[number] = f"bad frame on {channel}: {error}"
            if len(parsed) % _PER_STEP == 0:
                yield None
        if thinner and not faults:
            thinner.join_streams(parsed)
        for number in sorted([*parsed, *faults]):
            if self._channel.receiver is not self:
                return
            self.position = position_of(number)
            if number in faults:
                self._listener.on_fault(faults[number])
            else:
                yield from self._pass_on(number, parsed[number], raw[number][1])
            yield number

    def _pass_on(self, number: int, message: Message, frames: list[bytes]) -> Iterator[None]:
        if message.channel == "dropped":
            self._listener.on_overrun()
            self._listener.on_message(overrun_note(message))
            return
        if message.type == "status":
            # It ends the hold, so what the next cell prints must not wait.
            self._gathers_until = 0
        for index, piece in enumerate(in_pieces(message)):
            if index:
                yield None
                self.position = position_of(number, index)
            if self._channel.receiver is self:
                self._listener.on_message(piece)
        if message.channel == "iopub" and self._channel.receiver is self:
            self._activity.relay(message, frames)
