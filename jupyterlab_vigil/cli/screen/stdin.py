"""Passes what is typed or piped to `run` on to a cell that asks for input."""

import sys

if sys.platform == "win32":
    from .stdin_windows import Stdin
else:
    from .stdin_posix import Stdin

_MAX_ANSWER = 1 << 20


class StdinReader:
    """Reads stdin without ever blocking, since the prompt may be answered elsewhere."""

    def __init__(self, is_used: bool = True) -> None:
        self._open = is_used and sys.stdin is not None
        self._stdin = Stdin()
        self._typed = b""
        self._hidden = False

    @property
    def interactive(self) -> bool:
        return self._open and self._stdin.is_interactive()

    @property
    def is_at_end(self) -> bool:
        """Whether stdin is exhausted. It reads nothing, so the next reader loses nothing."""
        return not self._open or self._stdin.is_at_end()

    def line(self) -> str | None:
        """Returns a whole line if one is ready, else None."""
        while self._open and len(self._typed) < _MAX_ANSWER and not self._typed.endswith(b"\n"):
            if (more := self._stdin.read()) is None:
                return None
            self._typed += more
            self._open = bool(more)
        typed, self._typed = self._typed, b""
        # PowerShell may start what it pipes with a byte-order mark.
        return typed.decode("utf-8-sig", "replace").rstrip("\r\n") if typed else None

    def discard_typing(self) -> None:
        """Drops what has been typed and not yet taken, so that it cannot answer another prompt."""
        if self.interactive:
            self._stdin.discard()
            self._typed = b""

    def hide_typing(self, hidden: bool) -> None:
        if hidden != self._hidden and self.interactive:
            self._stdin.set_echo(not hidden)
            self._hidden = hidden
