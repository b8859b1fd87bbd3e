"""A notebook's file is whole at every moment, and takes only the output of its own code."""

import json
import os
import stat
import threading
from contextlib import closing
from functools import partial

import nbformat
import pytest
from jupyter_server.services.contents.fileio import atomic_writing
from support.server import RIGHTS_BY_TOKEN, Refused, text_of
from support.waiting import until

from jupyterlab_vigil.core.atomic_file import ChangedMeanwhile, Replacement, linux, stamp_of

ASKS = "print('before', flush=True); input('?'); print('after')"
ONE = {"nth": 0, "of": 1}


def texts(server, path):
    return [text_of(cell.outputs) for cell in server.read_notebook(path).cells]


def write_with_results(server, path, *sources):
    file = server.write_notebook(path, *sources)
    notebook = server.read_notebook(path)
    for cell in notebook.cells:
        cell.update(execution_count=7, outputs=[nbformat.v4.new_output("stream", text="theirs")])
    nbformat.write(notebook, file)
    return file


def start_asking(server, path):
    job = server.post("jobs", path=path)
    asking = server.execution(job["executions"][0]["id"], "input")
    server.get(f"jobs/{job['id']}?written=1")
    return job, lambda: server.post(f"executions/{asking['id']}/input", value="")


def test_a_cell_id_alone_is_no_proof(server, path):
    before = write_with_results(server, path, "print(1)").read_bytes()
    execution = server.execution(server.kernel(path).execute("print(2)", "c0", page="gone"))
    assert "no cell with the code" in server.get(f"jobs/{execution['job_id']}?written=1")["notice"]
    assert (server.root / path).read_bytes() == before
    assert (
        server.get(f"notebook?path={path}")["notebook"]["cells"][0]["outputs"][0].get("text")
        == "theirs"
    )

    page = server.events()
    [record] = page.open(path)["executions"]
    assert record["stranded"]
    page.send("dismiss", id=record["id"])
    assert page.open(path)["executions"] == []
    assert text_of(server.outputs(execution)) == "2\n"


def test_a_checkout_under_a_job_keeps_its_results(server, path):
    server.write_notebook(path, ASKS, "print('same')", "print('mine')")
    job, answer = start_asking(server, path)
    write_with_results(server, path, "print('other')", "print('same')", "print('another')")
    answer()
    assert "no cell with the code" in server.finished(job)["notice"]
    assert texts(server, path) == ["theirs", "same\n", "theirs"]


def test_a_file_that_takes_the_place_of_a_deleted_one_is_left_alone(server, path):
    file = server.write_notebook(path, ASKS)
    job, answer = start_asking(server, path)
    file.unlink()
    answer()
    assert "no longer exists" in server.finished(job)["notice"]
    before = write_with_results(server, path, ASKS).read_bytes()
    assert server.events().open(path)["executions"] == []
    assert "no longer exists" in server.finished(job)["notice"]
    assert file.read_bytes() == before


def test_a_refusal_changes_nothing(server, path):
    server.write_notebook(path, "1")
    hidden = write_with_results(server, ".drafts/a.ipynb", "1", "2")
    before = hidden.read_bytes()
    for route, body in [
        ("notebook/edit", {"path": ".drafts/a.ipynb", "edit": {"op": "insert", "source": "3"}}),
        ("jobs", {"path": path, "output": ".drafts/a.ipynb"}),
        ("jobs", {"path": path, "output": f"{path}/not/a/folder.ipynb"}),
    ]:
        with pytest.raises(Refused, match="^4"):
            server.post(route, **body)
        assert hidden.read_bytes() == before
        assert server.request("GET", "api/kernels") == []


def test_vigil_does_nothing_that_the_authorizer_would_refuse(start_server):
    server = start_server(config=RIGHTS_BY_TOKEN)
    before = server.write_notebook("a.ipynb", "print(1)").read_bytes()
    for resource in ("kernels", "sessions"):
        with pytest.raises(Refused, match=f"403.*write {resource}"):
            server.api("POST", "jobs", {"path": "a.ipynb"}, f"without-write-{resource}")
    assert server.request("GET", "api/kernels") == []

    for vigil in ({}, {"page": "gone"}):
        reader = server.kernel("a.ipynb", token="without-write-contents")
        execution = server.execution(reader.execute("print(1)", "c0", **vigil))
        reader.close()
        until(lambda: server.request("GET", "api/kernels")[0]["connections"] == 0)
        server.get(f"jobs/{execution['job_id']}?written=1")
    server.stop()
    server = start_server(config=RIGHTS_BY_TOKEN)
    server.events().open("a.ipynb")
    server.stop()
    assert (server.root / "a.ipynb").read_bytes() == before


