"""The text of one stream output, with `\\r` and `\\b` applied as JupyterLab applies them."""

import re

from .values import well_formed

_TOKENS = re.compile(r"[\r\b]|[^\r\b]+")
_ASTRAL = re.compile("[\U00010000-\U0010ffff]")


def _code_units(text: str) -> str:
    """JavaScript's cursor counts UTF-16 units."""

    def split(match: re.Match[str]) -> str:
        high, low = divmod(ord(match[0]) - 0x10000, 0x400)
        return chr(0xD800 + high) + chr(0xDC00 + low)

    return text if text.isascii() else _ASTRAL.sub(split, text)


class StreamText:
    """Finished lines never change; only the last, open line can be redrawn."""

    def __init__(self) -> None:
        self._finished: list[str] = []
        self.finished_size = 0
        self._line = ""
        self._cursor = 0

    def __len__(self) -> int:
        return self.finished_size + len(self._line)

    def __str__(self) -> str:
        return self.since(0)

    @property
    def line(self) -> str:
        return well_formed(self._line)

    def since(self, offset: int) -> str:
        """The text from `offset`, at most `finished_size`, at a cost that follows its length."""
        parts = [self.line]
        missing = self.finished_size - offset
        for chunk in reversed(self._finished):
            if missing <= 0:
                break
            parts.append(chunk[-missing:])
            missing -= len(chunk)
        return "".join(reversed(parts))

    def write(self, text: str) -> None:
        if "\r" not in text and "\b" not in text:
            self._write_plain(text)
            return
        for token in _TOKENS.findall(text):
            if token == "\r":
                self._cursor = 0
            elif token != "\b":
                self._write_plain(token)
            elif self._cursor:
                # JupyterLab removes the character under the cursor too.
                self._line = self._line[: self._cursor - 1] + self._line[self._cursor + 1 :]
                self._cursor -= 1

    def drop_start(self, count: int) -> None:
        finished = "".join(self._finished)
        of_line = max(0, count - len(finished))
        self._finished = [finished[count:]]
        self.finished_size = len(self._finished[0])
        self._line = self._line[of_line:]
        self._cursor = max(0, self._cursor - of_line)

    def _write_plain(self, text: str) -> None:
        first = text.find("\n")
        over = _code_units(text if first < 0 else text[:first])
        end = self._cursor + len(over)
        self._line = self._line[: self._cursor] + over + self._line[end:]
        self._cursor = end
        if first < 0:
            return
        after_last = text.rfind("\n") + 1
        chunk = well_formed(self._line + text[first:after_last])
        self.finished_size += len(chunk)
        # Fewer, larger chunks: a string has 50 bytes of overhead.
        if self._finished and len(self._finished[-1]) < 1000:
            self._finished[-1] += chunk
        else:
            self._finished.append(chunk)
        self._line = _code_units(text[after_last:])
        self._cursor = len(self._line)
