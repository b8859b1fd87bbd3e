"""Running a notebook that breaks the schema puts none of its cells in the server's log."""

import json


def test_an_invalid_cell_is_not_quoted(server, path):
    file = server.write_notebook(path, "print('INVALID' + '_OUTPUT')  # INVALID_CODE")
    notebook = json.loads(file.read_text())
    notebook["cells"][0]["unknown"] = 1
    file.write_text(json.dumps(notebook))
    for more in ({}, {}, {"notebook": notebook, "output": f"out-{path}"}):
        assert server.finished(server.post("jobs", path=path, **more))["state"] == "done"
    server.get(f"notebook?path={path}")
    assert "Notebook JSON is invalid" in server.log and "INVALID_" not in server.log
