"""Jupyter's private parts, as `compat/` expects them."""

import pytest
from jupyter_server.base.handlers import APIHandler
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection

from jupyterlab_vigil.compat.requirements import missing_parts


def test_this_jupyter_has_every_part():
    assert missing_parts() == []


@pytest.mark.parametrize(
    ("owner", "method", "named"),
    [
        (
            ZMQChannelsWebsocketConnection,
            "_limit_rate",
            "ZMQChannelsWebsocketConnection._limit_rate",
        ),
        (APIHandler, "update_api_activity", "APIHandler._track_activity"),
    ],
)
def test_a_part_that_is_gone_is_named(monkeypatch, owner, method, named):
    monkeypatch.delattr(owner, method)
    assert missing_parts() == [named]


CHANGED_JUPYTER = """
from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection
from jupyterlab_vigil.compat import requirements

requirements._METHODS[ZMQChannelsWebsocketConnection] += ("_removed_upstream",)
"""


def test_on_a_changed_jupyter_vigil_steps_aside_loudly_and_cells_run(start_server):
    server = start_server(config=CHANGED_JUPYTER)
    assert "lacks ZMQChannelsWebsocketConnection._removed_upstream" in server.log
    assert server.kernel().run("print(1)") == "1\n"
