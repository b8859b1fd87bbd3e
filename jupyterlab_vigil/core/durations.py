"""Lengths of time, as people write and read them."""

from __future__ import annotations

import json
import math
import re

MAX_DURATION = 3650 * 86400

_NUMBER = r"(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)"
_UNITS = (
    ("d|days?", 86400),
    ("h|hrs?|hours?", 3600),
    ("m|mins?|minutes?", 60),
    ("s|secs?|seconds?", 1),
    ("ms", 0.001),
)
_WITH_UNITS = re.compile("".join(f"(?:({_NUMBER}) ?(?:{names}) ?)?" for names, _ in _UNITS))
#: Other ways to write a duration, each with its rewrite towards `1h 30m`.
_SPELLINGS = (
    (r"^(?:none)?$", "0"),
    (r"(?<=[0-9]),(?![0-9]{3}(?![0-9]))(?=[0-9])", "."),
    (r"^([0-9]+):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)$", r"\1h\2m\3s"),
    (r"^p([0-9.]+d)$", r"\1"),
    (r"^p([0-9.]+d)?t(?=[0-9])((?:[0-9.]+[hms]){1,3})$", r"\1\2"),
    (r"(?<=[a-z])(?:,? and |, ?)(?=[0-9])", " "),
    (r"([0-9] ?(?:h|hrs?|hours?) ?[0-5]?[0-9])$", r"\1m"),
    (r"([0-9] ?(?:m|mins?|minutes?) ?[0-5]?[0-9])$", r"\1s"),
)
_AMBIGUITIES = (
    (r"^[0-9]+:[0-9]{2}$", "it may be hours and minutes, or minutes and seconds"),
    (r"[0-9],[0-9]{3}(?![0-9])", "its comma may group thousands, or begin decimals"),
)
_LONGEST_TEXT = 100


class DurationError(ValueError):
    """A value that is no length of time. The message quotes it."""


def parse_duration(value: object) -> float:
    """Returns seconds, from a number or from text such as `90s`, `10m` or `1h30m`."""
    seconds = _seconds(value)
    if seconds is None or not 0 <= seconds <= MAX_DURATION:
        quoted = json.dumps(value, ensure_ascii=False, default=str)
        if len(quoted) > _LONGEST_TEXT:
            quoted = quoted[:_LONGEST_TEXT] + "…"
        for pattern, why in _AMBIGUITIES if isinstance(value, str) else ():
            if re.search(pattern, str(value).strip()):
                raise DurationError(f"{quoted} is ambiguous: {why}. Write it as in 1h30m or 1.5s")
        raise DurationError(
            f"{quoted} is not a duration: give seconds, or text such as 90s, 10m or 1h30m, "
            "from 0 to 3650 days"
        )
    return float(seconds)


def parse_wait(value: object) -> float:
    """As `parse_duration`, for a time to wait. There 0 means not at all, so `none` is infinite."""
    is_unlimited = isinstance(value, str) and value.strip().lower() in ("", "none")
    return math.inf if is_unlimited else parse_duration(value)


def _seconds(value: object) -> float | None:
    if isinstance(value, (int, float)) and not isinstance(value, bool):
        return value
    if not isinstance(value, str) or len(value) > _LONGEST_TEXT:
        return None
    text = " ".join(value.lower().split())
    for pattern, rewrite in _SPELLINGS:
        text = re.sub(pattern, rewrite, text)
    if re.fullmatch(_NUMBER, text):
        return float(text)
    match = _WITH_UNITS.fullmatch(text)
    if not match:
        return None
    amounts = zip(match.groups(), _UNITS)
    return sum(float(amount) * unit for amount, (_, unit) in amounts if amount)


def format_duration(seconds: float) -> str:
    """Formats a duration in its two largest units: `0.25s`, `42s`, `1m 12s`, `3h 5m`, `2d`."""
    if seconds < 10:
        return f"{round(seconds, 2 if seconds < 1 else 1):g}s"
    minutes, secs = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    parts = [(days, "d"), (hours, "h"), (minutes, "m"), (secs, "s")]
    first = next(index for index, (amount, _) in enumerate(parts) if amount)
    return " ".join(f"{amount}{unit}" for amount, unit in parts[first : first + 2] if amount)
