"""A job's state, on the vectors that the page passes too when it has no server half."""

import json
import uuid
from pathlib import Path

import pytest

VECTORS = json.loads((Path(__file__).parent.parent / "vectors/job_state.json").read_text())
CODE = {
    "done": "1",
    "skipped": "1",
    "error": "1/0",
    "tolerated": "1/0",
    "timeout": "import time; time.sleep(100)",
    "died": "import os; os._exit(1)",
}


@pytest.mark.parametrize("case", VECTORS, ids=lambda case: case["name"])
def test_a_job_has_the_state_of_the_cell_that_stopped_it(server, path, case):
    kernel, job = server.kernel(path), uuid.uuid4().hex
    requests = [
        kernel.execute(
            CODE[cell],
            content={"stop_on_error": cell != "tolerated"},
            job=job,
            timeout=0.1 if cell == "timeout" else 0,
        )
        for cell in case["cells"]
    ]
    for request in requests:
        kernel.reply(request)
    report = server.get(f"jobs/{job}")
    states = [cell.replace("tolerated", "error") for cell in case["cells"]]
    assert [each["state"] for each in report["executions"]] == states
    assert report["state"] == case["state"]
