"""Asks a kernel about its variables, on the socket of `kernel/inspection/listener.py`."""

import asyncio
import json
import signal
import socket
import struct
import sys
from contextlib import ExitStack, suppress
from typing import NamedTuple

import psutil

from jupyterlab_vigil.core.errors import Conflict, NotFound, Refusal
from jupyterlab_vigil.core.values import Json, as_dict, one_line

#: Python code lets another thread have the GIL within milliseconds.
_RECEIPT_TIMEOUT = 1
_ANSWER_TIMEOUT = 5
_NUDGE_EVERY = 0.01
_MAX_ANSWER = 4 * 2**20
_REFUSALS = {"name": Refusal, "missing": NotFound}
_HOLDS_GIL = (
    "The kernel cannot answer now: it seems to be in C code that holds the GIL. "
    "Try again once that call has returned."
)


async def _nudge(writer: asyncio.StreamWriter) -> None:
    """Keeps asking the kernel's main thread to let go of the GIL, with a signal that is harmless.

    Only a thread that computes gets it, since it could cut short a wait in a C library.
    """
    if sys.platform == "linux":
        with suppress(psutil.Error, OSError):
            peer = writer.get_extra_info("socket")
            [pid] = struct.unpack("i", peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 4))
            # It is 0 for a process that has no id here.
            while pid:
                await asyncio.sleep(_NUDGE_EVERY)
                if (kernel := psutil.Process(pid)).status() == psutil.STATUS_RUNNING:
                    kernel.send_signal(signal.SIGURG)


class Inspector(NamedTuple):
    """Where a kernel listens, as its set-up has reported. Checkpoints store it as a list."""

    address: str | int
    secret: str

    async def ask(self, **question: object) -> Json:
        try:
            async with asyncio.timeout(_RECEIPT_TIMEOUT) as timeout:
                reader, writer = await self._connect()
                with ExitStack() as cleanup:
                    cleanup.callback(writer.close)
                    cleanup.callback(asyncio.create_task(_nudge(writer)).cancel)
                    writer.write(json.dumps({**question, "secret": self.secret}).encode() + b"\n")
                    await reader.readexactly(1)
                    timeout.reschedule(asyncio.get_running_loop().time() + _ANSWER_TIMEOUT)
                    answer = as_dict(json.loads(await reader.readline()))
        except TimeoutError:
            raise Conflict(_HOLDS_GIL) from None
        except (OSError, EOFError, ValueError):
            raise Conflict("The kernel gave no answer. It may be busy with others.") from None
        if kind := answer.get("refusal"):
            raise _REFUSALS.get(kind, Conflict)(one_line(str(answer.get("message"))))
        return answer

    async def _connect(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        if sys.platform != "win32" and isinstance(self.address, str):
            return await asyncio.open_unix_connection(f"\0{self.address}", limit=_MAX_ANSWER)
        return await asyncio.open_connection("127.0.0.1", self.address, limit=_MAX_ANSWER)
