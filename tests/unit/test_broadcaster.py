import pytest
from support.bench import FakeSocket

from jupyterlab_vigil.core.messages import Message, status_message
from jupyterlab_vigil.server.settings import Settings
from jupyterlab_vigil.server.transport.broadcast import Broadcaster
from jupyterlab_vigil.server.transport.coalescing import Delivery

pytestmark = pytest.mark.anyio

REQUEST = Message.new("shell", "execute_request", {"code": ""})
REPLY = Message.new("shell", "execute_reply", {"status": "ok"}, REQUEST.header)


def stream(text):
    return Message.new("iopub", "stream", {"name": "stdout", "text": text}, REQUEST.header)


def with_requester(**settings):
    broadcaster, socket = Broadcaster(Settings(**settings)), FakeSocket()
    client = broadcaster.attach("requester", socket)
    broadcaster.expect(REQUEST, client)
    return broadcaster, client, socket


async def test_output_goes_to_all_and_a_reply_to_its_requester():
    broadcaster, _, socket = with_requester()
    broadcaster.attach("onlooker", onlooker := FakeSocket())
    broadcaster.publish(stream("a"))
    broadcaster.publish(stream("b"), Delivery.WITHHELD)
    broadcaster.publish(REPLY)
    broadcaster.flush()
    assert (socket.text, len(socket.of_type("execute_reply"))) == ("a", 1)
    assert (onlooker.text, onlooker.of_type("execute_reply")) == ("ab", [])


@pytest.mark.parametrize("coalesce", [True, False])
async def test_a_flood_is_merged_whole_and_ahead_of_its_idle(coalesce):
    broadcaster, _, socket = with_requester(coalesce=coalesce)
    lines = [f"{n}\n" for n in range(1000)]
    for message in [*map(stream, lines), status_message("idle", REQUEST.header)]:
        broadcaster.publish(message)
    broadcaster.flush()
    assert (socket.text, socket.messages[-1].status) == ("".join(lines), "idle")
    assert (len(socket.messages) < 1001) == coalesce


async def test_a_reconnect_replays_exactly_what_was_not_acknowledged():
    broadcaster, client, socket = with_requester()
    broadcaster.publish(stream("read "))
    broadcaster.flush()
    client.acknowledge(socket.receipt)
    broadcaster.publish(stream("unread "))
    broadcaster.flush()
    client.detach(socket)
    broadcaster.publish(stream("missed"))
    assert broadcaster.attach("requester", again := FakeSocket()) is client
    assert again.text == "unread missed"


async def test_a_full_backlog_says_so_and_keeps_the_reply():
    broadcaster, client, socket = with_requester(max_backlog_size=0)
    client.detach(socket)
    broadcaster.publish(stream("lost"))
    broadcaster.publish(REPLY)
    broadcaster.attach("requester", again := FakeSocket())
    assert [each.type for each in again.messages] == ["stream", "execute_reply"]
    assert "Some output was missed" in again.text
