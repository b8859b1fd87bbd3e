"""What is written seldom is still never lost."""

from support.command import gate
from support.kept import running, stored_text
from support.server import text_of
from support.waiting import until

NEVER_STEADY = """
from jupyterlab_vigil.server.journaling import journal, pending
from jupyterlab_vigil.server.takeover import checkpoint
pending.Pending.delay = lambda self, execution: 3600 * (self._taken_state is not None)
journal.STEADY_INTERVAL = checkpoint._STORE_AFTER = 3600
"""
BAR = f"""
print("first", flush=True)
{gate("go")}
for n in range(200): print(f"\\r{{n}}/200", end="", flush=True)
print("\\nlast", flush=True)
{gate("end")}
"""


def test_a_crash_loses_none_of_the_output_that_waits_to_be_written(start_server):
    server = start_server(config=NEVER_STEADY)
    job = running(server, "a.ipynb", BAR)
    route = f"executions/{job['executions'][0]['id']}"
    until(lambda: "first" in server.get(f"{route}/log"))
    (server.root / "go").touch()
    until(lambda: server.get(route)["last_line"] == "last")
    server.crash()
    assert "last" not in stored_text(server, job["executions"][0])

    server = start_server()
    (server.root / "end").touch()
    server.finished(job)
    assert text_of(server.read_notebook("a.ipynb").cells[0].outputs) == "first\n199/200\nlast\n"
    assert server.get(f"{route}/log").count("/200") == 200
