"""Jupyter's private parts, as `compat/` expects them."""

import pytest
from jupyter_server.base.handlers import APIHandler
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from traitlets.config import Config

from jupyterlab_vigil.core.outputs.limits import RateLimit
from jupyterlab_vigil.server.compat.requirements import missing_parts
from jupyterlab_vigil.server.compat.websocket import rate_limit_of
from jupyterlab_vigil.server.compat.websocket_check import websocket_fault


def test_this_jupyter_has_every_part():
    assert missing_parts() == []


@pytest.mark.parametrize(
    ("owner", "method", "named"),
    [
        (
            ZMQChannelsWebsocketConnection,
            "nudge",
            "ZMQChannelsWebsocketConnection.nudge",
        ),
        (APIHandler, "update_api_activity", "APIHandler._track_activity"),
    ],
)
def test_a_part_that_is_gone_is_named(monkeypatch, owner, method, named):
    monkeypatch.delattr(owner, method)
    assert missing_parts() == [named]


class NeedsAKernel(ZMQChannelsWebsocketConnection):
    def __init__(self, **traits):
        super().__init__(**traits)
        self.owner = self.kernel_manager.owner


class Renames(ZMQChannelsWebsocketConnection):
    """It limits the rate by a method of another name."""

    def handle_outgoing_message(self, stream, frames):
        message = {"header": None, "parent_header": None, "content": None}
        if not ZMQChannelsWebsocketConnection._limit_rate(self, "iopub", message, frames[2:]):
            super().handle_outgoing_message(stream, frames)


@pytest.mark.anyio
async def test_messages_are_proven_to_get_through():
    assert websocket_fault(ZMQChannelsWebsocketConnection) is None
    assert websocket_fault(NeedsAKernel) is None
    assert websocket_fault(Renames) == "a message does not reach its client as it was sent"


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.mark.parametrize(
    ("section", "limit"),
    [
        ({}, RateLimit(1e6, 3)),
        ({"iopub_data_rate_limit": 1e10, "rate_limit_window": 5}, RateLimit(1e10, 5)),
        ({"iopub_data_rate_limit": 0}, None),
        ({"limit_rate": False}, None),
    ],
)
def test_the_servers_own_rate_limit_is_found(section, limit):
    config = Config({"ZMQChannelsWebsocketConnection": section})
    assert rate_limit_of(NeedsAKernel, config) == limit


#: As if a release of jupyter_server had added an argument to `_limit_rate`.
CHANGED_JUPYTER = """
import inspect, textwrap
from jupyter_server.services.kernels.connection import channels

owner = channels.ZMQChannelsWebsocketConnection
for name in ("handle_outgoing_message", "_limit_rate"):
    source = textwrap.dedent(inspect.getsource(getattr(owner, name)))
    source = source.replace("_limit_rate(channel,", "_limit_rate(stream, channel,")
    source = source.replace("_limit_rate(self,", "_limit_rate(self, stream,")
    exec(source, vars(channels))
    setattr(owner, name, getattr(channels, name))
"""


def test_on_a_changed_jupyter_vigil_steps_aside_loudly_and_cells_run(start_server):
    server = start_server(config=CHANGED_JUPYTER)
    assert "steps aside: with this version of Jupyter, a message to a client fails" in server.log
    assert server.kernel().run("print(1)") == "1\n"
