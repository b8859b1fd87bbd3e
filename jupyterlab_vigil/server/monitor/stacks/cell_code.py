"""How IPython compiles a cell: the name of its file, and which source line each line is."""

import re
import struct
from functools import cached_property

_NEWLINE = re.compile(r"\r\n|\r|\n")
_COMMAND = re.compile(r"\s*(?:[\w.,\s\[\]]+=\s*)?[!%]")
_TRIPLE_QUOTES = re.compile("\"{3}|'{3}")
#: For the magics that compile their body under a name of their own.
_BODY_FILES = {
    "time": ("<timed exec>", "<timed eval>"),
    "timeit": ("<magic-timeit>",),
    "prun": ("<string>",),
}
#: After these, `%%timeit` takes code, whose lines cannot be told from the body's.
_ONLY_OPTIONS = re.compile(r"(?:-\w+|\d+|\s)*")
_SEED, _MULTIPLIER, _MASK = 0xC70F6907, 0x5BD1E995, 0xFFFFFFFF


def murmur2(data: bytes) -> int:
    """Returns the hash by which Jupyter's debugger protocol names a cell's file."""
    whole = len(data) & ~3
    value = _SEED ^ len(data)
    for (word,) in struct.iter_unpack("<I", data[:whole]):
        word = word * _MULTIPLIER & _MASK
        word = (word ^ word >> 24) * _MULTIPLIER & _MASK
        value = (value * _MULTIPLIER & _MASK) ^ word
    if rest := data[whole:]:
        value = (value ^ int.from_bytes(rest, "little")) * _MULTIPLIER & _MASK
    value = (value ^ value >> 13) * _MULTIPLIER & _MASK
    return value ^ value >> 15


class CellCode:
    """A cell's code, or the body of its cell magic, which starts after `offset` lines."""

    def __init__(self, code: str, offset: int = 0) -> None:
        self.code = code
        self._offset = offset

    @cached_property
    def file_name(self) -> str:
        return f"{murmur2(self.code.encode(errors='replace'))}.py"

    @cached_property
    def body(self) -> "CellCode | None":
        """The body of its cell magic, or None if it starts with none."""
        lines = self._lines
        first = self._first
        if not (lines and lines[first].lstrip().startswith("%%")):
            return None
        text = "\n".join(lines[first + 1 :])
        # Vigil makes its own magic a first statement, which leaves an ordinary cell.
        if lines[first].split()[0] == "%%timeout" and not text.lstrip().startswith("%%"):
            return None
        # IPython ends each cell with a newline before it takes the magic's line off.
        return CellCode(text if text.endswith("\n") else f"{text}\n", self._offset + first + 1)

    @property
    def body_files(self) -> tuple[str, ...]:
        name, _, arguments = self._lines[self._first].strip().removeprefix("%%").partition(" ")
        is_unclear = name == "timeit" and not _ONLY_OPTIONS.fullmatch(arguments)
        return () if is_unclear or self.body is None else _BODY_FILES.get(name, ())

    def source_line(self, compiled_line: int) -> int | None:
        known = self._source_lines
        return known[compiled_line - 1] if 0 < compiled_line <= len(known) else None

    def text_of(self, source_line: int) -> str:
        return self._lines[source_line - self._offset - 1]

    @cached_property
    def _lines(self) -> list[str]:
        return _NEWLINE.split(self.code)

    @cached_property
    def _first(self) -> int:
        """The index of its first line that is not blank. IPython drops those before it."""
        return next((at for at, line in enumerate(self._lines) if line.strip()), 0)

    @cached_property
    def _source_lines(self) -> list[int]:
        """The source line of each compiled line. A continued `!command` or `%magic` is one."""
        numbers, is_continued, quotes = [], False, 0
        for number, line in enumerate(self._lines[self._first :], self._offset + self._first + 1):
            if not is_continued:
                numbers.append(number)
            ends_open = line.endswith("\\")
            is_command = is_continued or (ends_open and quotes % 2 == 0 and _COMMAND.match(line))
            is_continued = bool(is_command and ends_open)
            quotes += len(_TRIPLE_QUOTES.findall(line))
        return numbers
