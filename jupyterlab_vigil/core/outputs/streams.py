"""The text of one stream output, with `\\r` and `\\b` applied as JupyterLab applies them."""

import re
from collections.abc import Iterator

from ..messages import Message
from ..values import as_text, well_formed

_TOKENS = re.compile(r"\r+|\x08+|[^\r\x08]+")
#: JavaScript's cursor counts UTF-16 units, so the open line is kept in those.
_UNITS, _UNIT_SIZE = "utf-16-le", 2
#: Each `\r` or `\b` costs a step in Python. This many take a few milliseconds.
_PIECE = 5000


def in_pieces(message: Message) -> Iterator[Message]:
    """Yields the message, or parts of a stream that would take too long to apply at once."""
    is_large = message.type == "stream" and len(message.frames[3]) > _PIECE
    text = (is_large and as_text(message.content.get("text"))) or ""
    if text.count("\r") + text.count("\b") <= _PIECE:
        yield message
        return
    for start in range(0, len(text), _PIECE):
        yield message.with_content({**message.content, "text": text[start : start + _PIECE]})


class _OpenLine:
    """A line under a cursor. It is a gap buffer, so an edit costs what it changes and no more."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        #: The text is what lies before the gap's start, which is the cursor, and after its end.
        self._gap_start = self._gap_end = 0
        self._text: str | None = ""

    def __len__(self) -> int:
        return (len(self._buffer) - self._gap_end + self._gap_start) // _UNIT_SIZE

    def __str__(self) -> str:
        if self._text is None:
            units = self._buffer[: self._gap_start] + self._buffer[self._gap_end :]
            self._text = units.decode(_UNITS, "replace")
        return self._text

    @property
    def column(self) -> int:
        return self._gap_start // _UNIT_SIZE

    def seek(self, column: int) -> None:
        self._close_gap()
        self._gap_start = self._gap_end = min(column * _UNIT_SIZE, len(self._buffer))

    def overwrite(self, text: str) -> None:
        units = text.encode(_UNITS, "surrogatepass")
        self._buffer[self._gap_start : self._gap_start + len(units)] = units
        self._gap_start += len(units)
        self._consume(len(units))

    def backspace(self, count: int) -> None:
        size = min(count * _UNIT_SIZE, self._gap_start)
        self._gap_start -= size
        # JupyterLab removes the character under the cursor too.
        self._consume(size)

    def drop_start(self, count: int) -> None:
        self._close_gap()
        del self._buffer[: count * _UNIT_SIZE]
        self._gap_start = self._gap_end = max(0, self._gap_start - count * _UNIT_SIZE)
        self._text = None

    def _consume(self, size: int) -> None:
        self._gap_end = min(self._gap_end + size, len(self._buffer))
        self._text = None

    def _close_gap(self) -> None:
        if gap := self._gap_end - self._gap_start:
            self._buffer[gap : self._gap_end] = self._buffer[: self._gap_start]
            # A bytearray drops its start without moving the rest.
            del self._buffer[:gap]
            self._gap_end = self._gap_start


class StreamText:
    """A stream's text. Finished lines never change; only the last, open line can be redrawn."""

    def __init__(self) -> None:
        self._finished: list[str] = []
        self.finished_size = 0
        #: This many characters at its start are no longer in memory.
        self.unloaded = 0
        self._line = _OpenLine()

    def __len__(self) -> int:
        return self.finished_size + len(self._line)

    def __str__(self) -> str:
        return self.read(0)

    @property
    def line(self) -> str:
        return str(self._line)

    @property
    def column(self) -> int:
        """Where the cursor stands in the open line."""
        return self._line.column

    def seek(self, column: int) -> None:
        self._line.seek(column)

    def read(self, start: int, end: int | None = None) -> str:
        """Returns a part of the text that is in memory. The cost follows its length."""
        at = self.finished_size
        end = at + len(self._line) if end is None else end
        parts = [self.line[max(0, start - at) : end - at]] if end > at else []
        for chunk in reversed(self._finished):
            if at <= start:
                break
            at -= len(chunk)
            if at < end:
                parts.append(chunk[max(0, start - at) : end - at])
        return "".join(reversed(parts))

    def write(self, text: str) -> None:
        if "\r" not in text and "\b" not in text:
            self._write_plain(text)
            return
        for token in _TOKENS.findall(text):
            if token[0] == "\r":
                self._line.seek(0)
            elif token[0] == "\b":
                self._line.backspace(len(token))
            else:
                self._write_plain(token)

    def split(self, offset: int) -> "StreamText":
        """Removes the text from `offset` on, and returns it, with the cursor."""
        rest = StreamText()
        rest._line, self._line = self._line, _OpenLine()
        if offset > self.finished_size:
            self._line.overwrite(rest.line[: offset - self.finished_size])
            rest._line.drop_start(len(self._line))
        while self.finished_size > offset:
            chunk = self._finished.pop()
            kept = max(0, offset - (self.finished_size - len(chunk)))
            self._finished += [chunk[:kept]] if kept else []
            rest._finished.append(chunk[kept:])
            self.finished_size -= len(chunk) - kept
            rest.finished_size += len(chunk) - kept
        rest._finished.reverse()
        return rest

    def unload(self, offset: int) -> None:
        """Frees the finished text before `offset`."""
        if offset > self.unloaded:
            self._finished = [self.read(offset, self.finished_size)]
            self.unloaded = offset

    def _write_plain(self, text: str) -> None:
        first = text.find("\n")
        if first < 0:
            self._line.overwrite(text)
            return
        after_last = text.rfind("\n") + 1
        if len(self._line):
            self._line.overwrite(text[:first])
            chunk = self.line + well_formed(text[first:after_last])
        else:
            chunk = well_formed(text[:after_last])
        self._line = _OpenLine()
        self.finished_size += len(chunk)
        # Fewer, larger chunks: a string has 50 bytes of overhead.
        if self._finished and len(self._finished[-1]) < 1000:
            self._finished[-1] += chunk
        else:
            self._finished.append(chunk)
        if after_last < len(text):
            self._line.overwrite(text[after_last:])