def test_a_reader_always_finds_a_whole_file_and_a_saver_loses_nothing(server, path):
    cells = [f"print({n})" for n in range(12)]
    file = server.write_notebook(path, "# " + "x" * 5_000_000, *cells)
    torn, done = [], threading.Event()

    def read():
        while not done.wait(0.001):
            data = file.read_bytes()
            torn.extend([] if data.rstrip().endswith(b"\n}") else [len(data)])

    reader = threading.Thread(target=read)
    reader.start()
    try:
        for n in range(1, 9):
            job = server.post("jobs", path=path, cells=[n])
            server.execution(job["executions"][0]["id"])
            notebook = json.loads(file.read_bytes())
            assert notebook["metadata"].get("saves", 0) == n - 1
            notebook["metadata"]["saves"] = n
            draft = file.with_suffix(".draft")
            draft.write_text(json.dumps(notebook, indent=1))
            draft.replace(file)
            server.finished(job)
    finally:
        done.set()
        reader.join()
    assert torn == []
    assert server.read_notebook(path).metadata.saves == 8


KILLS_ITSELF = """
import os
def die(descriptor):
    if os.path.exists("die") and "saving" in os.readlink(f"/proc/self/fd/{descriptor}"):
        os.kill(os.getpid(), 9)
os.fsync = die
"""


@pytest.mark.skipif(not os.path.exists("/proc/self/fd"), reason="Needs Linux")
def test_a_server_killed_during_a_write_leaves_the_old_file(start_server):
    server = start_server(config=KILLS_ITSELF)
    file = server.write_notebook("a.ipynb", ASKS)
    _, answer = start_asking(server, "a.ipynb")
    [kernel] = server.get("status")["kernels"]
    before = file.read_bytes()
    (server.root / "die").touch()
    answer()
    assert server.process.wait(60) == -9
    os.kill(kernel["pid"], 9)
    assert file.read_bytes() == before


HOOKS = """
def before(model, **_):
    model["content"]["metadata"]["hooked"] = True
def after(os_path, **_):
    open(os_path + ".seen", "w").write(open(os_path).read())
c.FileContentsManager.pre_save_hook = before
c.FileContentsManager.post_save_hook = after
"""


@pytest.mark.parametrize("manager", ["AsyncLargeFileManager", "LargeFileManager"])
def test_mode_owner_links_and_hooks_hold(start_server, manager):
    module = "jupyter_server.services.contents.largefilemanager"
    server = start_server(f"--ServerApp.contents_manager_class={module}.{manager}", config=HOOKS)
    real = server.write_notebook("real.ipynb", "print(1)", "print(2)", "print(3)")
    real.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(real, 1234, 1234)
    before = real.stat()
    (server.root / "soft.ipynb").symlink_to(real)
    server.finished(server.post("jobs", path="soft.ipynb", cells=[0]))
    assert (server.root / "soft.ipynb").is_symlink()
    os.link(real, server.root / "hard.ipynb")
    server.finished(server.post("jobs", path="real.ipynb", cells=[1]))

    assert texts(server, "hard.ipynb") == ["1\n", "2\n", ""]
    assert server.read_notebook("real.ipynb").metadata.hooked
    assert (server.root / "real.ipynb.seen").read_text() == real.read_text()
    after = real.stat()
    assert (after.st_mode, after.st_uid, after.st_gid) == (
        before.st_mode,
        before.st_uid,
        before.st_gid,
    )
    assert list(server.root.glob(".~*")) == []


IN_MEMORY = """
from datetime import UTC, datetime
import nbformat
from jupyter_server.services.contents.checkpoints import Checkpoints
from jupyter_server.services.contents.manager import ContentsManager
from tornado.web import HTTPError

class InMemory(ContentsManager):
    checkpoints_class = Checkpoints
    files = {}
    def file_exists(self, path): return path.strip("/") in self.files
    def dir_exists(self, path): return not path.strip("/")
    def is_hidden(self, path): return False
    def get(self, path, content=True, type=None, format=None):
        if not self.file_exists(path): raise HTTPError(404)
        text, when = self.files[path.strip("/")]
        return dict(name=path, path=path, type="notebook", writable=True, created=when,
            last_modified=when, mimetype=None, format="json" if content else None,
            content=nbformat.reads(text, 4) if content else None)
    def save(self, model, path):
        text = nbformat.writes(nbformat.from_dict(model["content"]))
        self.files[path.strip("/")] = (text, datetime.now(UTC))
        return self.get(path, content=False)

c.ServerApp.contents_manager_class = InMemory
"""


