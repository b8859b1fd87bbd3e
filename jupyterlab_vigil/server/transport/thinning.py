"""Fewer messages with the same effect, from a flood that is not yet parsed or recorded."""

import re
from collections.abc import Callable

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.values import RawMessage

#: A joined stream stays short enough for every line of it to be read for progress.
_MAX_JOINED, _MAX_JOINED_SIZE = 40, 4000
_MAX_WAITING, _MAX_WAITING_SIZE = 10_000, 2**20

_COMM_OR_STREAM = re.compile(rb'"msg_type": ?"(comm_msg|stream)"')
#: An update of one plain value, as ipywidgets writes it. Parsing would cost ten times as much.
_UPDATE = re.compile(
    rb'\{"data": ?\{"method": ?"update", ?"state": ?\{"(\w+)": ?'
    rb'(?:[-+.\w]+|"(?:[^"\\]++|\\.)*+")'
    rb'\}, ?"buffer_paths": ?\[\]\}, ?"comm_id": ?"(\w+)"\}'
)


class Thinner:
    """Leaves out each message that a later one covers. No other message changes its place."""

    def __init__(
        self, only_holds_values: Callable[[str], bool], on_left_out: Callable[[int], None]
    ) -> None:
        """`only_holds_values` says of a comm's id that of its updates, only the last counts."""
        self._only_holds_values = only_holds_values
        self._on_left_out = on_left_out
        self._kept: dict[int, RawMessage] = {}
        #: For each comm, its last update's number, and what that set for which request.
        self._last_updates: dict[bytes, tuple[int, bytes, bytes]] = {}
        self._size = 0
        self._is_urgent = False

    @property
    def may_wait(self) -> bool:
        """Whether it keeps nothing but streams and widget values, and has room for more."""
        has_room = len(self._kept) < _MAX_WAITING and self._size < _MAX_WAITING_SIZE
        return has_room and not self._is_urgent

    def add(self, first: int, messages: list[RawMessage]) -> None:
        """Keeps the messages, numbered from `first`, and drops the updates that they overwrite."""
        kept, last_updates = self._kept, self._last_updates
        count = len(kept) + len(messages)
        for number, message in enumerate(messages, first):
            kept[number] = message
            frames = message[1]
            self._size += len(frames[-1])
            # Buffers come last, so a message that has any is not recognized.
            kind = _COMM_OR_STREAM.search(frames[-4]) if len(frames) >= 4 else None
            if kind and kind[1] == b"stream":
                continue
            update = _UPDATE.fullmatch(frames[-1]) if kind else None
            name, comm_id = update.groups() if update else (b"", b"")
            earlier = last_updates.get(comm_id)
            if earlier and earlier[1:] == (name, frames[-3]):
                self._size -= len(kept.pop(earlier[0])[1][-1])
            if earlier or (update and self._only_holds_values(comm_id.decode())):
                last_updates[comm_id] = number, name, frames[-3]
            else:
                last_updates.clear()
                self._is_urgent = True
        self._on_left_out(count - len(kept))

    def take(self) -> dict[int, RawMessage]:
        """Returns what it has kept, by number and in order, and starts anew."""
        kept = self._kept
        self._kept, self._last_updates, self._size, self._is_urgent = {}, {}, 0, False
        return kept

    def join_streams(self, messages: dict[int, Message]) -> None:
        """Joins each run of pieces of one stream into the last of them."""
        count, size = len(messages), 0
        run: list[int] = []
        for index, message in list(messages.items()):
            is_text = message.type == "stream" and isinstance(message.content.get("text"), str)
            has_room = len(run) < _MAX_JOINED and size + len(message.frames[3]) <= _MAX_JOINED_SIZE
            if run and not (is_text and has_room and _is_same_stream(messages[run[0]], message)):
                _join(messages, run)
                run, size = [], 0
            if is_text:
                run.append(index)
                size += len(message.frames[3])
        _join(messages, run)
        self._on_left_out(count - len(messages))


def _is_same_stream(first: Message, second: Message) -> bool:
    is_same_name = first.content.get("name") == second.content.get("name")
    return is_same_name and first.parent_id == second.parent_id


def _join(messages: dict[int, Message], run: list[int]) -> None:
    if len(run) > 1:
        last = messages[run[-1]]
        text = "".join(messages.pop(index).content["text"] for index in run[:-1])
        messages[run[-1]] = last.with_content({**last.content, "text": text + last.content["text"]})
