"""`POST jobs`, and the routes that edit a notebook."""

import json

import nbformat
import pytest
from support.server import Refused, text_of


def states(job):
    return [each["state"] for each in job["executions"]]


def test_cells_by_id_or_index_and_scratch_code_share_the_kernel(server, path):
    server.write_notebook(path, "a = 1", "", "b = 2", "print(a)")
    job = server.finished(server.post("jobs", path=path, cells=["c0", 1, 3]))
    assert [each["cell_id"] for each in job["executions"]] == ["c0", "c3"]
    assert [each.execution_count for each in server.read_notebook(path).cells] == [1, None, None, 2]

    before = server.file_hash(path)
    scratch = server.finished(server.post("jobs", path=path, code="print(a, 'b' in dir())"))
    assert text_of(server.outputs(scratch["executions"][0])) == "1 False\n"
    assert server.file_hash(path) == before


def test_the_first_deadline_found_wins(server, path):
    file = server.write_notebook(path, "1", "2", "3", metadata={"vigil": {"timeout": "1h"}})
    notebook = server.read_notebook(path)
    notebook.cells[0].metadata["vigil"] = {"timeout": "90s"}
    notebook.cells[1].metadata["vigil"] = {"timeout": 0}
    nbformat.write(notebook, file)

    def timeouts(**options):
        job = server.finished(server.post("jobs", path=path, **options))
        return [each["timeout"] for each in job["executions"]]

    assert timeouts() == [90, None, 3600]
    assert timeouts(timeout="10m") == [90, None, 600]


def test_a_skipped_cell_keeps_its_old_output_and_a_timeout_is_written(server, path):
    server.write_notebook(path, "import time; time.sleep(100)", "print('old')")
    server.finished(server.post("jobs", path=path, cells=[1]))
    job = server.finished(server.post("jobs", path=path, job_timeout=0.5))

    assert states(job) == ["timeout", "skipped"]
    first, second = server.read_notebook(path).cells
    assert first.outputs[-1]["evalue"].startswith("Passed the job's deadline of 0.5s")
    assert text_of(second.outputs) == "old\n"


def test_format_3_stays_format_3(server, path):
    file = server.write_notebook(path, "print('é')", minor=4)
    file.write_text(nbformat.writes(server.read_notebook(path), 3), encoding="utf-8-sig")
    assert server.finished(server.post("jobs", path=path))["notice"] is None
    assert json.loads(file.read_text())["nbformat"] == 3
    assert text_of(nbformat.read(file, 4).cells[0].outputs) == "é\n"


@pytest.mark.parametrize(
    ("body", "refusal"),
    [
        ({"path": "../outside.ipynb"}, "400.*outside the server's root"),
        ({"output": "a/../../b.ipynb"}, "400.*outside the server's root"),
        ({"output": "train.py"}, "400.*must end in .ipynb"),
        ({"path": "absent.ipynb"}, "404.*no file absent.ipynb"),
        ({"path": "broken.ipynb"}, "400.*broken JSON"),
        ({"cells": [9]}, "400.*no cell 9"),
        ({"cells": ["nope"]}, "400.*no cell with the id nope"),
        ({"cells": [True]}, "400.*Each of `cells`"),
        ({"kernel": "cobol"}, "400.*no kernel named cobol"),
        ({"timout": 5}, "400.*Unknown field 'timout'"),
    ],
)
def test_a_bad_submission_is_refused_by_name_and_starts_nothing(server, path, body, refusal):
    server.write_notebook(path, "1")
    (server.root / "broken.ipynb").write_text('{"cells": [')
    with pytest.raises(Refused, match=refusal):
        server.post("jobs", **{"path": path, **body})
    assert server.get("status")["kernels"] == []


def test_edits_reach_the_file_and_the_page_unless_it_has_its_own(server, path):
    def edit(**fields):
        return server.post("notebook/edit", path=path, edit=fields)

    assert edit(op="insert", source="1")["index"] == 0
    page, known = server.events(), server.file_hash(path)
    page.open(path, file_hash=known)
    edit(op="insert", index=0, source="# Title", cell_type="markdown")
    told = page.next("edit")
    assert (told["edit"]["cell"]["source"], told["bases"]) == ("# Title", [known])
    assert told["hash"] == server.file_hash(path)
    edit(op="set", index=0, source="2", cell_type="code")
    assert [each["source"] for each in edit(op="delete", index=1)["notebook"]["cells"]] == ["2"]
    nbformat.validate(server.read_notebook(path))
    assert page.open(path, file_hash=known)["adopt"] is None

    page.send("edited", doc="doc", edited=True)
    page.open(path)
    with pytest.raises(Refused, match="409.*unsaved edits"):
        edit(op="clear")


def test_outputs_bring_those_of_the_small_ended_cells_that_follow(server, path):
    cells = "print(0)", "print(1)", "print(2)", "print('x' * 10**6)", "print(4)", "input()"
    server.write_notebook(path, *cells)
    job = server.post("jobs", path=path)
    ids = [each["id"] for each in job["executions"]]
    server.execution(ids[5], "input")

    def following(index):
        found = server.get(f"executions/{ids[index]}/outputs?following=1")["following"]
        return {ids.index(key): text_of(outputs) for key, outputs in found.items()}

    assert following(0) == {1: "1\n", 2: "2\n"}
    assert following(3) == {4: "4\n"}
    assert "following" not in server.get(f"executions/{ids[0]}/outputs")
