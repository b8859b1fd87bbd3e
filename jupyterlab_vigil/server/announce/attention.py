"""Whether somebody is looking at a page, going by what the pages report of their input."""

import time

from jupyterlab_vigil.core.emitter import Emitter

#: Seconds for which a page counts as looked at after its last input.
ATTENTION_SPAN = 60.0


class Attention:
    """Tracks the pages that are in view and were touched a moment ago."""

    def __init__(self) -> None:
        #: Somebody has touched a page, or has just turned away from one, so they are there now.
        self.proven: Emitter[[]] = Emitter()
        #: The scheme and host by which a browser last reached the server.
        self.origin: str | None = None
        self._looked_at_until: dict[object, float] = {}

    @property
    def seconds_left(self) -> float:
        """For how much longer somebody counts as looking. 0 if nobody does."""
        now = time.monotonic()
        return max([now, *self._looked_at_until.values()]) - now

    def report(self, page: object, is_looking: bool) -> None:
        now = time.monotonic()
        was_looking = self._looked_at_until.pop(page, 0) > now
        if is_looking:
            self._looked_at_until[page] = now + ATTENTION_SPAN
        if is_looking or was_looking:
            self.proven.emit()

    def forget(self, page: object) -> None:
        self._looked_at_until.pop(page, None)
