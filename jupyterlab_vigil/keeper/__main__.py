"""`python -m jupyterlab_vigil.keeper FD`: a keeper, whose first host is at the other end of FD."""

import signal
import socket
import sys

from .child import KernelChild
from .protocol import receive_opening, send_opening
from .stand_in_launcher import remove_file


def main(host: socket.socket) -> None:
    wakeup, waker = socket.socketpair()
    waker.setblocking(False)
    signal.set_wakeup_fd(waker.fileno())
    # Handlers, since the kernel would inherit `SIG_IGN`.
    for number in (signal.SIGCHLD, signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, frame: None)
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

        listening = socket.socket(fileno=listener)
        keeper = Keeper(kernel, child, launch["host"], launch["path"], listening, side_channel_fds)
        keeper.run(host, wakeup)
    finally:
        remove_file(launch["path"])
        if child.poll() is None:
            child.end()
            remove_file(kernel["connection_file"])


main(socket.socket(fileno=int(sys.argv[1])))
