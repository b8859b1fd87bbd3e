"""A pytest plugin for jupyter_server's own tests: turns Vigil on or off, and notes what they leave.

`OBSERVER_VIGIL` is 1 or 0. `OBSERVER_REPORT` names the JSON file that gets each test's result.
"""

import asyncio
import json
import os
import time
from collections import defaultdict
from pathlib import Path

import psutil
import pytest
from jupyter_server.serverapp import ServerApp

VIGIL = os.environ["OBSERVER_VIGIL"] == "1"
results = defaultdict(lambda: {"outcomes": [], "vigil": False, "zmq": 0, "listening": 0})


def listening():
    sockets = psutil.Process().net_connections("all")
    return {each.laddr for each in sockets if each.status == "LISTEN" or each.family == 1} - {""}


def has_websockets(app):
    return hasattr(app, "kernel_manager") and any(app.kernel_manager._kernel_connections.values())


@pytest.fixture(autouse=True)
def observe(request, jp_asyncio_loop):
    result, before = results[request.node.nodeid], listening()
    find, start, clean = ServerApp.find_server_extensions, ServerApp.start_app, ServerApp._cleanup
    starting = []

    def find_server_extensions(app):
        find(app)
        app.config.ServerApp.jpserver_extensions = app.jpserver_extensions
        app.jpserver_extensions["jupyterlab_vigil"] = VIGIL

    def start_app(app):
        start(app)
        # A real server does this once its loop runs. The tests' fixture never does.
        starting.append(jp_asyncio_loop.create_task(app._post_start()))
        if not jp_asyncio_loop.is_running():
            jp_asyncio_loop.run_until_complete(starting[-1])
        result["vigil"] = hasattr(
            app.web_app.settings["kernel_websocket_connection_class"], "supervisor"
        )

    async def cleanup(app):
        await asyncio.gather(*starting)
        # A test may end before the server has heard its websocket close, or leave one open.
        give_up_at = time.monotonic() + 2
        while has_websockets(app) and time.monotonic() < give_up_at:
            await asyncio.sleep(0.01)
        await clean(app)
        if hasattr(app, "kernel_manager"):
            result["zmq"] = sum(not each.closed for each in app.kernel_manager.context._sockets)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ServerApp, "find_server_extensions", find_server_extensions)
        patch.setattr(ServerApp, "start_app", start_app)
        patch.setattr(ServerApp, "_cleanup", cleanup)
        yield
    result["listening"] = len(listening() - before)


def pytest_runtest_logreport(report):
    results[report.nodeid]["outcomes"].append(report.outcome)


def pytest_sessionfinish():
    Path(os.environ["OBSERVER_REPORT"]).write_text(json.dumps(results))
