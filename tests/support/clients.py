"""Websocket clients. Each reads in a thread, and keeps all that it has received."""

import json
import threading
import uuid
from contextlib import suppress

import websocket
from jupyter_server.services.kernels.connection.base import (
    deserialize_binary_message,
    deserialize_msg_from_ws_v1,
    serialize_binary_message,
    serialize_msg_to_ws_v1,
)

from .waiting import PATIENCE

V1 = "v1.kernel.websocket.jupyter.org"
_PARTS = ("header", "parent_header", "metadata", "content")


class Listener:
    def __init__(self, server, route, token=None, url=None, headers=(), **options):
        self.messages = []
        self.closed = False
        self._changed = threading.Condition()
        self.socket = websocket.create_connection(
            (url or server.url).replace("http", "ws", 1) + route,
            header=[f"Authorization: token {server.token if token is None else token}", *headers],
            http_no_proxy=["127.0.0.1"],
            skip_utf8_validation=True,
            **options,
        )
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def _parse(self, raw):
        return json.loads(raw)

    def _read(self):
        with suppress(websocket.WebSocketException, OSError):
            while raw := self.socket.recv():
                message = self._parse(raw)
                with self._changed:
                    self.messages.append(message)
                    self._changed.notify_all()
        with self._changed:
            self.closed = True
            self._changed.notify_all()

    def wait(self, matches, what="a message", start=0):
        """The first message from index `start` on that `matches`, past or to come."""
        with self._changed:
            while True:
                for message in self.messages[start:]:
                    if matches(message):
                        return message
                start = max(start, len(self.messages))
                assert not self.closed, f"The socket closed before {what}"
                assert self._changed.wait(PATIENCE), f"Waited {PATIENCE} s for {what}"

    def close(self):
        with suppress(websocket.WebSocketException, OSError):
            self.socket.send_close()
            self._thread.join(5)
            self.socket.abort()
        self.socket.shutdown()


class KernelClient(Listener):
    def __init__(self, server, kernel_id, v1=True, session=None, **options):
        self.id, self.session = kernel_id, session or uuid.uuid4().hex
        route = f"api/kernels/{kernel_id}/channels?session_id={self.session}"
        # A server with a gateway speaks only the older protocol.
        self.v1 = v1 = v1 and not server.has_gateway
        super().__init__(server, route, subprotocols=[V1] if v1 else None, **options)

    def _parse(self, raw):
        if not self.v1:
            return json.loads(raw) if isinstance(raw, str) else deserialize_binary_message(raw)
        channel, frames = deserialize_msg_from_ws_v1(raw)
        message = dict(zip(_PARTS, map(json.loads, frames), strict=False))
        kind = message["header"]["msg_type"]
        return {**message, "channel": channel, "msg_type": kind, "buffers": frames[4:]}

    def send(
        self, msg_type, content, channel="shell", metadata=None, parent=None, buffers=(), **header
    ):
        """Gives the message's id."""
        header.setdefault("msg_id", uuid.uuid4().hex)
        header.update(
            msg_type=msg_type,
            session=self.session,
            username="",
            version="5.3",
            date="2026-01-01T00:00:00Z",
        )
        parts = (header, parent or {}, metadata or {}, content)
        if self.v1:
            frames = [json.dumps(part).encode() for part in parts]
            self.socket.send_binary(serialize_msg_to_ws_v1([*frames, *buffers], channel))
        else:
            message = {**dict(zip(_PARTS, parts, strict=True)), "channel": channel}
            if buffers:
                self.socket.send_binary(serialize_binary_message({**message, "buffers": buffers}))
            else:
                self.socket.send(json.dumps(message))
        return header["msg_id"]

    def execute(self, code, cell_id=None, content=None, **vigil):
        """Keyword arguments become `metadata.vigil`."""
        metadata = {"cellId": cell_id} if cell_id else {}
        if vigil:
            metadata["vigil"] = vigil
        request = {"code": code, "silent": False, "allow_stdin": True, **(content or {})}
        return self.send("execute_request", request, metadata=metadata)

    def execute_all(self, *cells, **vigil):
        job = uuid.uuid4().hex
        return [self.execute(code, job=job, **vigil) for code in cells]

    def answer_to(self, request_id, msg_type, where=lambda content: True):
        return self.wait(
            lambda message: (
                (message["parent_header"] or {}).get("msg_id") == request_id
                and message["msg_type"] == msg_type
                and where(message["content"])
            ),
            msg_type,
        )

    def reply(self, request_id, msg_type="execute_reply"):
        """The reply's content, once `idle` has come too."""
        self.answer_to(request_id, "status", lambda content: content["execution_state"] == "idle")
        return self.answer_to(request_id, msg_type)["content"]

    def printed(self, request_id, text):
        self.answer_to(request_id, "stream", lambda content: text in content["text"])

    def received(self, request_id, msg_type):
        return [
            message["content"]
            for message in list(self.messages)
            if (message["parent_header"] or {}).get("msg_id") == request_id
            and message["msg_type"] == msg_type
        ]

    def text(self, request_id):
        return "".join(content["text"] for content in self.received(request_id, "stream"))

    def run(self, code):
        """Runs code that must succeed, and gives what it printed."""
        request_id = self.execute(code)
        reply = self.reply(request_id)
        assert reply["status"] == "ok", reply
        return self.text(request_id)


def _job_id_of(event):
    if event["type"] == "job":
        return event["job"]["id"]
    return (event["execution"] if event["type"] == "execution" else event).get("job_id")


class Events(Listener):
    """`next` and `of_type` pass over the jobs of earlier tests. `messages` has everything."""

    def __init__(self, server, since="", **options):
        self.answers_pings = True
        self._earlier_jobs = server.earlier_jobs
        super().__init__(server, f"vigil/api/events?since={since}", **options)
        self.next("ping")

    def _parse(self, raw):
        message = json.loads(raw)
        if message["type"] == "ping" and self.answers_pings:
            self.send("pong")
        return message

    def send(self, kind, **fields):
        self.socket.send(json.dumps({"type": kind, **fields}))

    def next(self, kind, where=lambda message: True, start=0):
        return self.wait(lambda message: self._is_a(kind, message) and where(message), kind, start)

    def of_type(self, kind):
        return [message for message in list(self.messages) if self._is_a(kind, message)]

    def _is_a(self, kind, message):
        return message["type"] == kind and _job_id_of(message) not in self._earlier_jobs

    def open(self, path, page="page", file_hash=None, doc="doc", **fields):
        """Takes a lease, as a page does. All that was sent before it is done by then."""
        ref = uuid.uuid4().hex
        self.send("open", doc=doc, ref=ref, page=page, path=path, hash=file_hash, **fields)
        return self.next("opened", lambda message: message["ref"] == ref)
