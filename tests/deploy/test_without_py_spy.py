"""The wheel in VIGIL_VENV, on a machine that its py-spy does not fit."""

from support.command import gate
from support.waiting import until

OTHER_MACHINE = "import platform; platform.machine = lambda: 'ppc64le'"


def test_it_says_once_that_lines_are_off_and_still_names_a_crash(start_server):
    server = start_server(config=OTHER_MACHINE, env={"PATH": ""})
    for kernel in (server.kernel(), server.kernel()):
        request = kernel.execute(gate(kernel.id) + "import ctypes\nctypes.string_at(0)")
        server.get(f"executions/{server.execution(request, 'running')['id']}/stack")
        until(lambda: server.get("status")["notices"], "the notice")
        (server.root / kernel.id).touch()
        assert "at line 4" in server.execution(request, "died")["cause"]
    [notice] = server.get("status")["notices"]
    assert "cannot show the line" in notice and "py-spy" in notice
