"""A page that loads leaves the cells of another as they are."""

from jupyterlab_vigil.core.widgets.state import CONTROL_TARGET


def test_a_kernels_complaint_about_a_loading_page_goes_under_no_cell(server, path):
    first = server.kernel(path)
    cell = first.execute("print(1)", "c0", page="first")
    first.reply(cell)
    second = server.connect(server.request("GET", "api/kernels")[0]["id"])
    query = second.send("comm_open", {"comm_id": "x", "target_name": CONTROL_TARGET, "data": {}})
    first.answer_to(query, "status", lambda content: content["execution_state"] == "idle")
    first.run("import sys; sys.stderr.flush()")
    assert first.text(cell) == "1\n"
    assert "No such comm target" in first.text(query)
