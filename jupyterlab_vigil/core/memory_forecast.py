"""When a kernel that keeps growing will have no memory left."""

from collections.abc import Sequence
from itertools import pairwise

#: It must have grown in most of so many steps, or one large load would look like a leak.
_STEPS, _RISES = 4, 3
_LEAST_RISE = 2**18
#: Further off than this, in seconds, it is not worth a warning. Loading data looks the same.
_HORIZON, _HORIZON_WHILE_SMALL = 600, 60
_SMALL_SHARE = 0.25


def seconds_left(readings: Sequence[tuple[float, int]], used: int, room: int) -> float | None:
    """`readings` are the kernel's times and sizes. `used` is all that counts against `room`."""
    recent = readings[-_STEPS - 1 :]
    rises = [after[1] - before[1] > _LEAST_RISE for before, after in pairwise(recent)]
    if sum(rises) < _RISES or not any(rises[-2:]):
        return None
    (began, first), (ended, last) = recent[0], recent[-1]
    if last <= first or ended <= began:
        return None
    left = max(0, room - used) * (ended - began) / (last - first)
    horizon = _HORIZON if used > room * _SMALL_SHARE else _HORIZON_WHILE_SMALL
    return left if left < horizon else None
