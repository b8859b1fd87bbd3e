"""The keeper's frames and spool, and outputs that go on from a checkpoint."""

import asyncio
import json
import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jupyterlab_vigil.core.outputs.area import OutputArea
from jupyterlab_vigil.keeper import spool as spool_module
from jupyterlab_vigil.keeper.protocol import FrameReader, encode
from jupyterlab_vigil.keeper.spool import Spool
from jupyterlab_vigil.server.takeover.channel import KeeperChannel


def frames_in(data):
    reader = FrameReader()
    reader.feed(data)
    return list(iter(reader.take, None))


def drain(spool):
    """The first number of each batch that a host would get."""
    batches = []
    while spool.has_unsent:
        batches.append(spool.take_unsent())
    return [frame.header for frame in frames_in(b"".join(batches))]


def test_the_frames_of_version_1_stay_readable():
    stored = bytes.fromhex("00000002 0000000000000019 0000000f 00000002") + b'{"type":"send"}hi'
    assert frames_in(stored) == [({"type": "send"}, [b"hi"])]


@given(st.lists(st.lists(st.binary(max_size=20), max_size=4), max_size=4), st.integers(0, 400))
def test_a_host_killed_in_mid_write_leaves_only_whole_frames(sent, cut):
    encoded = [encode({"type": "update"}, parts) for parts in sent]
    whole = [parts for at, parts in enumerate(sent) if len(b"".join(encoded[: at + 1])) <= cut]
    assert [frame.parts for frame in frames_in(b"".join(encoded)[:cut])] == whole


def test_a_new_host_gets_all_that_was_not_acknowledged():
    spool = Spool()
    for _ in range(3):
        spool.add([("iopub", [b"a"]), ("shell", [b"b"])])
    assert [header["first"] for header in drain(spool)] == [1, 3, 5]
    spool.acknowledge(3)
    spool.add([("iopub", [b"c"])])
    spool.rewind()
    assert [header["first"] for header in drain(spool)] == [3, 5, 7]
    assert not spool.has_gap


def test_the_spool_is_bounded_and_knows_what_it_dropped(monkeypatch):
    monkeypatch.setattr(spool_module, "_MAX_SIZE", 100_000)
    spool, large = Spool(), ("iopub", [b"x" * 70_000])
    for message in [large] * 5 + [("iopub", [b"idle"])]:
        spool.add([message])
    assert [header["shape"][0][0] for header in drain(spool)] == [
        "iopub",
        "iopub",
        "dropped",
        "iopub",
    ]
    assert not spool.has_gap
    spool.add([large])
    assert spool.has_gap
    spool.acknowledge(spool.last)
    assert not spool.has_gap


def test_the_spool_loses_nothing_of_a_cell_that_no_host_reads_in_time():
    spool, image = Spool(), [b"x" * 2**20]
    for _ in range(150):
        spool.add([("iopub", image)])
    spool.add([("iopub", [b"x" * 110 * 2**20])])
    while spool.has_unsent:
        assert b'"dropped"' not in spool.take_unsent()[:100]
    assert (spool.last, spool.has_gap, spool.is_full) == (151, False, False)


messages = st.one_of(
    st.builds(
        lambda name, text, times: ("stream", {"name": name, "text": text * times}),
        st.sampled_from(["stdout", "stderr"]),
        st.text("ab\r\n\b", max_size=8),
        st.sampled_from([1, 1, 100]),
    ),
    st.builds(lambda wait: ("clear_output", {"wait": wait}), st.booleans()),
)


@given(st.lists(messages, max_size=12), st.lists(messages, max_size=6))
def test_a_restored_area_goes_on_as_the_original(before, after):
    original = OutputArea(1000)
    for message in before:
        original.add(*message)
    stored = json.loads(json.dumps([original.to_json(), original.checkpoint()]))
    restored = OutputArea.restored(1000, *stored)
    for message in after:
        original.add(*message)
        restored.add(*message)
    assert (restored.to_json(), restored.omitted) == (original.to_json(), original.omitted)


@pytest.mark.anyio
async def test_a_new_host_skips_the_stored_start_of_a_batch():
    spool, got = Spool(), []
    spool.add([("iopub", [text]) for text in (b"a", b"b", b"c")])

    def receive(number, message):
        got.append((number, message))
        yield

    ours, keepers = socket.socketpair()
    with keepers:
        keepers.sendall(spool.take_unsent())
        channel, caught_up = KeeperChannel(ours, stored=2, backlog=3), asyncio.Event()
        channel.caught_up.connect(caught_up.set)
        channel.start(receive)
        await caught_up.wait()
        await channel.close()
    assert got == [(3, ("iopub", [b"c"]))]
