"""Reads a script or a Markdown file as text."""

import re
import tokenize
from pathlib import Path

from ..errors import CommandError


def read_text(file: Path) -> str:
    """Reads Python source as Python does, and any other file as UTF-8."""
    is_python = file.suffix.lower() == ".py"
    try:
        with tokenize.open(file) if is_python else file.open(encoding="utf-8-sig") as opened:
            text = opened.read()
    except OSError as error:
        raise CommandError(f"Cannot read {file}: {error.strerror}") from None
    except (SyntaxError, UnicodeError, LookupError) as error:
        raise CommandError(f"Cannot read {file.name}: {error}. Save it as UTF-8") from None
    if "\0" in text:
        raise CommandError(f"{file.name} is not UTF-8 text. Save it as UTF-8")
    return text


def split_lines(text: str) -> list[str]:
    lines = re.split(r"\r\n|\n|\r", text)
    return lines if lines[-1] else lines[:-1]
