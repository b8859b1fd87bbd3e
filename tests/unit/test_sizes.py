"""Sizes and summaries of values, against what Python itself counts and writes."""

import collections
import dataclasses
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from support.strategies import json_values

from jupyterlab_vigil.kernel.inspection.kinds import items_of
from jupyterlab_vigil.kernel.inspection.members import find, members_of
from jupyterlab_vigil.kernel.inspection.sizes import measure
from jupyterlab_vigil.kernel.inspection.texts import summary_of, text_of

N = 20_000


@dataclasses.dataclass
class Trial:
    score: float
    model: object = None


class Slotted:
    __slots__ = ("data",)

    def __init__(self, data):
        self.data = data


def closure():
    data = np.ones(N * 10)
    return Slotted(lambda: data)


MAKERS = {
    "floats": lambda: [float(n) for n in range(N)],
    "records": lambda: [{"name": f"row {n}", "score": n / 3} for n in range(N)],
    "one thing many times": lambda: [bytes(N * 50)] * N,
    "objects that share a model": lambda: (
        m := np.ones(N * 50),
        [Trial(n / 3, m) for n in range(N)],
    ),
    "a dict with one large item": lambda: {n: bytes(N * 50 * (n == 77)) for n in range(300)},
    "a deque of arrays": lambda: collections.deque(np.ones(500) for _ in range(1000)),
    "the last view of an array": lambda: np.ones(N * 10)[:5],
    "a broadcast": lambda: np.broadcast_to(np.ones(N * 10), (1000, N * 10)),
    "a frame": lambda: pd.DataFrame(np.ones((N, 10))),
    "a frame of text": lambda: pd.DataFrame({"a": [f"row {n}" for n in range(N)]}, dtype=object),
    "a closure": closure,
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_a_size_is_near_what_was_allocated(make):
    make()
    tracemalloc.start()
    try:
        value = make()
        allocated = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    [found] = measure([value], [], steps=2000)
    assert found.size == pytest.approx(allocated, rel=0.25)


def test_a_view_counts_its_part_and_a_mapped_file_nothing(tmp_path):
    whole = np.ones(1000)
    mapped = np.memmap(tmp_path / "file", mode="w+", shape=10**6)
    assert [each.size for each in measure([whole[:10], mapped], [], 100)] == [80, 0]


@given(json_values)
def test_a_small_value_reads_as_its_repr_and_each_member_is_found_by_its_name(value):
    assert text_of(value, 10**6, lambda each, room: repr(each)) == repr(value)
    assert len(summary_of("x", value)) <= 80
    for member in members_of(value, 0, 100)[0]:
        assert find(f"x{member.suffix}", lambda name: value) is member.value


@pytest.mark.parametrize(
    ("name", "value", "summary"),
    [
        ("best", np.float64(0.93), "0.93"),
        ("x", np.ones((2, 3), "f4"), "(2, 3) float32"),
        ("x", pd.DataFrame({"a": [1], "b": [2]}), "(1, 2) 'a', 'b'"),
        ("x", Trial(0.5, np.ones(3)), "score=0.5, model=<ndarray (3,)>"),
        ("x", [(1,), set()], "[(1,), set()]"),
        ("x", collections.Counter("aab"), "Counter({'a': 2, 'b': 1})"),
        ("api_key", "sk-0123456789", "•••"),
        ("x", {"password": "hunter22", "token": "the"}, "{'password': •••, 'token': 'the'}"),
    ],
)
def test_summaries(name, value, summary):
    assert summary_of(name, value) == summary


def test_a_count_that_is_cut_short_says_so():
    chain = None
    for _ in range(1000):
        chain = Trial(0.5, chain)
    [short], [whole] = measure([chain], [], 100), measure([chain], [], 10**4)
    assert (short.is_done, whole.is_done, short.size < whole.size) == (False, True, True)


@pytest.mark.parametrize("kind", [dict.fromkeys, set, collections.deque])
def test_items_are_taken_whole_from_a_container_that_changes_at_every_step(kind):
    value = kind(range(1000))

    def shrink(frame, *_):
        getattr(value, "popitem", value.pop)()
        frame.f_trace_opcodes = True
        return shrink

    sys.settrace(shrink)
    try:
        items = items_of(value, 2, 3)
    finally:
        sys.settrace(None)
    assert len(items) == 3
