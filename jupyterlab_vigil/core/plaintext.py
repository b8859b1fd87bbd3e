"""Makes users' text safe to print: nothing in it can drive a terminal."""

import re

_ESCAPE = re.compile(
    r"\x1b(?:\[[0-?]{0,64}[ -/]{0,4}[@-~]|[\]PX^_][^\x07\x1b\n]{0,4096}(?:\x07|\x1b\\)|[ -/]?[0-~])"
)
# Includes the bidirectional controls, and lone surrogates, which cannot be printed.
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def strip_escapes(text: str) -> str:
    return _ESCAPE.sub("", text)


def plain(text: str) -> str:
    """Drops colours and control characters. A redrawn line keeps only its last drawing."""
    text = strip_escapes(text)
    if "\r" in text:
        text = "\n".join(line.rstrip("\r").rpartition("\r")[2] for line in text.split("\n"))
    return _CONTROL.sub("", text)


def plain_line(text: str, width: int | None = None) -> str:
    """As `plain`, on one line of at most `width` characters."""
    line = " ".join(plain(text).split())
    return line if width is None or len(line) <= width else line[: max(0, width - 1)] + "…"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
