"""What the server tells of a notebook's runs: which are outdated, and how a cell's differ."""

from urllib.parse import quote

import pytest
from support.server import Refused

CELLS = ["rate = 1", "other = 5", "model = [rate]", "print('score', model[0] * 111)", "other"]


def run(server, path, *cells):
    job = server.finished(server.post("jobs", path=path, cells=list(cells) or None))
    return job["executions"]


def set_source(server, path, index, source):
    edit = {"op": "set", "index": index, "source": source}
    return server.post("notebook/edit", path=path, edit=edit)


def test_a_changed_setting_outdates_what_rests_on_it_and_shows_between_two_runs(server, path):
    server.write_notebook(path, *CELLS)
    first = run(server, path)
    assert server.get(f"notebook?path={path}")["outdated"] == []
    edited = set_source(server, path, 0, "rate = 2")
    assert edited["outdated"][0] == {"index": 0, "reason": "edited"}
    run(server, path, 0)
    answer = server.get(f"notebook?path={path}")
    assert answer["stale"] == [3]
    assert answer["outdated"] == [
        {"index": 2, "reason": "inputs", "name": "rate", "by": 0},
        {"index": 3, "reason": "inputs", "name": "model", "by": 2},
    ]
    _, second = run(server, path, 2, 3)
    assert server.get(f"notebook?path={path}")["outdated"] == []

    renamed = f"new-{path}"
    server.request("PATCH", f"api/contents/{path}", {"path": renamed})
    runs = server.get(f"notebook/runs?path={renamed}&cell_id=c3")["executions"]
    assert [each["id"] for each in runs] == [second["id"], first[3]["id"]]
    assert server.get(f"executions/{first[3]['id']}/compare?with={second['id']}") == {
        "rows": [[CELLS[3]] * 2],
        "upstream": [{"title": "rate = 2", "names": ["rate"], "rows": [["rate = 1", "rate = 2"]]}],
    }

    found = server.get(f"jobs?q={quote('SCORE 222')}")["jobs"]
    assert [job["id"] for job in found] == [second["job_id"]]


def test_the_filter_finds_text_in_outputs_but_not_in_their_markup(server, path):
    code = "display({'image/png': 'A' * 40}, raw=True)\n'Zü' + 'rich'"
    job = server.finished(server.post("jobs", path=path, code=code))
    for text, ids in [("zürich", [job["id"]]), ("AAAAAAAA", []), ("output_type", [])]:
        assert [
            each["id"] for each in server.get(f"jobs?path={path}&q={quote(text)}")["jobs"]
        ] == ids


def test_a_death_can_be_resumed_once_the_cells_above_have_run_again(server, path):
    server.write_notebook(path, "x = 1", "import os; os._exit(1)", "print(x)")
    kernel_id = server.finished(server.post("jobs", path=path))["kernel_id"]
    server.connect(kernel_id).run("1")
    set_source(server, path, 1, "pass")
    with pytest.raises(Refused, match="its variables with it"):
        server.post("jobs", path=path, resume=True)
    run(server, path, 0)
    job = server.finished(server.post("jobs", path=path, resume=True))
    assert (job["state"], [each["cell_index"] for each in job["executions"]]) == ("done", [1, 2])
