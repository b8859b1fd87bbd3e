"""A real NVIDIA GPU, with `nvidia-smi` as the oracle. It needs PyTorch, and the GPU to itself."""

import importlib.util
import shutil
import subprocess
from functools import partial

import pytest
from support.command import Shell
from support.variables import Session
from support.waiting import until

pytestmark = pytest.mark.skipif(
    not (shutil.which("nvidia-smi") and importlib.util.find_spec("torch")),
    reason="It needs an NVIDIA GPU and PyTorch",
)

MB, GB = 2**20, 2**30
HOLD = "import torch; held = torch.ones(2**30, dtype=torch.float16, device='cuda')"
TRAIN = """import os, torch
def train():
    model = torch.nn.Sequential(*(torch.nn.Linear(8192, 8192) for _ in range(4))).cuda()
    batch, optimizer = torch.randn(8192, 8192, device="cuda"), torch.optim.SGD(model.parameters())
    steps, losses = torch.arange(3).cuda(), []
    while not os.path.exists("stop"):
        loss = model(batch).square().mean(); optimizer.zero_grad(); loss.backward()
        optimizer.step(); last = loss.item(); losses.append(loss.detach())
train()"""
IN_CHILD = f"""import subprocess, sys
child = subprocess.Popen([sys.executable, "-c", {HOLD + "; input()"!r}], stdin=subprocess.PIPE)"""


def smi(query):
    command = ["nvidia-smi", query, "--format=csv,noheader,nounits"]
    return [line.split(", ") for line in subprocess.check_output(command, text=True).splitlines()]


def test_figures_are_those_of_nvidia_smi(server):
    holder, parent, trainer, plain = (server.kernel(f"{name}.ipynb") for name in "abcd")
    holder.run(HOLD)
    parent.run(IN_CHILD)
    plain.run("1")
    request = trainer.execute(TRAIN)

    def settled():
        status = server.get("status")
        shares = [each["gpu_memory"] or 0 for each in status["kernels"]]
        is_busy = (status["kernels"][2]["gpu_utilization"] or 0) > 90
        theirs = sorted(int(size) for [size] in smi("--query-compute-apps=used_memory"))
        is_same = sorted(share // MB for share in shares[:3]) == theirs
        return is_busy and is_same and min(shares[:3]) > 2 * GB and status

    status = until(settled)
    assert (status["kernels"][3]["gpu_memory"], status["kernels"][3]["gpu_utilization"]) == (
        0,
        None,
    )
    [[name, used, total], *_], gpu = (
        smi("--query-gpu=name,memory.used,memory.total"),
        status["gpus"][0],
    )
    assert (gpu["name"], round(gpu["memory_total"] / MB)) == (name, int(total))
    assert gpu["memory"] / MB == pytest.approx(int(used), abs=2)

    found = {it["name"]: it for it in server.get(f"kernels/{trainer.id}/variables")["variables"]}
    assert found["batch"]["summary"] == "(8192, 8192) torch.float32 on cuda:0"
    # Its gradients come and go within a step.
    assert GB <= found["model"]["size"] < 2.01 * GB
    shown = server.post(f"kernels/{trainer.id}/variables/show", name="model")
    assert "Linear(in_features=8192" in shown["text"]
    vigil = Shell(server.env, server.root)
    for words in (["status"], ["variables", "list", "c.ipynb"], ["workers", "b.ipynb"]):
        print(vigil(*words).ends().out)
    show = partial(server.post, f"kernels/{trainer.id}/variables/show")
    assert show(name="batch")["text"].startswith("Part [:6, :6] is tensor([[")
    assert show(name="steps")["text"] == "tensor([0, 1, 2])"
    assert show(name="losses")["text"].startswith("[tensor(0.")
    (server.root / "stop").touch()
    assert trainer.reply(request)["status"] == "ok"


@pytest.mark.parametrize("library", ["cupy", "jax.numpy"])
def test_arrays_of_other_libraries_are_counted_and_shown(server, kernel, library):
    if not importlib.util.find_spec(library.partition(".")[0]):
        pytest.skip(f"It needs {library}")
    kernel.run(f"import {library} as xp; held = xp.ones((2**14, 2**14), 'float32')")
    [held] = server.get(f"kernels/{kernel.id}/variables")["variables"]
    assert (held["size"], held["shape"]) == (pytest.approx(GB, rel=0.01), [2**14, 2**14])
    shown = server.post(f"kernels/{kernel.id}/variables/show", name="held")
    assert shown["text"] == kernel.run("print(repr(held), end='')")
    until(lambda: server.get("status")["kernels"][0]["gpu_memory"] > GB)


def test_a_save_leaves_out_what_is_on_the_gpu_and_harms_none_of_it(server, path):
    session = Session(server, path)
    session.run(f"{HOLD}\nplain = torch.arange(3); model = torch.nn.Linear(2, 2).cuda()")
    assert set(session.save()) == {"held", "model"}
    assert session.run("print(held[:8].sum().item())") == "8.0\n"
    drawn = session.run("print(torch.rand(1).item())")
    session.kill()
    session.restore()
    assert session.run("print(torch.rand(1).item())") == drawn
    assert session.run("print(plain.tolist())") == "[0, 1, 2]\n"
