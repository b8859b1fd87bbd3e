"""Passes what is typed or piped to `run` on to a cell that asks for input."""

import os
import select
import sys
from contextlib import suppress

_MAX_ANSWER = 1 << 20


class StdinReader:
    """Reads stdin without ever blocking, since the prompt may be answered elsewhere."""

    def __init__(self, is_used: bool = True) -> None:
        self._open = is_used and os.name == "posix" and sys.stdin is not None
        self._typed = b""
        self._hidden = False

    @property
    def interactive(self) -> bool:
        with suppress(OSError):
            return self._open and os.tcgetpgrp(0) == os.getpgrp()
        return False

    @property
    def is_at_end(self) -> bool:
        """Whether stdin is exhausted. It reads nothing, so the next reader loses nothing."""
        if not self._open or os.isatty(0):
            return not self._open
        import fcntl
        import termios

        try:
            is_ready = select.select([0], [], [], 0)[0]
            return bool(is_ready) and not any(fcntl.ioctl(0, termios.FIONREAD, bytes(4)))
        except OSError:
            # It is closed, or a device such as /dev/null.
            return True

    def line(self) -> str | None:
        """Returns a whole line if one is ready, else None."""
        # A job in the background is stopped if it reads the terminal.
        if not self._open or (os.isatty(0) and not self.interactive):
            return None
        while len(self._typed) < _MAX_ANSWER and not self._typed.endswith(b"\n"):
            if not select.select([0], [], [], 0)[0]:
                return None
            # Byte by byte, to leave the rest for whoever reads after us.
            byte = os.read(0, 1)
            self._typed += byte
            if not byte:
                self._open = False
                break
        typed, self._typed = self._typed, b""
        return typed.decode(errors="replace").rstrip("\r\n") if typed else None

    def discard_typing(self) -> None:
        """Drops what has been typed and not yet taken, so that it cannot answer another prompt."""
        if self.interactive:
            import termios

            termios.tcflush(0, termios.TCIFLUSH)
            self._typed = b""

    def hide_typing(self, hidden: bool) -> None:
        if hidden != self._hidden and self.interactive:
            import termios

            modes = termios.tcgetattr(0)
            modes[3] = modes[3] & ~termios.ECHO if hidden else modes[3] | termios.ECHO
            termios.tcsetattr(0, termios.TCSANOW, modes)
            self._hidden = hidden
