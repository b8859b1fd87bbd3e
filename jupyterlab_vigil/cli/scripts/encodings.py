"""Reads a text file, however an editor saved it."""

import codecs
import re
from pathlib import Path

from ..errors import CommandError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
DECLARATION = re.compile(r"[ \t]*[#/%;-].{0,200}?coding[:=][ \t]*([-\w.]+)", re.ASCII)


def read_text(file: Path) -> str:
    try:
        return _decode(file.read_bytes(), file.name)
    except OSError as error:
        raise CommandError(f"Cannot read {file}: {error.strerror}") from None


def split_lines(text: str) -> list[str]:
    lines = re.split(r"\r\n|\n|\r", text)
    return lines if lines[-1] else lines[:-1]


def _decode(data: bytes, name: str) -> str:
    """Decodes by a byte-order mark, else a declaration in the first two lines, else as UTF-8."""
    top = data[:1000].decode("latin-1").splitlines()[:2]
    declared = (match[1] for line in top if (match := DECLARATION.match(line)))
    marked = (encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark))
    encoding = next(marked, None) or next(declared, "utf-8")
    try:
        text = data.decode(encoding)
    except LookupError:
        raise CommandError(f"{name} declares an unknown encoding, {encoding}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise CommandError(
            f"{name}, line {line}: this is not {encoding} text. "
            "Save it as UTF-8, or declare its encoding, as in '# coding: cp1252'"
        ) from None
    if "\0" in text:
        raise CommandError(f"{name} is not text, or is UTF-16 with no mark. Save it as UTF-8")
    return text.lstrip("\ufeff").rstrip("\x1a")