ASYNC_IN_MEMORY = """
class AsyncInMemory(InMemory):
    async def get(self, path, content=True, type=None, format=None):
        return super().get(path, content, type, format)
    async def save(self, model, path):
        return await super().save(model, path)

c.ServerApp.contents_manager_class = AsyncInMemory
"""


@pytest.mark.parametrize("more", ["", ASYNC_IN_MEMORY], ids=["blocking", "async"])
def test_a_contents_manager_with_no_files_and_no_hashes(start_server, more):
    server = start_server(config=IN_MEMORY + more)
    server.post("notebook/edit", path="a.ipynb", edit={"op": "insert", "source": "print(1)"})
    assert server.finished(server.post("jobs", path="a.ipynb"))["notice"] is None
    [cell] = server.request("GET", "api/contents/a.ipynb")["content"]["cells"]
    assert text_of(cell["outputs"]) == "1\n"
    assert list(server.root.iterdir()) == []


def test_a_copy_is_no_more_widely_readable_than_its_source(server, path):
    server.write_notebook(path, "1").chmod(0o600)
    server.write_notebook(f"old-{path}").chmod(0o664)
    for output in (f"new-{path}", f"old-{path}"):
        server.finished(server.post("jobs", path=path, output=output))
        assert stat.S_IMODE((server.root / output).stat().st_mode) == 0o600


def test_one_output_that_cannot_be_saved_keeps_no_other_out(server, path):
    deep = "v = {}\nfor _ in range(600): v = {'k': v}\ndisplay({'application/json': v}, raw=True)"
    server.write_notebook(path, f"import sys; sys.setrecursionlimit(9999)\n{deep}", "print('kept')")
    assert server.finished(server.post("jobs", path=path))["notice"] is None
    first, second = server.read_notebook(path).cells
    assert "nested too deeply" in first.outputs[0].data["text/plain"]
    assert text_of(second.outputs) == "kept\n"


def test_a_log_just_past_a_set_limit_is_nearly_all_kept(start_server, path):
    server = start_server("--Vigil.max_output_size=5000000")
    server.write_notebook(
        path, "for n in range(51): print(f'{n:99}\\n' * 1000, end='', flush=True)"
    )
    server.finished(server.post("jobs", path=path))
    [text] = texts(server, path)
    assert 4_800_000 < len(text) <= 5_000_000
    assert (text.split()[0], text.split()[-1]) == ("0", "50")


def test_another_servers_save_is_not_taken_for_a_broken_file(server, path):
    file = server.write_notebook(path, ASKS)
    job, answer = start_asking(server, path)
    theirs = json.loads(file.read_text())
    theirs["metadata"]["theirs"] = True
    with atomic_writing(str(file)) as writing:
        answer()
        assert "could not be saved" in server.finished(job)["notice"]
        json.dump(theirs, writing)
    assert server.finished(job)["notice"] is None
    assert server.read_notebook(path).metadata.theirs
    assert texts(server, path) == ["before\n? \nafter\n"]
    assert not list(server.root.glob("*.invalid"))


@pytest.mark.parametrize("how", ["before the check", "after the check", "in place", "new"])
def test_a_save_at_the_last_moment_wins(tmp_path, monkeypatch, how):
    file = tmp_path / "a.ipynb"
    if how != "new":
        file.write_text("old")
    if how == "after the check" and not linux.is_local(str(tmp_path)):
        pytest.skip("This system cannot swap two files")
    exchange, saves = linux.exchange, ["another program's"]

    def saving_before(step):
        def call(*args, **kwargs):
            while saves:
                file.write_text(saves.pop())
            return step(*args, **kwargs)

        return call

    monkeypatch.setattr(linux, "exchange", saving_before(exchange))
    expected, writer = {str(file): stamp_of(str(file))}, saving_before(partial(open, file, "wb"))
    replacement = Replacement(str(file), 0o777, expected, writer, may_swap=how != "in place")
    with closing(replacement), pytest.raises(ChangedMeanwhile):
        replacement.write("Vigil's")
        (replacement.commit if how == "after the check" else saving_before(replacement.commit))()
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == {
        "a.ipynb": "another program's"
    }
