"""What is kept for a client that has left."""

import pytest

from jupyterlab_vigil.core.messages import Message

pytestmark = pytest.mark.anyio


@pytest.mark.parametrize(("is_page", "most"), [(True, 4), (False, 50)])
async def test_an_absent_client_is_kept_only_the_plots_that_it_cannot_fetch(bench, is_page, most):
    (bench.run if is_page else bench.run_plain)("a")
    bench.kernel.start()
    bench.client.detach(bench.socket)
    content, parent = {"data": {"image/png": "x" * 100_000}}, bench.kernel.received[-1].header
    for _ in range(50):
        bench.kernel.listener.on_message(Message.new("iopub", "display_data", content, parent))
    bench.kernel.finish()
    bench.broadcaster.attach("session", bench.socket)
    assert await bench.replies(1) == ["ok"]
    assert most - 2 <= len(bench.socket.of_type("display_data")) <= most
