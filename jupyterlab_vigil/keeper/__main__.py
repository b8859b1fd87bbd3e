"""`python -m jupyterlab_vigil.keeper FD`: a keeper, whose first host is at the other end of FD."""

import signal
import socket
import sys

from jupyterlab_vigil.core import unix

from .address import Address
from .child import KernelChild
from .protocol import Launch, receive_opening, send_opening
from .stand_in_launcher import remove_file


def main(host: socket.socket) -> None:
    wakeup, waker = socket.socketpair()
    waker.setblocking(False)
    signal.set_wakeup_fd(waker.fileno())
    # Handlers, so that the kernel ignores a signal only if its server does, as under `nohup`.
    heeded = [n for n in (unix.SIGHUP, signal.SIGINT) if signal.getsignal(n) != signal.SIG_IGN]
    for number in (unix.SIGCHLD, signal.SIGTERM, *heeded):
        signal.signal(number, lambda number, frame: None)
    launch: Launch
    (launch, _), (listener, *side_channel_fds) = receive_opening(host)
    kernel = launch["kernel"]
    try:
        child = KernelChild(launch["command"], launch["env"], kernel["cwd"])
    except (OSError, ValueError):
        remove_file(launch["path"])
        send_opening(host, {"type": "failed"})
        return
    try:
        send_opening(host, {"type": "launched", "pid": child.pid})
        # Imported only now, so that the kernel does not wait for ZeroMQ to load.
        from .keeper import Keeper

        address = Address(launch["path"], socket.socket(fileno=listener), launch["host"]["root"])
        keeper = Keeper(kernel, child, launch["host"], address, side_channel_fds)
        keeper.run(host, wakeup)
    finally:
        remove_file(launch["path"])
        if child.poll() is None:
            child.end()
            remove_file(kernel["connection_file"])
        child.hand_over_streams()


main(socket.socket(fileno=int(sys.argv[1])))
