"""What is left to resume, once people have mended things by hand."""

import pytest
from support.server import Refused

CELLS = ["ran = []", "ran.append(1); mended", *(f"ran.append({n})" for n in (2, 3, 4))]


@pytest.fixture
def run(server, path):
    """Runs cells as one job of a page does, and returns their requests."""
    server.write_notebook(path, *CELLS)
    kernel = server.kernel(path)

    def run(*indices, job=None, code=None):
        return [
            kernel.execute(code or CELLS[at], f"c{at}", page="page", cell_index=at, job=job)
            for at in indices
        ]

    run.kernel = kernel
    return run


def resume(server, path):
    job = server.finished(server.post("jobs", path=path, resume=True))
    return [each["cell_index"] for each in job["executions"]]


@pytest.mark.parametrize("sender", ["page", "command"])
def test_the_skipped_cells_run_after_the_failed_one_was_mended(server, path, run, sender):
    if sender == "page":
        server.states(run(0, 1, 2, 3, 4, job="all"))
    else:
        server.finished(server.post("jobs", path=path))
    assert server.states(run(1, code="typo")) == ["error"]
    assert server.states(run(1, 3, code="pass")) == ["done", "done"]
    assert resume(server, path) == [2, 4]
    with pytest.raises(Refused, match="nothing is left"):
        resume(server, path)


def test_a_cell_that_failed_again_is_resumed_with_those_that_it_had_skipped(server, path, run):
    server.states(run(0, 1, 2, 3, job="all"))
    assert server.states(run(1)) == ["error"]
    run.kernel.run("mended = 1")
    assert resume(server, path) == [1, 2, 3]


def test_a_cancelled_cell_stays_out_and_cells_run_one_by_one_count_as_one_run(server, path, run):
    server.states(run(0))
    asking, cancelled, *_ = run(1, 2, 3, job="some", code="input(); mended")
    [last] = run(4)
    server.execution(last, "queued")
    server.post(f"executions/{server.execution(cancelled, 'queued')['id']}/cancel")
    server.post(f"executions/{server.execution(asking, 'input')['id']}/input", value="")
    assert server.states([last]) == ["skipped"]
    run.kernel.run("mended = 1")
    assert resume(server, path) == [1, 3, 4]
