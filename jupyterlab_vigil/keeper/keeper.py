"""The keeper's loop."""

import os
import select
import signal
import socket
import time
from contextlib import suppress

import zmq

from jupyterlab_vigil.core import unix

from .address import Address
from .child import KernelChild
from .host_connection import HostConnection
from .protocol import (
    VERSION,
    Command,
    Frame,
    Granted,
    Host,
    KeeperDescription,
    KernelDescription,
    Report,
    encode,
    receive_opening,
    send_opening,
)
from .relay import Relay
from .spool import Spool
from .stand_in_launcher import StandInLauncher, remove_file
from .streams import redirect_output
from .surroundings import hub_server, pid_namespace

#: A process's last messages may arrive this long after its exit.
_LAST_MESSAGES_TIME = 0.015
_OPENING_TIMEOUT = 2
_EVICTION_TIMEOUT = 5
#: With no host at all, a kernel ends this long after `keep`, and if none can reach it, this soon.
_BACKSTOP_MARGIN = 60
#: With no server, the keeper checks this often that it can be reached.
_CHECK_INTERVAL = 1
#: As plain numbers: the loop combines them for each message, and enum flags are slow.
_READABLE, _WRITABLE = int(zmq.POLLIN), int(zmq.POLLOUT)


class Keeper:
    """Serves one kernel process, and one host at a time."""

    def __init__(
        self,
        kernel: KernelDescription,
        child: KernelChild,
        host: Host,
        address: Address,
        side_channel_fds: list[int],
    ) -> None:
        self._kernel = kernel
        self._child = child
        self._host = host
        self._address = address
        self._side_channel_fds = side_channel_fds
        self._relay = Relay(kernel["connection"])
        self._spool = Spool()
        self._launcher = StandInLauncher(address.path)
        self._checkpoint: dict[str, bytes] = {}
        self._connection: HostConnection | None = None
        #: The `stdin` and `exit` frames, which each new host gets last, and those still unsent.
        self._state_frames: dict[str, bytes] = {}
        self._unsent_state_frames: list[bytes] = []
        self._exited_at: float | None = None
        #: The present host has sent a frame. One that fails to take the kernel over sends none.
        self._is_served = True
        #: When a host last served the kernel, and when the keeper last found itself in reach.
        self._served_at = self._reachable_at = self._checked_at = 0.0
        self._ends_with_host = self._is_done = False

    def run(self, first_host: socket.socket, wakeup: socket.socket) -> None:
        """Serves hosts until the kernel is to end. `wakeup` carries the numbers of signals."""
        self._connection = HostConnection(first_host)
        while not self._is_done:
            self._run_timers()
            self._write()
            # `zmq_poll` takes file descriptors too.
            ready: dict[object, int] = dict(
                zmq.zmq_poll(self._interests(wakeup), self._timeout())  # type: ignore[arg-type]
            )
            if wakeup.fileno() in ready and signal.SIGTERM in wakeup.recv(256):
                break
            self._read_kernel(ready)
            if self._connection and ready.get(self._connection.socket.fileno(), 0) & ~_WRITABLE:
                self._read_host()
            if self._address.listener.fileno() in ready:
                with suppress(OSError, ValueError, KeyError):
                    self._accept()
        self._relay.close()

    @property
    def _has_server(self) -> bool:
        return self._connection is not None and self._host["role"] != "stand-in"

    @property
    def _gives_up_at(self) -> float:
        """When a kernel with no host is ended, even a busy one: nothing enforces its deadline."""
        return min(self._served_at + self._host["keep"], self._reachable_at) + _BACKSTOP_MARGIN

    def _interests(self, wakeup: socket.socket) -> list[tuple[object, int]]:
        sockets = self._relay.sockets
        stdin_flags = _READABLE | (0 if "stdin" in self._state_frames else _WRITABLE)
        interests: list[tuple[object, int]] = [
            (wakeup.fileno(), _READABLE),
            (self._address.listener.fileno(), _READABLE),
            (sockets["shell"], _READABLE),
            (sockets["stdin"], stdin_flags),
        ]
        if not self._spool.is_full and time.monotonic() >= self._relay.rests_until:
            interests.append((sockets["iopub"], _READABLE))
        if connection := self._connection:
            flags = _READABLE | (_WRITABLE if connection.is_writing else 0)
            interests.append((connection.socket.fileno(), flags))
        return interests

    def _timeout(self) -> int:
        now = time.monotonic()
        times = [now + (3600 if self._has_server else _CHECK_INTERVAL), self._launcher.due_at]
        if self._relay.rests_until > now - 0.001:
            times.append(self._relay.rests_until)
        if self._exited_at and "exit" not in self._state_frames:
            times.append(self._exited_at + _LAST_MESSAGES_TIME)
        return 0 if self._is_done else max(0, round((min(filter(None, times)) - now) * 1000) + 1)

    def _run_timers(self) -> None:
        now = time.monotonic()
        self._launcher.reap()
        if (code := self._child.poll()) is not None and "exit" not in self._state_frames:
            self._exited_at = self._exited_at or now
            if now >= self._exited_at + _LAST_MESSAGES_TIME:
                self._drain_iopub()
                self._report({"type": "exit", "code": code, "stderr": self._child.last_stderr()})
        if not self._has_server and now >= self._checked_at + _CHECK_INTERVAL:
            self._restore_sockets(now)
        if self._connection:
            return
        if now > self._gives_up_at:
            self._end()
        elif self._launcher.due_at and now >= self._launcher.due_at:
            self._launcher.launch(self._present_host())

    def _restore_sockets(self, now: float) -> None:
        """Replaces sockets that were deleted, as when the runtime folder is cleaned."""
        self._checked_at = now
        if self._address.restore():
            self._reachable_at = now
        if self._connection and not os.path.exists(self._host["socket"] or ""):
            self._evict_stand_in()

    def _end(self) -> None:
        self._child.end()
        remove_file(self._kernel["connection_file"])
        self._is_done = True

    def _present_host(self) -> Host:
        return {**self._host, "root": self._address.present_root(self._host["root"])}

    def _report(self, report: Report) -> None:
        frame = self._state_frames[report["type"]] = encode(report)
        self._unsent_state_frames.append(frame)

    def _read_kernel(self, ready: dict[object, int]) -> None:
        for channel, each in self._relay.sockets.items():
            flags = ready.get(each, 0)
            if flags & _WRITABLE:
                self._report({"type": "stdin"})
            if flags & _READABLE:
                if channel == "stdin":
                    # What was printed before a prompt comes before it.
                    self._drain_iopub()
                self._spool.add(self._relay.read(channel))

    def _drain_iopub(self) -> None:
        until = time.monotonic() + 0.5
        while not self._spool.is_full and time.monotonic() < until:
            if not (messages := self._relay.read("iopub")):
                break
            self._spool.add(messages)

    def _write(self) -> None:
        connection = self._connection
        if connection and connection.is_writing:
            connection.write()
        while connection and not connection.is_writing:
            if self._spool.has_unsent:
                connection.write(self._spool.take_unsent())
            elif self._unsent_state_frames:
                connection.write(self._unsent_state_frames.pop(0))
            else:
                break

    def _read_host(self) -> None:
        assert self._connection
        for frame in self._connection.read():
            self._handle_command(frame)
        if self._connection.has_ended:
            self._connection.socket.close()
            self._connection = None
            self._is_done |= self._ends_with_host
            if not self._is_done:
                self._wait_for_host()

    def _wait_for_host(self) -> None:
        self._spool.rewind()
        redirect_output([])
        if self._is_served:
            self._served_at = self._reachable_at = time.monotonic()
            remove_file(self._host["socket"])
        if self._is_served or self._host["role"] != "stand-in":
            self._launcher.schedule()
        else:
            self._launcher.schedule_retry()
        self._restore_sockets(time.monotonic())

    def _handle_command(self, frame: Frame[Command]) -> None:
        """Applies a host's frame: its changes to the checkpoint, and with them its command."""
        header, parts = frame
        self._is_served = True
        keys = header["set"]
        self._checkpoint.update(zip(keys, parts, strict=False))
        for key in header["delete"]:
            self._checkpoint.pop(key, None)
        match header["type"]:
            case "send":
                self._relay.send(header["channel"], parts[len(keys) :])
            case "signal":
                self._child.signal(header["number"])
            case "stored":
                self._spool.acknowledge(header["through"])
            case "end with host":
                self._ends_with_host = True
            case "finish":
                self._is_done = True

    def _accept(self) -> None:
        with self._address.listener.accept()[0] as peer:
            peer.settimeout(_OPENING_TIMEOUT)
            (header, _), fds = receive_opening(peer)
            if header["type"] == "end" and not self._connection:
                self._end()
            if header["type"] != "claim" or not self._make_way_for(header["host"]):
                for fd in fds:
                    os.close(fd)
                send_opening(peer, {"type": "description", **self._describe()})
                return
            granted: Granted = {
                "type": "granted",
                **self._describe(),
                "keys": list(self._checkpoint),
                "stored": self._spool.acknowledged,
                "last": self._spool.last,
                "has_gap": self._spool.has_gap,
            }
            send_opening(peer, granted, list(self._checkpoint.values()), self._side_channel_fds)
            self._host, self._connection = header["host"], HostConnection(peer.dup())
        self._unsent_state_frames = list(self._state_frames.values())
        self._is_served = False
        self._launcher.cancel()
        redirect_output(fds)

    def _make_way_for(self, claimant: Host) -> bool:
        """Returns whether a claim succeeds. A server evicts a stand-in, which loses nothing."""
        if self._connection:
            self._read_host()
        if self._connection and self._host["role"] == "stand-in" != claimant["role"]:
            self._evict_stand_in()
        return self._connection is None and not self._is_done

    def _evict_stand_in(self) -> None:
        # Its connection is open, so the pid is still its own.
        with suppress(ProcessLookupError):
            os.kill(self._host["pid"], unix.SIGKILL)
        until = time.monotonic() + _EVICTION_TIMEOUT
        while self._connection and (left := until - time.monotonic()) > 0:
            select.select([self._connection.socket], [], [], left)
            self._read_host()

    def _describe(self) -> KeeperDescription:
        is_alone = self._connection is None and self._launcher.has_failed
        return {
            "version": VERSION,
            "kernel": self._kernel,
            "pid": self._child.pid,
            "host": self._present_host(),
            "is_hosted": self._connection is not None,
            "stand_in": self._host["socket"] if self._connection else self._launcher.path,
            "ends_in": self._gives_up_at - time.monotonic() if is_alone else None,
            "hub_server": hub_server(),
            "pid_namespace": pid_namespace(),
        }
