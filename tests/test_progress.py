"""The progress parsers, on the vectors that the page's parsers pass too, and on real libraries."""

import json
import re
import time
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jupyter_client.manager import start_new_kernel
from support.command import gate
from support.waiting import until

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.core.progress import ProgressReader
from jupyterlab_vigil.core.values import parse_iso
from jupyterlab_vigil.core.widgets.mirror import WidgetMirror

ROOT = Path(__file__).parent.parent
VECTORS = json.loads((ROOT / "vectors/progress.json").read_text("utf-8"))
TABLE = json.loads((ROOT / "jupyterlab_vigil/core/progress/patterns.json").read_text("utf-8"))


def write(reader, text, now=0):
    return reader.feed("stream", {"name": "stdout", "text": text}, now)


def feed(reader, mirror, msg_type, content, now):
    """As the recorder does. The vectors leave out a comm message's target and method."""
    if not msg_type.startswith("comm_"):
        return reader.feed(msg_type, content, now)
    data = content["data"] if isinstance(content.get("data"), dict) else {}
    content = {"target_name": "jupyter.widget", **content, "data": {"method": "update", **data}}
    change = mirror.from_kernel(Message.new("iopub", msg_type, content))
    return bool(change) and reader.feed_widget(change, mirror.models, now)


def new_mirror():
    return WidgetMirror(10**7, 10**6)


def percents(reader, messages):
    shown, mirror = [], new_mirror()
    for msg_type, content, now in messages:
        if feed(reader, mirror, msg_type, content, now) and (progress := reader.current(now)):
            fraction = progress["fraction"]
            percent = None if fraction is None else round(fraction * 100)
            shown += [] if shown[-1:] == [percent] else [percent]
    return shown


@pytest.mark.parametrize("case", VECTORS["written"], ids=lambda case: case["name"])
def test_written(case):
    reader = ProgressReader()
    for now, text in enumerate(case["texts"]):
        write(reader, text, now)
    assert reader.current(now) == pytest.approx(case["progress"])


@pytest.mark.parametrize("case", VECTORS["timed"], ids=lambda case: case["name"])
def test_timed(case):
    reader = ProgressReader()
    for now, text, progress in case["steps"]:
        if text:
            write(reader, text, now)
        assert reader.current(now) == pytest.approx(progress), (now, text)


def test_a_reader_that_joins_late_counts_only_from_the_next_start():
    reader = ProgressReader(sees_all=False)
    assert not write(reader, "[CV] END ...C=1\n")
    assert write(reader, "Fitting 2 folds for each of 2 candidates, totalling 4 fits\n[CV] END .\n")
    assert reader.current(0)["fraction"] == 0.25


@pytest.mark.parametrize("line", VECTORS["ordinary"])
def test_ordinary_lines_give_none(line):
    reader = ProgressReader()
    assert not any(write(reader, line + "\n", now) for now in range(3))
    assert reader.current(3) is None


@pytest.mark.parametrize("case", VECTORS["recorded"], ids=lambda case: case["name"])
def test_recorded(case):
    reader = ProgressReader()
    assert percents(reader, case["messages"]) == case["percents"]
    assert reader.current(0)["label"] == case["label"]


@pytest.fixture(scope="module")
def kernel():
    manager, client = start_new_kernel()
    yield client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


NESTED = "for _ in tqdm(range(2), mininterval=0):\n  for _ in tqdm(range(2), mininterval=0): pass"


@pytest.mark.parametrize(
    "code",
    [
        f"from tqdm import tqdm\n{NESTED}",
        f"from tqdm.notebook import tqdm\n{NESTED}",
        "from rich.progress import track\nfor _ in track(range(4), auto_refresh=False): pass",
        "import ipywidgets\nbar = ipywidgets.IntProgress(max=4)\nfor _ in range(4): bar.value += 1",
    ],
    ids=["tqdm", "tqdm.notebook", "rich", "ipywidgets"],
)
def test_installed_libraries(kernel, code):
    sent = []
    kernel.execute_interactive(code, output_hook=sent.append, timeout=60)
    messages = [(each["msg_type"], each["content"], now) for now, each in enumerate(sent)]
    assert percents(ProgressReader(), messages) == [0, 25, 50, 75, 100]


