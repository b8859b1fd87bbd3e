"""Stdin on Windows, where `select` takes only sockets."""

import sys

assert sys.platform == "win32"

import _winapi
import ctypes
import msvcrt
import os
import stat
import struct
from collections.abc import Iterator
from contextlib import suppress
from ctypes import wintypes

_kernel32 = ctypes.WinDLL("kernel32")
#: An `INPUT_RECORD`: its type, and for a key whether it went down, how often, and its UTF-16 unit.
_INPUT_RECORD = struct.Struct("<H2xiH4xH4x")
_KEY_EVENT = 1
_CTRL_Z = "\x1a"


class Stdin:
    """A console, a pipe or a file. No method blocks.

    A console edits and echoes a line only within a read that blocks, so this class does both.
    """

    def __init__(self) -> None:
        self._line = ""
        self._echoes = True

    def is_interactive(self) -> bool:
        # `isatty` would also take NUL for a console.
        return _waiting_events() is not None

    def is_at_end(self) -> bool:
        return not self.is_interactive() and _waiting_bytes() is None

    def read(self) -> bytes | None:
        """Returns a console's line, or else one byte. None if that is not ready."""
        if self.is_interactive():
            return self._read_line()
        waiting = _waiting_bytes()
        return b"" if waiting is None else os.read(0, 1) if waiting else None

    def discard(self) -> None:
        _kernel32.FlushConsoleInputBuffer(_handle())
        self._line = ""

    def set_echo(self, is_on: bool) -> None:
        self._echoes = is_on

    def _read_line(self) -> bytes | None:
        for key in _keys():
            if key in "\r\n":
                line, self._line = self._line, ""
                _show("\r\n")
                return b"" if line == _CTRL_Z else f"{line}\n".encode(errors="replace")
            if key == "\b":
                echo, self._line = "\b \b" if self._line else "", self._line[:-1]
            else:
                echo, self._line = key, _join_surrogates(self._line + key)
            if self._echoes:
                _show(echo)
        return None


def _handle() -> wintypes.HANDLE:
    return wintypes.HANDLE(msvcrt.get_osfhandle(0))


def _waiting_events() -> int | None:
    """Counts a console's unread events. None if stdin is no console."""
    count = wintypes.DWORD()
    with suppress(OSError):
        if _kernel32.GetNumberOfConsoleInputEvents(_handle(), ctypes.byref(count)):
            return count.value
    return None


def _waiting_bytes() -> int | None:
    """Counts the unread bytes of a pipe or a file. None at its end, and for NUL."""
    with suppress(OSError):
        info = os.fstat(0)
        if stat.S_ISREG(info.st_mode):
            return max(0, info.st_size - os.lseek(0, 0, os.SEEK_CUR)) or None
        return _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0))[-2]
    return None


def _keys() -> Iterator[str]:
    """Yields what has been typed. `msvcrt.getwch` cannot tell an arrow key from an à."""
    record, count = ctypes.create_string_buffer(_INPUT_RECORD.size), wintypes.DWORD()
    while _waiting_events():
        if not _kernel32.ReadConsoleInputW(_handle(), record, 1, ctypes.byref(count)):
            return
        kind, is_down, repeats, unit = _INPUT_RECORD.unpack(record.raw)
        if kind == _KEY_EVENT and is_down and unit:
            yield from chr(unit) * repeats


def _join_surrogates(text: str) -> str:
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")


def _show(text: str) -> None:
    for unit in text:
        msvcrt.putwch(unit)
