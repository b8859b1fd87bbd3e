"""Plain values as Vigil reports them."""

import json
import re
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, overload

from .plaintext import strip_escapes

Json = dict[str, Any]
#: A message's channel and frames, not yet parsed.
RawMessage = tuple[str, list[bytes]]
#: While a kernel is too far ahead, its larger messages are dropped. Statuses and tracebacks stay.
OVERRUN_SIZE = 2**16

LONGEST_LINE = 200

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


@overload
def iso(moment: float) -> str: ...
@overload
def iso(moment: float | None) -> str | None: ...
def iso(moment: float | None) -> str | None:
    return None if moment is None else _iso(moment)


# An execution's times are reported again with each of its changes.
@lru_cache(maxsize=4096)
def _iso(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="microseconds")[:-6] + "Z"


def parse_iso(text: str) -> float:
    """Returns an ISO time as seconds since the epoch. A time with no zone is taken as UTC."""
    moment = datetime.fromisoformat(text)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def well_formed(text: str) -> str:
    """Replaces each half of a surrogate pair, which JSON can carry and no file takes."""
    if text.isascii():
        return text
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def one_line(text: str, limit: int = LONGEST_LINE) -> str:
    """Makes text safe for a log or a label: one short line, with no control codes."""
    plain = _CONTROLS.sub(" ", strip_escapes(text[: limit * 20])).strip()
    return well_formed(plain if len(plain) <= limit else plain[: limit - 1] + "…")


def parse_in_steps(text: str | bytes) -> Any:
    """As `json.loads`, for a worker thread. The hook lets the event loop run between objects."""
    return json.loads(text, object_hook=lambda value: value)


def format_size(size: float) -> str:
    if size >= 2**30:
        return f"{size / 2**30:.1f} GB"
    return f"{size / 2**20:.0f} MB"


def as_dict(value: object) -> Json:
    """Returns a dict as it is, and `{}` for anything else that a kernel or client put there."""
    return value if isinstance(value, dict) else {}


def as_text(value: object) -> str | None:
    return value if isinstance(value, str) else None


def as_count(value: object) -> int | None:
    return value if type(value) is int and 0 <= value < 2**53 else None
