"""A kernel's process as seen through its keeper, and how one is launched or claimed."""

import asyncio
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass

import psutil

from jupyterlab_vigil.core import unix
from jupyterlab_vigil.core.values import Json
from jupyterlab_vigil.keeper.protocol import (
    Granted,
    Host,
    KeeperDescription,
    KernelDescription,
    Launch,
    receive_opening,
    send_opening,
)
from jupyterlab_vigil.keeper.registry import new_socket_path
from jupyterlab_vigil.keeper.sockets import connect, listen
from jupyterlab_vigil.keeper.stand_in_launcher import remove_file

from ..monitor.process import ReportedProcess
from .channel import KeeperChannel

_KEEPER_TIMEOUT = 20


class KeptProcess(ReportedProcess):
    """Takes the place of the `Popen` of a kernel whose parent is a keeper."""

    stdin = stdout = stderr = None

    def __init__(
        self, pid: int, channel: KeeperChannel, keeper: "subprocess.Popen[bytes] | None" = None
    ) -> None:
        super().__init__(pid)
        self.channel = channel
        #: It was taken over, and its messages must wait until its jobs are back.
        self.awaits_restore = keeper is None
        self._keeper = keeper
        self._identity: psutil.Process | None = None
        with suppress(psutil.Error):
            self._identity = psutil.Process(pid)
        channel.exited.connect(self._on_exit)

    def wait(self) -> int | None:
        return self.returncode

    def send_signal(self, number: int) -> None:
        self.channel.send("signal", number=number)

    def terminate(self) -> None:
        self.send_signal(signal.SIGTERM)

    def kill(self) -> None:
        self.send_signal(unix.SIGKILL)

    async def finish(self) -> None:
        """Lets the keeper go, and the kernel with it."""
        self.channel.send("finish")
        await self.channel.close()
        if self._keeper:
            with suppress(subprocess.TimeoutExpired):
                await asyncio.to_thread(self._keeper.wait, _KEEPER_TIMEOUT)

    def _on_exit(self, code: int | None) -> None:
        if self.returncode is not None:
            return
        if code is None:
            self.cause = "Ended with its keeper, which was killed or crashed"
            # Not every kernel follows its parent. psutil makes sure that the pid was not reused.
            with suppress(psutil.Error, OSError):
                if self._identity and self._identity.is_running():
                    unix.killpg(self.pid, unix.SIGKILL)
        self.last_stderr = self.channel.last_stderr
        self.returncode = -unix.SIGKILL if code is None else code
        self.exited.emit()


async def launch(
    command: list[str], env: dict[str, str], kernel: KernelDescription, host: Host, fds: list[int]
) -> KeptProcess | None:
    """Starts a kernel under a keeper. None if the kernel cannot run; raises if no keeper can."""
    path = await asyncio.to_thread(new_socket_path)
    order = Launch(type="launch", command=command, env=env, kernel=kernel, host=host, path=path)
    peer, keeper, answer = await asyncio.to_thread(_launch, order, fds)
    if answer["type"] != "launched":
        peer.close()
        await asyncio.to_thread(keeper.wait)
        return None
    return KeptProcess(answer["pid"], KeeperChannel(peer), keeper)


def _launch(order: Launch, fds: list[int]) -> tuple[socket.socket, "subprocess.Popen[bytes]", Json]:
    path = order["path"]
    with listen(path) as listener, ExitStack() as on_failure:
        on_failure.callback(remove_file, path)
        peer, far_end = socket.socketpair()
        on_failure.callback(peer.close)
        with far_end:
            keeper = subprocess.Popen(
                [sys.executable, "-P", "-m", "jupyterlab_vigil.keeper", str(far_end.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
                # Out of reach of the terminal's hang-up, and of a signal to the server's group.
                start_new_session=True,
            )
        on_failure.callback(keeper.wait)
        on_failure.callback(keeper.kill)
        peer.settimeout(_KEEPER_TIMEOUT)
        send_opening(peer, order, fds=[listener.fileno(), *fds])
        answer = receive_opening(peer)[0].header
        on_failure.pop_all()
    return peer, keeper, answer


@dataclass
class Handover:
    """What a keeper hands to the host whose claim it accepts."""

    description: KeeperDescription
    process: KeptProcess
    checkpoint: dict[str, bytes]
    #: Messages that no host has stored are gone.
    has_gap: bool
    side_channel: socket.socket | None


async def claim(path: str, host: Host) -> Handover | None:
    """Claims a keeper's kernel. Returns None if another server has it, or the keeper has gone."""

    def ask() -> tuple[socket.socket, Granted, list[bytes], list[int]]:
        with ExitStack() as on_failure:
            peer = on_failure.enter_context(connect(path, _KEEPER_TIMEOUT))
            send_opening(peer, {"type": "claim", "host": host}, fds=[1, 2])
            (header, parts), fds = receive_opening(peer)
            on_failure.pop_all()
        return peer, header, parts, fds

    try:
        peer, header, parts, fds = await asyncio.to_thread(ask)
    except OSError:
        return None
    if header["type"] != "granted":
        peer.close()
        return None
    return Handover(
        description=header,
        process=KeptProcess(header["pid"], KeeperChannel(peer, header["stored"], header["last"])),
        checkpoint=dict(zip(header["keys"], parts, strict=True)),
        has_gap=header["has_gap"],
        side_channel=socket.socket(fileno=fds[0]) if fds else None,
    )
