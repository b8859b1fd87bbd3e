"""
Answers a cell that blocks, which no comm message can reach: one line of JSON each way, on
loopback. It only ever reads, and its secret is good for nothing else.
"""

import asyncio
import json
import os
import secrets
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ..core.environment import PORT_VARIABLE, SECRET_VARIABLE
from ..core.values import Json, as_dict

_MAX_QUESTION = 4096
_MAX_CONNECTIONS = 128
_PATIENCE = 10


class SideChannel:
    """A loopback server that answers one question for each connection."""

    def __init__(self, answer: Callable[[Json], Awaitable[Json]]) -> None:
        self._answer = answer
        self._secret = secrets.token_hex(24)
        self._server: asyncio.Server | None = None
        self._connections = 0

    async def open(self) -> None:
        listener = socket.create_server(("127.0.0.1", 0))
        # Kernels inherit the server's environment.
        os.environ[PORT_VARIABLE] = str(listener.getsockname()[1])
        os.environ[SECRET_VARIABLE] = self._secret
        self._server = await asyncio.start_server(self._serve, sock=listener, limit=_MAX_QUESTION)

    def close(self) -> None:
        if self._server:
            self._server.close()

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._connections += 1
        try:
            if self._connections <= _MAX_CONNECTIONS:
                with suppress(OSError, ValueError, RecursionError):
                    async with asyncio.timeout(_PATIENCE):
                        answer = await self._reply_to(as_dict(json.loads(await reader.readline())))
                        writer.write(json.dumps(answer).encode() + b"\n")
                        await writer.drain()
        finally:
            self._connections -= 1
            writer.close()

    async def _reply_to(self, question: Json) -> Json:
        given = str(question.get("secret")).encode(errors="replace")
        if not secrets.compare_digest(given, self._secret.encode()):
            return {"type": "error", "message": "The secret is wrong."}
        return await self._answer(question)
