"""The warning before memory runs out, and the interrupt, under a small declared limit."""

import pytest
from support.waiting import until

from jupyterlab_vigil.core.memory_forecast import seconds_left

MB = 2**20
LIMIT = 400 * MB
#: It never takes much more than the limit, whatever Vigil does.
GROWING = """import time
hoard = []
for _ in range(500):
    hoard.append(b"x" * 2**20); time.sleep(0.03)"""


@pytest.mark.long
def test_a_growing_cell_is_warned_of_and_interrupted_in_time(start_server):
    server = start_server("--Vigil.on_memory=interrupt", env={"MEM_LIMIT": str(LIMIT)})
    kernel = server.kernel()
    growing, behind = kernel.execute_all(GROWING, "1")
    forecast = until(lambda: server.execution(growing, "running")["memory_forecast"])
    assert forecast["limit"] == LIMIT
    assert server.states([growing, behind]) == ["interrupted", "skipped"]
    ended = server.execution(growing)
    assert ended["cause"] == "Interrupted just short of the memory limit of 400 MB at line 4"
    assert ended["memory_forecast"] is None

    size = "int(open('/proc/self/statm').read().split()[1]) * 4096"
    assert 0.85 * LIMIT < int(kernel.run(f"time.sleep(0.5); print({size}); del hoard")) < LIMIT


@pytest.mark.parametrize(
    ("sizes", "used", "left"),
    [
        ([100, 110, 120, 130, 140], 400, 60),
        ([100, 100, 500, 500, 500], 900, None),
        ([100, 200, 300, 400, 400, 400], 900, None),
        ([100, 101, 102, 103, 104], 104, None),
        ([100, 110], 990, None),
    ],
    ids=["steady", "one load", "has stopped", "far off", "too soon to say"],
)
def test_only_steady_growth_is_forecast(sizes, used, left):
    readings = [(second, size * MB) for second, size in enumerate(sizes)]
    assert seconds_left(readings, used * MB, 1000 * MB) == left
