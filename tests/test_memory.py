"""A kernel's memory figure, the warning before it runs out, and the interrupt."""

import pytest
from support.cgroup import MEMORY_KINDS, charged, kernel_in, memory_cgroup
from support.command import gate
from support.waiting import until

from jupyterlab_vigil.server.monitor.memory_forecast import Growth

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

    size = "(m := __import__('psutil').Process().memory_info()).rss - m.shared"
    assert 0.85 * LIMIT < int(kernel.run(f"time.sleep(0.5); print({size}); del hoard")) < LIMIT


@pytest.mark.long
def test_one_cell_can_be_stopped_before_the_limit_also_by_the_next_server(start_server):
    first = start_server(env={"MEM_LIMIT": str(LIMIT)})
    kernel = first.kernel()
    request = kernel.execute(gate("grow") + GROWING)
    route = f"executions/{first.execution(request, 'running')['id']}"
    for is_on in (True, False, True):
        assert first.api("PATCH", route, {"stop_before_limit": is_on})["stop_before_limit"] is is_on
    first.crash()
    server = start_server(env={"MEM_LIMIT": str(LIMIT)})
    until(lambda: server.get("status")["kernels"][0]["memory"])
    (server.root / "grow").touch()
    assert "just short of the memory limit of 400 MB" in server.execution(request)["cause"]
    largest = server.get(f"kernels/{kernel.id}/variables")["variables"][0]
    assert (largest["name"], largest["size"] > 0.6 * LIMIT) == ("hoard", True)
    kernel = server.connect(kernel.id)
    assert (
        server.execution(kernel.execute("hoard += [b'x' * 2**25]; time.sleep(1)"))["cause"] is None
    )


def test_the_figure_is_the_cgroups_own(server):
    def is_true():
        shown = server.get("status")["kernels"][0]["memory"] or 0
        return abs(shown - charged(folder)) < 15 * MB

    with memory_cgroup(server, 2048 * MB) as folder:
        kernel = kernel_in(server, folder)
        for name, code in MEMORY_KINDS.items():
            request = kernel.execute(f"{code}\nprint('made', flush=True)\n{gate(name)}")
            kernel.printed(request, "made")
            before = server.get("status")["kernels"][0]["samples"]
            until(lambda old=before: server.get("status")["kernels"][0]["samples"] != old)
            until(is_true, f"the figure with {name}")
            (server.root / name).touch()
    for name in (*MEMORY_KINDS, "big"):
        (server.root / name).unlink()


@pytest.mark.long
def test_workers_and_mapped_files_stop_no_cell_and_real_use_is_over_the_limit(start_server):
    server = start_server("--Vigil.on_memory=interrupt", env={"MEM_LIMIT": str(LIMIT)})
    kernel, events = server.kernel(), server.events()
    kernel.run("\n".join(list(MEMORY_KINDS.values())[:3]) + "\nimport time; time.sleep(2.5)")
    assert not any(each["kernel"]["memory_warning"] for each in events.of_type("kernel"))
    assert not any(each["execution"]["memory_forecast"] for each in events.of_type("execution"))

    # In a thread and between cells, where nothing interrupts it.
    grow = f"{gate('grow')}more = np.ones(25 * 2**20)"
    kernel.run(
        f"import threading; threading.Thread(target=exec, args=[{grow!r}, globals()]).start()"
    )
    (server.root / "grow").touch()
    until(lambda: server.get("status")["kernels"][0]["memory_warning"])
    request = kernel.execute(gate("never"))
    forecast = until(lambda: server.execution(request, "running")["memory_forecast"])
    assert forecast == {"eta": 0, "limit": LIMIT}


def ramp(start, end, step):
    return list(range(start, end + 1, step))


@pytest.mark.parametrize(
    ("sizes", "left"),
    [
        (ramp(100, 800, 10), 20),
        (ramp(600, 900, 20), 5),
        ([size for size in ramp(100, 800, 100) for _ in range(10)], 20),
        ([size + 30 * (at % 2) for at, size in enumerate(ramp(100, 770, 10))], 20),
        (ramp(100, 650, 50), None),
        (ramp(600, 800, 20), None),
        ([100, 100, 900, 900, 900], None),
        ([100, 800, 803, 806, 809, 812], None),
        ([*ramp(100, 800, 100), 800, 800, 800], None),
        (ramp(100, 500, 100) * 5, None),
        ([100, 990], None),
    ],
    ids=[
        "a leak",
        "a leak on top of data",
        "a leak in steps",
        "a leak that wavers",
        "a load well within the limit",
        "a further load",
        "one load",
        "one load and a little more",
        "has stopped",
        "is freed again",
        "too soon to say",
    ],
)
def test_growth_is_forecast_only_as_far_as_it_has_been_seen(sizes, left):
    """One reading a second, in MB, under a limit of 1,000."""
    growth = Growth()
    for second, size in enumerate(sizes):
        found = growth.seconds_left(second, size * MB, size * MB, 1000 * MB)
    assert found == pytest.approx(left)
