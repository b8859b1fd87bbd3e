"""The pure rules: vectors shared with the page, and properties over generated inputs."""

import asyncio
import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.strategies import json_values

from jupyterlab_vigil.core.cells import CellIndex
from jupyterlab_vigil.core.durations import DurationError, format_duration, parse_duration
from jupyterlab_vigil.core.messages import FrameError, Message
from jupyterlab_vigil.core.states import ACTIVE, MAX_RECOVERIES, RequestState
from jupyterlab_vigil.core.values import one_line
from jupyterlab_vigil.server.compat.frames import parse_incoming
from jupyterlab_vigil.server.jobs.in_steps import encode


def vectors(name):
    return json.loads((Path(__file__).parent.parent / "vectors" / f"{name}.json").read_text())


def test_durations():
    for value, seconds in vectors("durations")["valid"]:
        assert parse_duration(value) == pytest.approx(seconds), value
    for value in [*vectors("durations")["invalid"], float("nan"), None, 10**400]:
        with pytest.raises(DurationError, match="is not a duration"):
            parse_duration(value)
    for value in vectors("durations")["ambiguous"]:
        with pytest.raises(DurationError, match="is ambiguous"):
            parse_duration(value)


@given(st.text("0123456789.,:dhmspt ", max_size=150) | json_values)
def test_any_value_is_a_duration_or_is_refused(value):
    with suppress(DurationError):
        assert parse_duration(value) >= 0


@given(st.floats(0.01, 3e8))
def test_a_formatted_duration_reads_back(seconds):
    assert parse_duration(format_duration(seconds)) == pytest.approx(seconds, rel=0.05, abs=0.006)


@pytest.mark.parametrize("case", vectors("cell_match"), ids=lambda case: case["name"])
def test_cell_match(case):
    cells = [
        {"id": cell_id, "source": source, "cell_type": kind[0] if kind else "code"}
        for cell_id, source, *kind in case["cells"]
    ]
    assert CellIndex(cells).find(case) == case["index"]


def test_a_line_of_output_cannot_drive_a_terminal():
    assert one_line("\x1b[31mred\x1b[0m\x1b]0;title\x07\r\x9b\ud800") == "red  \ufffd"
    assert len(one_line("x" * 500)) == 200


frames = st.lists(st.binary(max_size=20) | json_values.map(lambda v: json.dumps(v).encode()))


@given(frames)
def test_any_frames_are_a_message_or_are_refused(frames):
    with suppress(FrameError):
        assert isinstance(Message("iopub", frames).content, dict)


@given(
    st.binary(max_size=80)
    | st.lists(st.integers(0, 60)).map(lambda ns: b"".join(n.to_bytes(8, "little") for n in ns))
    | st.lists(st.integers(0, 30)).map(lambda ns: b"".join(n.to_bytes(4) for n in ns) + b"{}")
    | st.dictionaries(st.sampled_from(["header", "channel", "buffers"]), json_values).map(
        json.dumps
    ),
    st.booleans(),
)
def test_anything_from_a_websocket_is_a_message_or_is_refused(raw, v1):
    with suppress(FrameError):
        assert parse_incoming(raw, v1).type


REPLIES = {"ok": "done", "error": "error", "abort": "interrupted", "aborted": "skipped"}
STOPS = ("interrupted", "timeout", "died")

STEPS = {
    "busy": RequestState.saw_activity,
    "prompt": RequestState.saw_prompt,
    "answer": RequestState.saw_answer,
    "idle": RequestState.saw_idle,
    "traceback": lambda attempt: attempt.saw_error({"ename": "E", "evalue": "v"}),
    "fault": lambda attempt: attempt.recover("a bad frame"),
    **{name: lambda attempt, name=name: attempt.saw_reply({"status": name}) for name in REPLIES},
    **{name: lambda attempt, name=name: attempt.stop(name, "a cause") for name in STOPS},
}
#: Any of them may be lost, repeated, late or out of order.
any_steps = st.lists(st.sampled_from(list(STEPS)))
kernel_noise = st.lists(st.sampled_from(["busy", "prompt", "answer", "traceback"]), max_size=6)


def after(steps):
    attempt = RequestState()
    for step in steps:
        STEPS[step](attempt)
    return attempt


@given(any_steps)
def test_an_attempt_never_goes_back_and_its_end_is_final(steps):
    history = [after(steps[:count]) for count in range(len(steps) + 1)]
    ranks = [0 if each.state == "queued" else 1 if each.state in ACTIVE else 2 for each in history]
    assert ranks == sorted(ranks)
    assert len({(each.state, each.cause) for each in history if each.over}) <= 1
    assert all(each.over == (each.state not in ACTIVE) for each in history)


@given(st.sampled_from(list(REPLIES)), kernel_noise, st.data())
def test_in_any_order_the_reply_tells_the_outcome(reply, noise, data):
    steps = data.draw(st.permutations([*noise, reply, "idle"]))
    assert after(steps).state == REPLIES[reply]


@given(
    st.lists(st.sampled_from(STOPS), min_size=1),
    st.sampled_from(list(REPLIES)),
    kernel_noise,
    st.data(),
)
def test_died_wins_over_timeout_over_interrupted_over_the_reply(stops, reply, noise, data):
    steps = [*data.draw(st.permutations([*stops, *noise, reply])), "idle"]
    assert after(steps).state == max(stops, key=STOPS.index)


@given(any_steps)
def test_whatever_was_lost_recoveries_bring_an_end(steps):
    attempt = after([*steps, *["fault"] * (MAX_RECOVERIES + 1)])
    assert attempt.state not in ACTIVE
    assert attempt.cause or attempt.reply["status"] == "ok"


@given(st.recursive(json_values, lambda inner: inner.map(lambda one: [one] * 101), max_leaves=2))
def test_an_answer_in_steps_is_the_same_answer(value):
    assert asyncio.run(encode({"value": value})) == json.dumps({"value": value})
