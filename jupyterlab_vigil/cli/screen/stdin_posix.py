"""Stdin on Linux and macOS."""

import sys

assert sys.platform != "win32"

import fcntl
import os
import select
import termios
from contextlib import suppress


class Stdin:
    """A terminal, a pipe or a file. No method blocks."""

    def is_interactive(self) -> bool:
        """Whether it is a terminal, with this process in its foreground."""
        with suppress(OSError):
            return os.tcgetpgrp(0) == os.getpgrp()
        return False

    def is_at_end(self) -> bool:
        if os.isatty(0):
            return False
        try:
            return _is_ready() and not any(fcntl.ioctl(0, termios.FIONREAD, bytes(4)))
        except OSError:
            # It is closed, or a device such as /dev/null.
            return True

    def read(self) -> bytes | None:
        """Returns one byte, to leave the rest for the next reader. None if none is ready."""
        # A job in the background is stopped if it reads the terminal.
        if os.isatty(0) and not self.is_interactive():
            return None
        return os.read(0, 1) if _is_ready() else None

    def discard(self) -> None:
        termios.tcflush(0, termios.TCIFLUSH)

    def set_echo(self, is_on: bool) -> None:
        modes = termios.tcgetattr(0)
        modes[3] = modes[3] | termios.ECHO if is_on else modes[3] & ~termios.ECHO
        termios.tcsetattr(0, termios.TCSANOW, modes)


def _is_ready() -> bool:
    return bool(select.select([0], [], [], 0)[0])
