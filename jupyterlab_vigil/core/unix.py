"""What only POSIX systems have, under names that Windows can import but must not use."""

import sys
from typing import Any

__all__ = ["AF_UNIX", "SIGCHLD", "SIGHUP", "SIGKILL", "geteuid", "killpg", "recv_fds", "send_fds"]

if sys.platform == "win32":
    _absent: Any = None
    AF_UNIX = SIGCHLD = SIGHUP = SIGKILL = geteuid = killpg = recv_fds = send_fds = _absent
else:
    from os import geteuid, killpg
    from signal import SIGCHLD, SIGHUP, SIGKILL
    from socket import AF_UNIX, recv_fds, send_fds
