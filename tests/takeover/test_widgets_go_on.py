"""Widgets across a restart of the server."""

import pytest
from support.command import gate
from support.kept import offline_job, running
from support.server import text_of
from support.waiting import until
from support.widgets import named, saved_states, states_for

COUNTING = f"""import ipywidgets as w, os, time
bar, out, n = w.IntProgress(max=10**6), w.Output(), 0
display(w.VBox([bar, out, w.Image(value=b"picture")]))
with out:
    while not os.path.exists("enough"):
        n += 1; bar.value = n; print(n, flush=True); time.sleep(0.005)
print("counted", flush=True)
{gate("go")}"""


def test_models_and_captured_output_are_whole_after_a_crash(first, start_server):
    job = running(first, "a.ipynb", COUNTING)
    page = first.connect(job["kernel_id"])
    until(lambda: [each for each in named(states_for(page), "IntProgress") if each["value"] > 200])
    first.crash()
    second = start_server()
    (second.root / "enough").touch()
    execution = job["executions"][0]
    until(lambda: text_of(second.outputs(execution)) == "counted\n")

    states = states_for(second.connect(job["kernel_id"]))
    count = named(states, "IntProgress")[0]["value"]
    lines = "".join(f"{n + 1}\n" for n in range(count))
    assert text_of(named(states, "Output")[0]["outputs"]) == lines
    assert named(states, "Image")[0]["value"] == b"picture"
    assert second.execution(execution["id"], "running")["progress"]


@pytest.mark.long
def test_the_state_is_saved_though_its_kernel_died_with_no_server(first, vigil, start_server):
    code = (
        f"import ipywidgets as w\nbar = w.IntProgress(); display(bar)\n{gate('go')}bar.value = 60"
    )
    job = running(first, "a.ipynb", code, "os._exit(1)")
    first.crash()
    (first.root / "go").touch()
    offline_job(vigil, job, "died")
    second = start_server()
    until(lambda: second.read_notebook("a.ipynb").cells[1].outputs)
    assert named(saved_states(second.read_notebook("a.ipynb")), "IntProgress")[0]["value"] == 60


FLOOD = f"""import ipywidgets as w, os
bar, n = w.IntProgress(max=10**9), 0
display(bar)
while not os.path.exists("enough"):
    n += 1; bar.value = n; print(n, flush=True)
{gate("go")}"""


@pytest.mark.long
def test_a_thinned_flood_is_whole_after_a_crash(first, start_server):
    job = running(first, "a.ipynb", FLOOD)
    execution = job["executions"][0]
    until(lambda: "\n5000\n" in text_of(first.outputs(execution)))
    first.crash()
    second = start_server()
    (second.root / "enough").touch()
    (second.root / "go").touch()
    second.execution(execution["id"], "done")

    [bar] = named(states_for(second.connect(job["kernel_id"])), "IntProgress")
    assert text_of(second.outputs(execution)) == "".join(f"{n + 1}\n" for n in range(bar["value"]))
