"""The numbered changes of the event stream, with enough of the past to resume from."""

import json
import time
from collections import deque
from itertools import islice

from jupyterlab_vigil.core.emitter import Emitter

_KEPT = 5000


class EventLog:
    """Numbers and encodes each event once, for every client of the event stream."""

    def __init__(self) -> None:
        # Numbers from a server that ran before are lower, so they never resume by mistake.
        self.seq = int(time.time() * 1000) * 1000
        self.published: Emitter[[str]] = Emitter()
        self._recent: deque[str] = deque(maxlen=_KEPT)

    def publish(self, kind: str, **fields: object) -> None:
        self.seq += 1
        text = json.dumps({"seq": self.seq, "type": kind, **fields})
        self._recent.append(text)
        self.published.emit(text)

    def since(self, seq: int) -> list[str] | None:
        """Returns the changes after `seq`, as JSON, or None if they are no longer all here."""
        missed = self.seq - seq
        if not 0 <= missed <= len(self._recent):
            return None
        return list(islice(self._recent, len(self._recent) - missed, None))

    def drop_past(self) -> None:
        self._recent.clear()
