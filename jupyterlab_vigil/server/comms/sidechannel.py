"""Answers a cell that blocks, and so gets no comm message: read-only JSON lines on loopback."""

import asyncio
import json
import os
import secrets
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from jupyterlab_vigil.core.environment import PORT_VARIABLE, SECRET_VARIABLE
from jupyterlab_vigil.core.values import Json, as_dict

_MAX_QUESTION = 4096
_MAX_CONNECTIONS = 128
_ANSWER_TIMEOUT = 10


class SideChannel:
    """A loopback server that answers one question for each connection."""

    def __init__(self, answer: Callable[[Json], Awaitable[Json]]) -> None:
        self._answer = answer
        self.secret = secrets.token_hex(24)
        self.listener: socket.socket | None = None
        self._servers: dict[int, asyncio.Server | None] = {}
        self._connections = 0

    async def open(self) -> None:
        self.listener = socket.create_server(("127.0.0.1", 0))
        # Kernels inherit the server's environment.
        os.environ[PORT_VARIABLE] = str(self.listener.getsockname()[1])
        os.environ[SECRET_VARIABLE] = self.secret
        await self.serve(self.listener, self.secret)

    async def serve(self, listener: socket.socket, secret: str) -> None:
        """Answers on a listener. A kernel that was taken over still asks at its first port."""
        port = listener.getsockname()[1]
        if port in self._servers:
            listener.close()
            return
        self._servers[port] = None
        self._servers[port] = await asyncio.start_server(
            partial(self._serve, secret), sock=listener, limit=_MAX_QUESTION
        )

    def close(self) -> None:
        for server in filter(None, self._servers.values()):
            server.close()

    async def _serve(
        self, secret: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._connections += 1
        try:
            if self._connections <= _MAX_CONNECTIONS:
                with suppress(OSError, ValueError, RecursionError):
                    async with asyncio.timeout(_ANSWER_TIMEOUT):
                        question = as_dict(json.loads(await reader.readline()))
                        answer = await self._reply_to(question, secret)
                        writer.write(json.dumps(answer).encode() + b"\n")
                        await writer.drain()
        finally:
            self._connections -= 1
            writer.close()

    async def _reply_to(self, question: Json, secret: str) -> Json:
        given = str(question.get("secret")).encode(errors="replace")
        if not secrets.compare_digest(given, secret.encode()):
            return {"type": "error", "message": "The secret is wrong."}
        return await self._answer(question)
