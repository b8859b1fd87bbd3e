"""Tables of plain text that line up in a terminal, and fit its width."""

import unicodedata
from collections.abc import Sequence

from .plaintext import plain_line

_MIN_COLUMN, _MAX_COLUMN = 12, 400


def table(header: Sequence[str], rows: Sequence[Sequence[object]], width: int | None = None) -> str:
    cells = [
        [plain_line("-" if value is None else str(value), _MAX_COLUMN) for value in row]
        for row in (header, *rows)
    ]
    widths = [max(map(display_width, column)) for column in zip(*cells, strict=True)]
    while width and sum(widths) + 2 * (len(widths) - 1) > width and max(widths) > _MIN_COLUMN:
        # A path can be passed back only if it is whole, so it gives way later than the rest.
        cuttable = [at for at, each in enumerate(widths) if each > _MIN_COLUMN]
        widths[max(cuttable, key=lambda at: widths[at] / (3 if header[at] == "PATH" else 1))] -= 1
    return "\n".join(
        "  ".join(
            fitted(cell, room, keeps_end=name == "PATH")
            for cell, room, name in zip(row, widths, header, strict=True)
        ).rstrip()
        for row in cells
    )


def fitted(text: str, room: int, keeps_end: bool = False) -> str:
    """Cuts or pads `text` to take `room` columns."""
    if display_width(text) > room:
        while display_width(text) >= room:
            text = text[1:] if keeps_end else text[:-1]
        text = f"…{text}" if keeps_end else f"{text}…"
    return text + " " * (room - display_width(text))


def display_width(text: str) -> int:
    """Returns how many columns of a terminal `text` takes."""
    return sum(
        0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF")
        for each in text
    )
