"""PyTorch on the CPU, in the Python that VIGIL_KERNEL_PYTHONS names."""

import os
import signal

import pytest
from support.command import gate
from support.waiting import until
from test_inspection import listing
from test_other_environments import other  # noqa: F401
from test_workers import notice_of, processes

MODEL = """import torch
model = torch.nn.Sequential(*(torch.nn.TransformerEncoderLayer(64, 2, 256) for _ in range(100)))
model.append(model[0]); holder = {"nets": [model]}
print(sum(each.nbytes for each in model.parameters()))"""
LOADER = """import time, torch
class Slow(torch.utils.data.Dataset):
    def __len__(self): return 100
    def __getitem__(self, n): time.sleep(600 * (n > 1)); return n
"""


@pytest.fixture
def kernel(other):  # noqa: F811
    return other


def test_a_deep_model_has_the_size_of_its_weights_and_gradients(server, kernel):
    weights = int(kernel.run(MODEL))
    found = listing(server, kernel)
    assert weights <= found["model"]["size"] < 1.5 * weights
    assert weights <= found["holder"]["size"] < 1.5 * weights
    kernel.run("model(torch.ones(2, 1, 64)).sum().backward()")
    assert 2 * weights <= listing(server, kernel)["model"]["size"] < 2.5 * weights


def test_a_tensor_counts_only_the_items_that_it_stores(server, kernel):
    kernel.run(
        "import torch\n"
        "sparse = torch.sparse_coo_tensor([[0, 5], [1, 7]], [1.0, 2.0], (10**6, 10**6))\n"
        "wide, meta = torch.ones(100).expand(10**6, 100), torch.empty(10**6, device='meta')\n"
        "lazy = torch.nn.Sequential(torch.nn.LazyLinear(2), torch.nn.Linear(1000, 1000))"
    )
    sizes = {name: each["size"] for name, each in listing(server, kernel).items()}
    assert sizes == {"sparse": 40, "wide": 400, "meta": 0, "lazy": pytest.approx(4e6, rel=0.01)}


def test_a_loader_that_is_left_raises_no_alarm_and_a_killed_worker_does(server, kernel):
    kernel.run(LOADER)
    loader = "torch.utils.data.DataLoader(Slow(), num_workers=1)"
    left = server.execution(kernel.execute(f"for _ in {loader}: break"))
    assert (left["state"], left["notice"]) == ("done", None)
    until(lambda: not processes(server, kernel))

    request = kernel.execute(f"try: list({loader})\nexcept RuntimeError: pass\n{gate('never')}")
    [worker] = until(lambda: processes(server, kernel))
    os.kill(worker["pid"], signal.SIGKILL)
    assert notice_of(server, request) == "Worker N was killed by SIGKILL"
