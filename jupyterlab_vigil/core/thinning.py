"""Fewer messages with the same effect, among those of a flood that arrive together."""

import re
from collections.abc import Callable, Sequence

from .messages import Message

#: A joined stream stays short enough for every line of it to be read for progress.
_MAX_JOINED, _MAX_JOINED_SIZE = 40, 4000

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

    def overwritten(self, messages: Sequence[Sequence[bytes]]) -> set[int]:
        """Takes the frames of messages, and returns the indexes of needless widget updates."""
        needless: set[int] = set()
        #: For each comm, its last update's index, and what that set for which request.
        last: dict[bytes, tuple[int, bytes, bytes]] = {}
        for index, frames in enumerate(messages):
            # Buffers come last, so a message that has any is not recognized.
            kind = _COMM_OR_STREAM.search(frames[-4]) if len(frames) >= 4 else None
            if kind and kind[1] == b"stream":
                continue
            update = _UPDATE.fullmatch(frames[-1]) if kind else None
            name, comm_id = update.groups() if update else (b"", b"")
            earlier = last.get(comm_id)
            if earlier and earlier[1:] == (name, frames[-3]):
                needless.add(earlier[0])
            if earlier or (update and self._only_holds_values(comm_id.decode())):
                last[comm_id] = index, name, frames[-3]
            else:
                last.clear()
        self._on_left_out(len(needless))
        return needless

    def join_streams(self, messages: dict[int, Message]) -> None:
        """The last of some pieces of one stream takes the text of them all."""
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
