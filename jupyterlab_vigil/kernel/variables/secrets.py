"""Finds passwords and the environment's values in a pickle, before any of it is written."""

from __future__ import annotations

import os
import pickle
import re
from typing import Iterable

from .pickling import Unsaveable

_SECRET_NAME = re.compile("KEY|TOKEN|SECRET|PASSW|CREDENTIAL", re.IGNORECASE)
#: A shorter secret is looked for only as a whole string, since data may hold it by chance.
_DISTINCT = 8
#: Any other value of the environment but a path counts from this length, as a whole string.
_LONG_VALUE = 16


def _as_whole_string(text: str) -> bytes:
    """Returns a string's bytes in a pickle, without its frame and last two codes."""
    return pickle.dumps(text, 4)[11:-2]


class SecretFinder:
    """Knows the secrets of this kernel as they are now."""

    def __init__(self, passwords: Iterable[str]) -> None:
        self._reasons: dict[bytes, str] = {}
        for name, value in os.environ.items():
            is_path = os.path.isabs(value) and name != "PATH"
            is_secret = bool(_SECRET_NAME.search(name)) and len(value) >= _DISTINCT
            if not is_path and name != "MPLBACKEND" and (is_secret or len(value) >= _LONG_VALUE):
                self._add(value, is_secret, f"the value of ${name}")
        for password in filter(None, passwords):
            self._add(password, len(password) >= _DISTINCT, "a password")

    def check(self, data: bytes) -> None:
        for pattern, reason in self._reasons.items():
            if pattern in data:
                raise Unsaveable(reason)

    def _add(self, text: str, is_distinct: bool, reason: str) -> None:
        pattern = text.encode(errors="surrogatepass") if is_distinct else _as_whole_string(text)
        self._reasons[pattern] = reason
