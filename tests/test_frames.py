import json

from hypothesis import given
from hypothesis import strategies as st
from jupyter_server.services.kernels.connection.base import deserialize_binary_message

from jupyterlab_vigil.core.messages import Message
from jupyterlab_vigil.server.compat.frames import parse_incoming, to_json_frame


@given(st.dictionaries(st.text(), st.text()), st.lists(st.binary(), max_size=3))
def test_jupyter_and_vigil_read_back_a_frame_for_a_gateway(content, buffers):
    plain = Message.new("control", "comm_msg", content, {"msg_id": "parent"})
    frame = to_json_frame(Message("control", [*plain.frames, *buffers]))

    stock = deserialize_binary_message(frame) if buffers else json.loads(frame)
    assert (stock["channel"], stock["content"], stock["buffers"]) == ("control", content, buffers)
    own = parse_incoming(frame, v1=False)
    assert (own.header, own.parent_id, own.buffers) == (plain.header, "parent", buffers)
