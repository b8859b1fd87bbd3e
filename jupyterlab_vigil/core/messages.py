"""A kernel message, parsed once and forwarded in the bytes that it came in."""

import json
import time
import uuid
from collections.abc import Sequence
from functools import lru_cache

from .values import Json, as_dict, as_text, iso, parse_iso

SESSION = f"vigil-{uuid.uuid4().hex}"

_DECODER = json.JSONDecoder()
_encode = json.JSONEncoder(separators=(",", ":"), default=str).encode


class FrameError(ValueError):
    """Bytes that are no Jupyter message."""


def _pack(value: Json) -> bytes:
    return _encode(value).encode()


def _unpack(frame: bytes) -> Json:
    try:
        text = frame.decode("utf8", "replace").strip()
        # `decode` spends as long again on white space as on a short frame.
        value, end = _DECODER.raw_decode(text)
        return as_dict(value if end == len(text) else _DECODER.decode(text))
    except (ValueError, RecursionError) as error:
        raise FrameError(f"a frame is not JSON ({error})") from None


#: Every message of a cell has the same parent. Nothing changes a parsed one.
_unpack_parent = lru_cache(maxsize=64)(_unpack)


def _id_in(header: Json) -> str | None:
    """Returns a header's `msg_id` as text. Kernels take any value for an id, and echo it."""
    msg_id = header.get("msg_id")
    if isinstance(msg_id, str):
        return msg_id
    return str(msg_id) if "msg_id" in header else None


class Message:
    """A Jupyter message. `frames` are header, parent, metadata and content, then any buffers."""

    __slots__ = ("channel", "content", "frames", "header", "id", "parent", "parent_id", "type")

    def __init__(self, channel: str, frames: Sequence[bytes]) -> None:
        if len(frames) < 4:
            raise FrameError(f"a message has {len(frames)} frames, not four")
        self.channel = channel
        self.frames = frames
        self.header = _unpack(frames[0])
        self.parent = _unpack_parent(frames[1]) if len(frames[1]) < 1000 else _unpack(frames[1])
        self.content = _unpack(frames[3])
        msg_id, msg_type = _id_in(self.header), self.header.get("msg_type")
        if msg_id is None or not isinstance(msg_type, str):
            raise FrameError("a header lacks msg_id or msg_type")
        self.id = msg_id
        self.type = msg_type
        self.parent_id = _id_in(self.parent)

    @classmethod
    def new(
        cls,
        channel: str,
        msg_type: str,
        content: Json,
        parent: Json | None = None,
        metadata: Json | None = None,
        id_prefix: str = "",
    ) -> "Message":
        header = {
            "msg_id": id_prefix + uuid.uuid4().hex,
            "msg_type": msg_type,
            "session": SESSION,
            "username": "",
            "date": iso(time.time()),
            "version": "5.3",
        }
        return cls(channel, [_pack(part or {}) for part in (header, parent, metadata, content)])

    @classmethod
    def from_dict(cls, message: Json) -> "Message":
        """Builds a message from its form in the older websocket protocol."""
        names = ("header", "parent_header", "metadata", "content")
        frames = [_pack(as_dict(message.get(name))) for name in names]
        buffers = [part for part in message.get("buffers") or () if isinstance(part, bytes)]
        return cls(as_text(message.get("channel")) or "shell", frames + buffers)

    @property
    def metadata(self) -> Json:
        return _unpack(self.frames[2])

    @property
    def buffers(self) -> Sequence[bytes]:
        return self.frames[4:]

    @property
    def size(self) -> int:
        return sum(map(len, self.frames))

    @property
    def status(self) -> str | None:
        """`busy`, `idle` and so on, if this is a status message."""
        return as_text(self.content.get("execution_state")) if self.type == "status" else None

    @property
    def sent_at(self) -> float | None:
        """When its sender made it, by the sender's clock."""
        try:
            return parse_iso(self.header["date"])
        except (KeyError, TypeError, ValueError):
            return None

    @property
    def display_id(self) -> str | None:
        return as_text(as_dict(self.content.get("transient")).get("display_id"))

    def answers(self, request: "Message") -> bool:
        """Whether `request` is its parent. Two clients may use one id, so more must agree."""
        if self.parent_id != request.id:
            return False
        parent, header = self.parent, request.header
        for key in ("msg_type", "session", "subshell_id"):
            if parent.get(key) and parent[key] != header.get(key):
                return False
        return True

    def with_content(self, content: Json) -> "Message":
        changed = self.with_unread_content(_pack(content))
        changed.content = content
        return changed

    def with_buffers(self, buffers: Sequence[bytes]) -> "Message":
        return self._with_frames([*self.frames[:4], *buffers])

    def with_unread_content(self, content: bytes) -> "Message":
        """Returns a copy with these bytes, to pass on. Its attribute `content` stays as it was."""
        return self._with_frames([*self.frames[:3], content, *self.buffers])

    def with_session(self, session: object) -> "Message":
        header = {**self.header, "session": session}
        changed = self._with_frames([_pack(header), *self.frames[1:]])
        changed.header = header
        return changed

    def with_parent(self, parent: Json) -> "Message":
        return Message(self.channel, [self.frames[0], _pack(parent), *self.frames[2:]])

    def _with_frames(self, frames: Sequence[bytes]) -> "Message":
        changed = Message.__new__(Message)
        changed.channel, changed.frames, changed.content = self.channel, frames, self.content
        changed.header, changed.id, changed.type = self.header, self.id, self.type
        changed.parent, changed.parent_id = self.parent, self.parent_id
        return changed


def execute_content(code: str, **flags: bool) -> Json:
    """Returns the content of an `execute_request`. The flags that are not given are off."""
    off = dict.fromkeys(("silent", "store_history", "allow_stdin", "stop_on_error"), False)
    return {"code": code, "user_expressions": {}, **off, **flags}


def status_message(state: str, parent: Json | None) -> Message:
    return Message.new("iopub", "status", {"execution_state": state}, parent)
