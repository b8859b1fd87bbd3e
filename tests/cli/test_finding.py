"""Finding the right server, and telling its jobs apart."""

import os
import re
import signal

import psutil
import pytest
from support.command import Shell, gate
from support.waiting import until

from jupyterlab_vigil.cli.connection.urls import likely_base
from jupyterlab_vigil.journal.roots import view_of

CONSOLE = "console-2-69722f6b-0000-4000-8000-000000000000"


def test_status_tells_runs_apart(vigil, server):
    for folder in ("one", "two"):
        server.write_notebook(f"{folder}/train.ipynb", "# Fit\n" + gate("never"))
    shared = {f"setting_{n}": "the same in each of the runs" for n in range(9)}
    for rate in (0.1, 0.2):
        values, output = {**shared, "rate": rate}, f"out/{rate}.ipynb"
        server.post("jobs", path="one/train.ipynb", parameters=values, output=output)
    failed = server.finished(server.post("jobs", path="two/train.ipynb", code="{}['absent']"))
    session = {"path": CONSOLE, "type": "console", "kernel": {"name": "python3"}}
    server.request("POST", "api/sessions", session)

    wide = vigil("status").ends().out
    for rate in (0.1, 0.2):
        # Once for its kernel, and once for its job.
        assert len(re.findall(rf"one/train.ipynb \(rate={rate}, .* → out/{rate}.ipynb", wide)) == 2
    assert re.search(rf"{failed['id']} .* two/train.ipynb +KeyError: 'absent' · in: ", wide)
    assert "Console 2" in wide and CONSOLE not in wide
    narrow = Shell({**server.env, "COLUMNS": "80", "LINES": "40"}, server.root)("status").ends().out
    assert max(map(len, narrow.splitlines())) <= 80 and "KeyError: 'absent'" in narrow
    assert narrow.count("(rate=0.1, ") == narrow.count("→ out/0.2.ipynb") == 2


def test_a_kernels_last_job_stays_in_the_status(server, path):
    failed = server.finished(server.post("jobs", path=path, code="{}['Zürich']"))["id"]
    other = server.kernel()
    for _ in range(55):
        other.run("1")

    def is_listed():
        return failed in [job["id"] for job in server.get("status")["jobs"]]

    assert is_listed()
    server.request("DELETE", f"api/kernels/{server.get(f'jobs/{failed}')['kernel_id']}")
    until(lambda: not is_listed())
    found = server.get("jobs?q=keyerror:%20%27Z%C3%9CRICH")["jobs"]
    assert [job["id"] for job in found] == [failed]


@pytest.mark.long
def test_a_server_lists_the_jobs_of_all_notebooks_under_its_root(start_server, tmp_path):
    top = tmp_path / "root"
    for root, path in ((top / "sub", "a.ipynb"), (tmp_path, "root/b.ipynb"), (tmp_path, "c.ipynb")):
        server = start_server(root=root)
        server.write_notebook(path, "1")
        server.finished(server.post("jobs", path=path, output=path.replace(".", "-out.")))
        server.stop()
    offline = Shell(server.env, top)("status").ends().out
    assert "sub/a.ipynb → sub/a-out.ipynb" in offline and f"{tmp_path}/c.ipynb" in offline

    server = start_server()
    expected = [("b.ipynb", "b-out.ipynb"), ("sub/a.ipynb", "sub/a-out.ipynb")]
    for route in ("status", "jobs", "jobs?q=.IPYNB"):
        assert [(job["path"], job["output"]) for job in server.get(route)["jobs"]] == expected
    [job] = server.get("jobs?path=sub/a.ipynb")["jobs"]
    assert server.api("DELETE", "notebook/jobs?path=sub/a.ipynb")["deleted"] == [job["id"]]
    server.api("DELETE", "jobs")
    server.stop()
    assert [job["path"] for job in Shell(server.env, top)("status", "--json").json["jobs"]] == [
        "c.ipynb"
    ]


def test_how_a_stored_path_reads_from_another_root():
    above, below = view_of("/r", "/r/a/b"), view_of("/r/a/b", "/r")
    assert (above.shown("a/b/n.ipynb"), above.shown("out/n.ipynb")) == (
        "n.ipynb",
        "../../out/n.ipynb",
    )
    assert (below.shown("n.ipynb"), below.stored("a/bb/n.ipynb")) == ("a/b/n.ipynb", None)
    assert view_of("/r/ab", "/r/a") is None


@pytest.mark.parametrize(
    ("path", "base"),
    [
        ("/notebooks/user/ann/lab/", "/notebooks/user/ann/"),
        ("/user/doc/", "/user/doc/"),
        ("/user/lab/lab/tree/doc/a.ipynb/", "/user/lab/"),
        ("/user/ann/gpu/notebooks/a.ipynb/", "/user/ann/gpu/"),
        ("/lab/workspaces/auto/", "/"),
    ],
)
def test_the_likely_base_of_an_address(path, base):
    assert likely_base(path) == base


@pytest.mark.long
def test_an_address_from_the_browser_and_a_suspended_server(start_server, tmp_path):
    # A named server called lab, of a user called doc.
    server = start_server("--ServerApp.base_url=/notebooks/user/doc/lab/")
    remote = Shell({**server.env, "JUPYTER_RUNTIME_DIR": str(tmp_path / "none")}, tmp_path)
    for page in ("", "lab", "lab/tree/doc/a.ipynb"):
        address = f"{server.url}{page}?token={server.token}"
        assert remote("status", "--url", address, "--json").json["source"] == server.url

    file, local = server.write_notebook("a.ipynb", "print(1)"), Shell(server.env, server.root)
    os.kill(server.process.pid, signal.SIGSTOP)
    until(lambda: psutil.Process(server.process.pid).status() == psutil.STATUS_STOPPED)
    run = local("run", file.name).ends()
    assert run.out == "1\n" and run.err.count("is suspended") == 1
    assert "is suspended" in local("status").ends().err
    local("status", "--url", server.url).refuses("is suspended")
