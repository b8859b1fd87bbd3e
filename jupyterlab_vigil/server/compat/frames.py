"""Kernel messages in the forms that they have on a websocket."""

import json
import struct
from itertools import accumulate, pairwise

from jupyter_server.services.kernels.connection.base import deserialize_msg_from_ws_v1

from jupyterlab_vigil.core.messages import FrameError, Message
from jupyterlab_vigil.core.values import as_dict


def parse_incoming(raw: str | bytes, v1: bool) -> Message:
    """Parses a message from a websocket, in either protocol."""
    try:
        if isinstance(raw, str):
            return Message.from_dict(as_dict(json.loads(raw)))
        # Jupyter's parsers believe the stated number of frames, however large.
        width, count = (
            (8, int.from_bytes(raw[:8], "little")) if v1 else (4, int.from_bytes(raw[:4]))
        )
        if count * width > len(raw):
            raise FrameError("it is shorter than its table of frames")
        if v1:
            return Message(*deserialize_msg_from_ws_v1(raw))
        bounds = [*struct.unpack_from(f"!{count}I", raw, width), len(raw)]
        body, *buffers = (raw[start:end] for start, end in pairwise(bounds))
        return Message.from_dict({**as_dict(json.loads(body)), "buffers": buffers})
    except (ValueError, LookupError, TypeError, RecursionError, struct.error) as error:
        raise FrameError(str(error)) from None


def to_json_frame(message: Message) -> str | bytes:
    """Encodes a message in the older protocol: as text, or as bytes where it has buffers."""
    msg_id = message.header["msg_id"]
    names = json.dumps({"channel": message.channel, "msg_id": msg_id, "msg_type": message.type})
    parts = b',"header":%b,"parent_header":%b,"metadata":%b,"content":%b' % (*message.frames[:4],)
    body = names.encode()[:-1] + parts
    if not message.buffers:
        return f'{body.decode()},"buffers":[]}}'
    frames = [body + b"}", *message.buffers]
    count = len(frames)
    offsets = accumulate(map(len, frames[:-1]), initial=4 * (count + 1))
    return b"".join([struct.pack(f"!{count + 1}I", count, *offsets), *frames])
