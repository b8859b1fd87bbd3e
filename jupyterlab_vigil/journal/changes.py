"""The numbered changes of the event stream, with enough of the past to resume from."""

import json
import time
from collections import deque
from collections.abc import Callable
from itertools import islice

_KEPT = 5000


class Changes:
    def __init__(self) -> None:
        # Numbers from a server that ran before are lower, so they never resume by mistake.
        self.seq = int(time.time() * 1000) * 1000
        self.listeners: set[Callable[[str], None]] = set()
        self._recent: deque[str] = deque(maxlen=_KEPT)

    def publish(self, kind: str, **fields: object) -> None:
        self.seq += 1
        text = json.dumps({"seq": self.seq, "type": kind, **fields})
        self._recent.append(text)
        for listener in list(self.listeners):
            listener(text)

    def since(self, seq: int) -> list[str] | None:
        """The changes after `seq`, as JSON, or None if they are no longer all here."""
        missed = self.seq - seq
        if not 0 <= missed <= len(self._recent):
            return None
        return list(islice(self._recent, len(self._recent) - missed, None))

    def drop_past(self) -> None:
        self._recent.clear()