def test_reports_win_over_bars():
    reader = ProgressReader()
    reader.report(1, 4, "rows", 0)
    assert not write(reader, "Epoch 9/10\n", 1)
    reader.report(2, 4, "rows", 2)
    assert reader.current(3) == {"fraction": 0.5, "label": "rows", "eta": 3}
    reader.report(7, None, None, 4)
    assert reader.current(4) == {"fraction": None, "label": None, "eta": None}


def test_a_bar_made_by_an_earlier_cell():
    mirror = new_mirror()
    state = {"_model_name": "IntProgressModel", "value": 0, "max": 8}
    feed(ProgressReader(), mirror, "comm_open", {"comm_id": "a", "data": {"state": state}}, 0)
    later = ProgressReader()
    assert feed(later, mirror, "comm_msg", {"comm_id": "a", "data": {"state": {"value": 2}}}, 1)
    assert later.current(1)["fraction"] == 0.25


def test_only_the_tail_of_a_large_message_is_read():
    reader = ProgressReader()
    assert not write(reader, "Epoch 1/10\n" + "x" * 5_000_000 + "\n")
    assert write(reader, "1/2 [=" * 1_000_000 + "\nEpoch 3/10\n")
    assert reader.current(0)["fraction"] == 0.3


def test_no_pattern_repeats_without_a_bound():
    """With lines cut short too, this is what keeps a regex from hanging."""
    for row in [TABLE["epoch"], TABLE["html"], *TABLE["bars"]]:
        operators = re.sub(r"\\.|\[(?:\\.|[^\]])*\]", "x", row["regex"])
        assert not re.search(r"[*+]|,}|\)\{", operators), row["regex"]


PIECES = st.sampled_from(
    [
        *"\r\n\b |%/━0",
        *("\x1b[A", "\x1b[", "Epoch ", "step ", "3/10", "10/10", "9" * 40, " " * 70, "━" * 70),
        *(text for case in VECTORS["written"] for text in case["texts"]),
    ]
)
JUNK = st.recursive(
    st.none()
    | st.floats()
    | st.integers()
    | st.sampled_from(["a", "IntProgressModel", "HBoxModel"]),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=3,
)
FIELDS = st.sampled_from(["_model_name", "value", "min", "max", "children", "description"])
MESSAGES = st.one_of(
    st.lists(PIECES, max_size=40).map(lambda parts: ("stream", {"text": "".join(parts)})),
    st.tuples(
        st.sampled_from(["comm_open", "comm_msg", "comm_close", "display_data", "stream"]),
        (JUNK | st.fixed_dictionaries({"state": st.dictionaries(FIELDS, JUNK)})).map(
            lambda data: {"comm_id": "a", "data": data, "text": data}
        ),
    ),
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(MESSAGES, max_size=20))
def test_any_messages_give_a_sound_figure(messages):
    reader, mirror = ProgressReader(), new_mirror()
    for now, (msg_type, content) in enumerate(messages):
        feed(reader, mirror, msg_type, content, now)
        if progress := reader.current(now):
            assert 0 <= (progress["fraction"] or 0) <= 1
            assert (progress["eta"] or 0) >= 0
            json.dumps(progress, allow_nan=False)


def test_a_widgets_bar_that_moves_counts_as_output(server, path):
    code = f"from tqdm.notebook import tqdm\nbar = tqdm(total=4, mininterval=0)\n{gate(path)}"
    request = server.kernel().execute(f"{code}bar.update()\n{gate('never')}")
    shown_at = until(lambda: server.outputs(server.execution(request, "running")) and time.time())
    (server.root / path).touch()
    until(lambda: (server.execution(request, "running")["progress"] or {}).get("fraction") == 0.25)
    assert parse_iso(server.execution(request, "running")["last_output_at"]) > shown_at
