"""What stock would have saved, Vigil saves."""

import json
import subprocess
from pathlib import Path

import nbformat
import pytest
from support.server import PYTHON, text_of
from support.waiting import until

from jupyterlab_vigil.core.outputs.changes import replay

MB = 10**6
#: So many images of 1 MB.
IMAGES = "for n in range({}): display({{'image/png': f'{{n:04}}' * 250_000}}, raw=True)"

#: A few hundred outputs of every kind, in an order that the seed decides.
SEEDED = """
import random, sys
from IPython.display import clear_output, display
chance = random.Random({seed})
handles = globals().get("handles", [])
for n in range(150):
    size = chance.choice([10, 1000, 100_000, 700_000])
    match chance.choices(range(6), [30, 10, 30, 15, 14, 1])[0]:
        case 0: print(f"{{n}} é😀 " * (size // 10), flush=True)
        case 1: print(f"warning {{n}}", file=sys.stderr, flush=True)
        case 2: display({{"image/png": f"{{n:04}}" * (size // 4)}}, raw=True)
        case 3: handles.append(display({{"text/html": "<i>" * size}}, raw=True, display_id=True))
        case 4 if handles: chance.choice(handles).update({{"text/plain": "n" * size}}, raw=True)
        case 5: clear_output(wait=chance.random() < 0.5)
n
"""


def joined(outputs):
    """nbclient makes an output of each message, where JupyterLab joins a stream."""
    result = []
    for output in outputs:
        if "text" in output and result and result[-1].get("name") == output["name"]:
            result[-1] = {**output, "text": result[-1]["text"] + output["text"]}
        else:
            result.append(output)
    return result


def fingerprints(cells):
    """Short stand-ins for outputs, so that a failure can be read."""
    return [
        [
            (each["output_type"], len(text := json.dumps(each, sort_keys=True)), hash(text))
            for each in joined(cell.outputs)
        ]
        for cell in cells
    ]


def executed_by_nbclient(server, file):
    copy = file.with_name(f"nbclient-{file.name}")
    copy.write_bytes(file.read_bytes())
    command = [Path(PYTHON).with_name("jupyter-execute"), "--inplace", copy]
    subprocess.run(command, env=server.env, check=True, capture_output=True)
    return nbformat.read(copy, nbformat.NO_CONVERT).cells


def test_a_job_saves_the_seeded_outputs_that_nbclient_saves(server, path):
    file = server.write_notebook(path, *(SEEDED.format(seed=seed) for seed in range(3)))
    expected = fingerprints(executed_by_nbclient(server, file))
    job = server.finished(server.post("jobs", path=path))
    assert file.stat().st_size > 20 * MB
    assert fingerprints(server.read_notebook(path).cells) == expected
    assert [(each["shortened"], each["dropped"]) for each in job["executions"]] == [(False, 0)] * 3


@pytest.mark.long
@pytest.mark.parametrize(
    ("code", "kinds", "least"),
    [
        (
            IMAGES.format(120),
            ["display_data"] * 120,
            120 * MB,
        ),
        (
            "for n in range(600):\n"
            "    print('x' * 20_000); display({'image/png': f'{n:04}' * 25_000}, raw=True)",
            ["stream", "display_data"] * 600,
            72 * MB,
        ),
        (
            "display({'text/html': 'h' * 110_000_000}, raw=True); print('after')",
            ["display_data", "stream"],
            110 * MB,
        ),
    ],
    ids=["images", "plots amid text", "one large page"],
)
def test_a_job_saves_large_outputs_whole(server, path, code, kinds, least):
    file = server.write_notebook(path, code)
    [execution] = server.finished(server.post("jobs", path=path))["executions"]
    assert [
        each["output_type"] for each in json.loads(file.read_bytes())["cells"][0]["outputs"]
    ] == kinds
    assert file.stat().st_size > least
    assert (execution["omitted"], execution["dropped"], execution["notice"]) == (0, 0, None)
    file.unlink()


@pytest.mark.long
def test_a_job_saves_all_that_an_output_widget_took(server, path):
    code = "import ipywidgets; out = ipywidgets.Output(); display(out)\nwith out:\n    "
    file = server.write_notebook(path, code + IMAGES.format(40))
    assert server.finished(server.post("jobs", path=path))["notice"] is None
    [state] = json.loads(file.read_bytes())["metadata"]["widgets"].values()
    taken = [each["state"].get("outputs") for each in state["state"].values()]
    assert [len(each) for each in taken if each is not None] == [40]
    file.unlink()


@pytest.mark.long
def test_a_display_is_updated_however_many_cells_ago_it_was_shown(server, path):
    first = "shown = display('old', display_id=True)"
    server.write_notebook(path, first, *(f"_ = {n}" for n in range(510)), "shown.update('new')")
    server.finished(server.post("jobs", path=path))
    until(lambda: server.read_notebook(path).cells[0].outputs[0].data["text/plain"] == "'new'")


@pytest.mark.long
def test_a_slow_log_of_a_page_that_left_is_whole_in_the_file_and_for_the_next_page(server, path):
    code = "import time\nfor n in range(16): print(f'{n:04}' * 125_000); time.sleep(0.55)"
    whole = "".join(f"{n:04}" * 125_000 + "\n" for n in range(16))
    server.write_notebook(path, code)
    page, kernel = server.events(), server.kernel(path)
    page.open(path)
    request = kernel.execute(code, "c0", page="page")
    kernel.printed(request, "0003")
    server.close_clients()
    execution = server.execution(request)
    until(lambda: text_of(server.read_notebook(path).cells[0].outputs) == whole)

    page = server.events()
    page.send("follow", id=execution["id"])
    page.next("outputs", lambda message: "more" not in message)
    changes = [change for message in page.of_type("outputs") for change in message["changes"]]
    assert replay(changes) == [{"output_type": "stream", "name": "stdout", "text": whole}]


def test_with_the_rate_limit_lifted_no_text_is_a_flood(start_server):
    server = start_server("--ZMQChannelsWebsocketConnection.iopub_data_rate_limit=1e10")
    kernel = server.kernel()
    request = kernel.execute("print('line\\n' * 2_000_000)", page="page")
    kernel.reply(request)
    assert len(kernel.text(request)) == 10 * MB + 1
    assert len(text_of(server.outputs(server.execution(request)))) == 10 * MB + 1


@pytest.mark.long
def test_a_plain_client_that_falls_far_behind_gets_every_image(server, kernel):
    # The client reads nothing while this is held.
    with kernel._changed:
        request = kernel.execute(IMAGES.format(230))
        server.execution(request)
    kernel.reply(request)
    assert len(kernel.received(request, "display_data")) == 230


def test_a_plain_client_that_was_away_gets_every_image(server, kernel, tmp_path):
    gate = tmp_path / "gate"
    waits = f"import os, time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.02)\n"
    request = kernel.execute(waits + IMAGES.format(25))
    server.execution(request, "running")
    kernel.close()
    until(lambda: server.request("GET", f"api/kernels/{kernel.id}")["connections"] == 0)
    gate.touch()
    server.execution(request)
    back = server.connect(kernel.id, session=kernel.session)
    back.reply(request)
    assert len(back.received(request, "display_data")) == 25
