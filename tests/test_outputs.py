"""The reducer's bounds. Jest holds its results against JupyterLab's own."""

import json
from pathlib import Path

import nbformat
from hypothesis import given, settings
from hypothesis import strategies as st
from support.server import text_of
from support.strategies import json_values
from support.waiting import until

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.outputs.area import OUTPUT_TYPES, OutputArea
from jupyterlab_vigil.core.outputs.routing import OutputRouter
from jupyterlab_vigil.core.outputs.streams import StreamText, in_pieces
from jupyterlab_vigil.server.transport.coalescing import has_script

LIMIT = 2000

IMAGE = {"data": {"image/png": "A" * 900}, "transient": {"display_id": "d"}}
texts = st.text("ab\n\r\b😀", max_size=8) | st.integers(1, 400).map(lambda n: "line\n" * n)
steps = st.lists(
    st.one_of(
        st.tuples(
            st.just("stream"),
            st.fixed_dictionaries({"name": st.sampled_from(["stdout", "stderr"]), "text": texts}),
        ),
        st.tuples(st.just("clear_output"), st.fixed_dictionaries({"wait": st.booleans()})),
        st.tuples(st.sampled_from(["display_data", "update_display_data"]), st.just(IMAGE)),
    ),
    max_size=50,
)


@given(steps)
def test_a_limit_that_is_set_holds_whatever_comes(steps):
    area, router = OutputArea(LIMIT), OutputRouter()
    for kind, content in steps:
        router.route(Message.new("iopub", kind, content), area)
        assert len(text_of(area.to_json())) <= LIMIT


@given(st.lists(st.tuples(st.sampled_from(["stdout", "stderr"]), st.integers(0, 30_000))))
def test_head_gap_and_tail_account_for_every_character(writes):
    area, whole = OutputArea(50_000), ""
    for name, size in writes:
        text = "".join(f"{n}\n" for n in range(len(whole), len(whole) + size // 6))
        area.add("stream", {"name": name, "text": text})
        whole += text
    outputs = area.to_json()
    gap = next((at for at, each in enumerate(outputs) if "data" in each), len(outputs))
    head, tail = text_of(outputs[:gap]), text_of(outputs[gap:])
    assert whole.startswith(head)
    assert whole.endswith(tail)
    assert len(head) + area.omitted + len(tail) == len(whole)


def test_plots_and_the_traceback_outlast_a_flood_of_text():
    area = OutputArea(100_000)
    for _ in range(5):
        area.add("display_data", IMAGE, 900)
        area.add("stream", {"name": "stdout", "text": "line\n" * 30_000})
    area.add("error", {"ename": "E", "traceback": ["frame"] * 1000}, 9000)
    area.add("stream", {"name": "stdout", "text": "late\n" * 30_000})
    outputs = area.to_json()
    assert sum("image/png" in each.get("data", {}) for each in outputs) == 5
    assert [each["ename"] for each in outputs if "ename" in each] == ["E"]


def test_scripts_are_found_as_the_page_finds_them():
    vectors = json.loads((Path(__file__).parent.parent / "vectors" / "scripts.json").read_text())
    for kind in ("runs", "plain"):
        for data in vectors[kind]:
            message = Message.new("iopub", "display_data", {"data": data})
            assert has_script(message) == (kind == "runs"), data


FIELDS = ["name", "text", "data", "metadata", "transient", "traceback", "execution_count", "wait"]


@given(st.sampled_from(sorted(OUTPUT_TYPES)), st.dictionaries(st.sampled_from(FIELDS), json_values))
def test_whatever_a_kernel_sends_makes_a_valid_output(kind, content):
    area = OutputArea(LIMIT)
    OutputRouter().route(Message.new("iopub", kind, content), area)
    area.last_line()
    cell = {**nbformat.v4.new_code_cell(), "outputs": area.to_json()}
    nbformat.validate(cell, ref="code_cell", version=4, version_minor=5)


def test_frames_late_lines_and_updates_with_no_client(server, path):
    server.write_notebook(
        path,
        "from IPython.display import clear_output\n"
        "for frame in 'ABC': clear_output(wait=True); print(frame, flush=True)",
        "handle = display('old', display_id=True)",
        "handle.update('new')",
        "len?",
        "import threading; threading.Timer(1, print, ['late']).start()",
    )
    job = server.finished(server.post("jobs", path=path))
    until(lambda: server.read_notebook(path).cells[4].outputs)

    frames, shown, updater, asked, late = (
        each.outputs for each in server.read_notebook(path).cells
    )
    assert (text_of(frames), text_of(late), updater) == ("C\n", "late\n", [])
    assert [each["data"] for each in shown] == [{"text/plain": "'new'"}]
    assert "number of items" in asked[0]["data"]["text/plain"]
    assert server.get(f"jobs/{job['id']}")["state"] == "done"


def test_an_output_widget_keeps_what_it_captured_with_no_page(server, path):
    server.write_notebook(
        path,
        "import ipywidgets; out = ipywidgets.Output()\nwith out: print('inside')\nprint('outside')",
        "print([each['text'] for each in out.outputs])",
    )
    server.finished(server.post("jobs", path=path))
    cells = server.read_notebook(path).cells
    assert [text_of(each.outputs) for each in cells] == ["outside\n", "['inside\\n']\n"]


@settings(max_examples=25)
@given(st.lists(st.text("ab\n\r\b😀", max_size=12)))
def test_a_stream_in_pieces_is_the_same_stream(texts):
    whole, in_parts = StreamText(), StreamText()
    text = "".join(texts) * 900
    whole.write(text)
    for piece in in_pieces(Message.new("iopub", "stream", {"name": "stdout", "text": text})):
        assert sum(map(piece.content["text"].count, "\r\b")) <= 5000
        in_parts.write(piece.content["text"])
    assert str(in_parts) == str(whole)


def test_a_message_full_of_redraws_reaches_the_client_and_the_job(server, kernel):
    request = kernel.execute("print('x' * 30_000 + '\\b' * 29_999 + 'y\\b' * 10_000)")
    kernel.reply(request)
    assert kernel.text(request) == "x" * 30_000 + "\b" * 29_999 + "y\b" * 10_000 + "\n"
    assert text_of(server.outputs(server.execution(request))) == "x\n"


def test_a_kernels_complaints_about_a_new_pages_comms_are_no_cells_output(server, kernel):
    complains = "import logging; logging.getLogger('Comm').warning('No such comm: %s', 'abc')"
    request = kernel.execute(f"{complains}\nimport sys; print('mine', file=sys.stderr)")
    kernel.reply(request)
    assert kernel.text(request) == "No such comm: abc\nmine\n"
    assert text_of(server.outputs(server.execution(request))) == "mine\n"
