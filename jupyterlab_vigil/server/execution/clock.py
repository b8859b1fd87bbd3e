"""The time in which a cell could run, which is what deadlines count."""

import time

from ..timer import Timer

_TICK = 0.25
#: A longer wait for a tick means that the machine slept, or that the server was frozen.
_LONGEST_GAP = 1
#: Less than this between the two clocks is noise, and does not move a published deadline.
_DRIFT = 0.5


class AwakeClock:
    """Seconds that pass while the server is awake. Setting the wall clock does not move it."""

    def __init__(self) -> None:
        #: While this is set, the clock keeps ticking after a reading.
        self.is_needed = False
        self._now = self._epoch = 0.0
        self._read_at, self._cpu_at = time.monotonic(), time.process_time()
        self._timer = Timer(self._tick)

    def now(self) -> float:
        read_at, cpu_at = time.monotonic(), time.process_time()
        passed = read_at - self._read_at
        if passed > _LONGEST_GAP:
            # A server that was merely hard at work was awake.
            passed = min(passed, max(_TICK, cpu_at - self._cpu_at))
        self._now += passed
        self._read_at, self._cpu_at = read_at, cpu_at
        self._timer.ensure(_TICK)
        return self._now

    def checkpoint(self) -> list[float]:
        return [self._now, self._read_at]

    def resume(self, checkpoint: list[float]) -> None:
        """Goes on from an earlier host's reading. All processes share the monotonic clock."""
        reading, read_at = checkpoint
        self._read_at = time.monotonic()
        self._now = reading + self._read_at - read_at

    def set_wall_time(self, reading: float, wall_time: float) -> None:
        self._epoch = wall_time - reading

    def wall_time(self, reading: float) -> float:
        """Returns the wall time when the clock will show `reading`, if nothing sleeps till then."""
        epoch = time.time() - self.now()
        if abs(epoch - self._epoch) > _DRIFT:
            self._epoch = epoch
        return self._epoch + reading

    def _tick(self) -> None:
        if self.is_needed:
            self.now()
